"""MIDI through RtMidi: ALSA, CoreMIDI, Windows, and JACK when the audio is PortAudio's.

The ports are polled, because RtMidi's callback would take the GIL in the system's MIDI thread.
"""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

import rtmidi

from smalti.daemon.ports.base import (
    DeviceConfig,
    Port,
    PortListener,
    Timed,
    is_keyboard,
    matches,
    quietly,
)

SYSTEMS = {
    rtmidi.API_LINUX_ALSA: "ALSA",
    rtmidi.API_MACOSX_CORE: "CoreMIDI",
    rtmidi.API_WINDOWS_MM: "Windows",
    rtmidi.API_UNIX_JACK: "JACK",
}
_QUEUE = 16384
_DRIFT = 2e-4  # how fast two clocks may part
_OLDEST_SECONDS = 0.1


class Stamps:
    """Tells how long ago each message came, from the gaps between them that the system gives."""

    def __init__(self) -> None:
        self._clock, self._offset = 0.0, math.inf

    def age(self, gap: float, now: float) -> float:
        self._clock += gap
        # The message that was fetched soonest shows best how the two clocks stand.
        self._offset = min(self._offset + _DRIFT * gap, now - self._clock)
        if now - self._clock - self._offset > _OLDEST_SECONDS:
            self._offset = now - self._clock
        return now - self._clock - self._offset


class _Input:
    def __init__(self, api: int, client: str, port: Port) -> None:
        self.api, self.port = api, port
        self.device = rtmidi.MidiIn(api, client, _QUEUE)
        self.device.ignore_types(sysex=False)
        # RtMidi drops JACK's frame offsets, so those messages are played as soon as they are seen.
        self.stamps = None if api == rtmidi.API_UNIX_JACK else Stamps()


def open_systems(client: str, with_jack: bool) -> dict[int, Any]:
    """A client on each MIDI system that answers."""
    systems = {}
    for api in SYSTEMS.keys() & set(rtmidi.get_compiled_api()):
        if with_jack or api != rtmidi.API_UNIX_JACK:
            with contextlib.suppress(rtmidi.RtMidiError), quietly():
                systems[api] = rtmidi.MidiIn(api, client)
    return systems


class MidiInputs:
    def __init__(
        self, device_config: DeviceConfig, listener: PortListener, with_jack: bool
    ) -> None:
        self._config, self._listener = device_config, listener
        self._inputs: tuple[_Input, ...] = ()  # replaced whole, since the control thread reads it
        self._retired: list[_Input] = []
        self._systems = open_systems(f"{device_config.name}-scan", with_jack)
        self.virtual: list[str] = []
        for api in self._systems.keys() - {rtmidi.API_WINDOWS_MM}:
            with contextlib.suppress(rtmidi.RtMidiError), quietly():
                own = _Input(api, device_config.name, Port("virtual", SYSTEMS[api]))
                own.device.open_virtual_port(device_config.name)
                self._inputs += (own,)
                self.virtual.append(SYSTEMS[api])

    def read(self, frame_for: Callable[[float], int]) -> list[Timed]:
        """Control thread. `frame_for` places a message that came so many seconds ago."""
        events = []
        for source in self._inputs:
            while arrival := source.device.get_message():
                stamps, (message, gap) = source.stamps, arrival
                frame = frame_for(stamps.age(gap, time.monotonic())) if stamps else 0
                events.append(Timed(frame, source.port, bytes(message)))
        return events

    @property
    def open(self) -> bool:
        return bool(self._inputs)

    def sources(self) -> list[str]:
        return [name for api in self._systems for name in self._names(api)]

    def keyboards(self) -> list[str]:
        return [source.port.name for source in self._inputs if source.port.kind == "keyboard"]

    def scan(self, keyboards: bool, taken: list[str]) -> None:
        """Main thread: pick up what was plugged in, and let go of what was pulled out.

        `taken` are ports that the back end listens to, which may be these under another system.
        """
        while self._retired:  # by now the control thread has stopped reading them
            self._retired.pop().device.delete()
        named = [w for w in self._config.midi if not any(matches(w, name) for name in taken)]
        wanted: dict[Port, int] = {}
        for api in sorted(self._systems):
            # JACK's bridges show the system's own keyboards a second time.
            doubles = api == rtmidi.API_UNIX_JACK and len(self._systems) > 1
            for name in self._names(api):
                if any(matches(part, name) for part in named):
                    wanted[Port("named", name)] = api
                elif api == rtmidi.API_WINDOWS_MM and matches(self._config.name, name):
                    wanted[Port("virtual", name)] = api  # a loopback port stands in for our own
                elif keyboards and not doubles and _is_hardware(api, name):
                    wanted[Port("keyboard", name)] = api
        for source in self._inputs:
            if wanted.pop(source.port, None) is None and source.port.name not in self.virtual:
                self._inputs = tuple(other for other in self._inputs if other is not source)
                self._retired.append(source)
                self._listener.gone(source.port)
                self._listener.say(f"{source.port.name} has gone")
        for port, api in wanted.items():
            with contextlib.suppress(rtmidi.RtMidiError, ValueError), quietly():
                source = _Input(api, f"{self._config.name}-listen", port)
                source.device.open_port(source.device.get_ports().index(port.name), "in")
                self._inputs += (source,)
                self._listener.say(f"Listening to {port.name}")

    def close(self) -> None:
        """The control thread must have stopped reading."""
        sources, self._inputs = (*self._inputs, *self._retired), ()
        with quietly():
            for device in (*(source.device for source in sources), *self._systems.values()):
                device.delete()

    def _names(self, api: int) -> list[str]:
        try:
            return [name for name in self._systems[api].get_ports() if name]
        except rtmidi.RtMidiError:  # a port went while they were being listed
            return [source.port.name for source in self._inputs if source.api == api]


def _is_hardware(api: int, name: str) -> bool:
    bridged = name.startswith(("system:", "system_midi:", "a2j:", "alsa_midi:", "Midi-Bridge:"))
    return is_keyboard(name) and (bridged or api != rtmidi.API_UNIX_JACK)
