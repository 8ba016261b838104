"""MIDI through RtMidi: ALSA, CoreMIDI, Windows, and JACK when the audio is PortAudio's.

The ports are polled, because RtMidi's callback would take the GIL in the system's MIDI thread.
"""

import contextlib
import math
import time
from collections.abc import Callable

from smalti.daemon.ports.base import (
    DeviceConfig,
    Port,
    PortListener,
    Timed,
    is_keyboard,
    matches,
    quietly,
)
from smalti.daemon.ports.midi_watchers import open_watcher
from smalti.daemon.ports.rtmidi_binding import (
    ERRORS,
    JACK,
    SYSTEMS,
    WINDOWS,
    open_input,
    open_systems,
)

_DRIFT = 2e-4  # how fast two clocks may part
_OLDEST_SECONDS = 0.1
_LEFT_TO_DAW = (
    "Leaving {} free for a DAW, since Windows may give it to only one program. "
    "To play it directly, name it with --midi."
)


class Stamps:
    """Tells how long ago each message came, from the gaps between them that the system gives."""

    def __init__(self) -> None:
        self._clock, self._offset = 0.0, math.inf

    def ages(self, gaps: list[float], now: float) -> list[float]:
        """For the messages that were fetched together."""
        times = []
        for gap in gaps:
            self._clock += gap
            times.append(self._clock)
        # The message that was fetched soonest shows best how the two clocks stand.
        self._offset = min(self._offset + _DRIFT * sum(gaps), now - self._clock)
        if now - self._clock - self._offset > _OLDEST_SECONDS:
            self._offset = now - self._clock
        return [now - self._offset - came for came in times]


class _Input:
    def __init__(self, api: int, client: str, port: Port) -> None:
        self.api, self.port, self.device = api, port, open_input(api, client)
        # RtMidi drops JACK's frame offsets, so those messages are played as soon as they are seen.
        self.stamps = None if api == JACK else Stamps()


class MidiInputs:
    def __init__(
        self, device_config: DeviceConfig, listener: PortListener, with_jack: bool
    ) -> None:
        self._config, self._listener = device_config, listener
        self._inputs: tuple[_Input, ...] = ()  # replaced whole, since the control thread reads it
        self._retired: list[_Input] = []
        self._notices: set[str] = set()  # those that the last scan gave
        self._systems = open_systems(f"{device_config.name}-scan", with_jack)
        watchers = {api: open_watcher(SYSTEMS[api], device_config.name) for api in self._systems}
        self._watchers = {api: watcher for api, watcher in watchers.items() if watcher}
        self.virtual: list[str] = []
        for api in self._systems.keys() - {WINDOWS}:
            with contextlib.suppress(*ERRORS), quietly():
                own = _Input(api, device_config.name, Port("virtual", SYSTEMS[api]))
                own.device.open_virtual_port(device_config.name)
                self._inputs += (own,)
                self.virtual.append(SYSTEMS[api])

    def read(self, frame_now: Callable[[], int], rate: int) -> list[Timed]:
        """Control thread. `frame_now` is when to answer a message that comes at this moment."""
        events = []
        for source in self._inputs:
            arrivals = list(iter(source.device.get_message, None))
            frames = [0] * len(arrivals)
            if arrivals and source.stamps:
                # One reading of each clock serves them all, so that they keep their spacing.
                ages = source.stamps.ages([gap for _, gap in arrivals], time.monotonic())
                present = frame_now()
                frames = [present - round(age * rate) for age in ages]
            for frame, (message, _) in zip(frames, arrivals, strict=True):
                events.append(Timed(frame, source.port, bytes(message)))
        return events

    @property
    def open(self) -> bool:
        return bool(self._inputs)

    def sources(self) -> list[str]:
        return [name for api in self._systems for name in self._names(api)]

    def watch(self) -> None:
        """Main thread: let go of senders that have gone, even if they are back already."""
        for api, watcher in self._watchers.items():
            sources = {source.port.name: source for source in self._inputs if source.api == api}
            changes = watcher.changes([name for name in sources if name not in self.virtual])
            if changes.sender_left:
                self._listener.gone(Port("virtual", SYSTEMS[api]))
            for name in changes.replugged:
                self._retire(sources[name])

    def scan(self, keyboards: bool, taken: list[str]) -> None:
        """Main thread: pick up what was plugged in, and let go of what was pulled out.

        `taken` are ports that the back end listens to, which may be these under another system.
        """
        while self._retired:  # by now the control thread has stopped reading them
            self._retired.pop().device.delete()
        wanted, spared = self._wanted(keyboards, taken), []
        if any(port.kind == "virtual" for port in wanted):  # a loopback port, so there is a DAW
            spared = [port for port in wanted if port.kind == "keyboard"]
            wanted = {port: api for port, api in wanted.items() if port not in spared}
        notices = [_LEFT_TO_DAW.format(port.name) for port in spared]
        for source in self._inputs:
            if wanted.pop(source.port, None) is None and source.port.name not in self.virtual:
                self._retire(source, quiet=source.port in spared)
        for port, api in wanted.items():
            # Windows numbers its names, so a port that we have yet to close may be this one.
            if not (api == WINDOWS and self._retired):
                notices += self._listen(port, api)
        for notice in notices:
            if notice not in self._notices:
                self._listener.say(notice)
        self._notices = set(notices)

    def close(self) -> None:
        """The control thread must have stopped reading."""
        sources, self._inputs = (*self._inputs, *self._retired), ()
        with quietly():
            for watcher in self._watchers.values():
                watcher.close()
            for device in (*(source.device for source in sources), *self._systems.values()):
                device.delete()

    def _wanted(self, keyboards: bool, taken: list[str]) -> dict[Port, int]:
        named = [w for w in self._config.midi if not any(matches(w, name) for name in taken)]
        wanted: dict[Port, int] = {}
        for api in sorted(self._systems):
            # JACK's bridges show the system's own keyboards a second time.
            doubles = api == JACK and len(self._systems) > 1
            for name in self._names(api):
                if any(matches(part, name) for part in named):
                    wanted[Port("named", name)] = api
                elif api == WINDOWS and matches(self._config.name, name):
                    wanted[Port("virtual", name)] = api  # a loopback port stands in for our own
                elif keyboards and not doubles and _is_hardware(api, name):
                    wanted[Port("keyboard", name)] = api
        return wanted

    def _listen(self, port: Port, api: int) -> list[str]:
        """Returns why it could not, if the user should know."""
        source = None
        try:
            with quietly():
                source = _Input(api, f"{self._config.name}-listen", port)
                names = source.device.get_ports()
                if port.name not in names:  # it has gone again
                    source.device.delete()
                    return []
                source.device.open_port(names.index(port.name), "in")
        except ERRORS as error:
            if source:
                source.device.delete()
            cause = str(error).rpartition(": ")[2].rstrip(".")
            return [f"Cannot listen to {port.name} ({cause}); another program may be using it"]
        self._inputs += (source,)
        self._listener.say(f"Listening to {port.name}")
        return []

    def _retire(self, source: _Input, quiet: bool = False) -> None:
        self._inputs = tuple(other for other in self._inputs if other is not source)
        self._retired.append(source)
        self._listener.gone(source.port)
        if not quiet:
            self._listener.say(f"{source.port.name} has gone")

    def _names(self, api: int) -> list[str]:
        try:
            return [name for name in self._systems[api].get_ports() if name]
        except ERRORS:  # a port went while they were being listed
            return [source.port.name for source in self._inputs if source.api == api]


def _is_hardware(api: int, name: str) -> bool:
    bridged = name.startswith(("system:", "system_midi:", "a2j:", "alsa_midi:", "Midi-Bridge:"))
    return is_keyboard(name) and (bridged or api != JACK)
