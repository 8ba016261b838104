"""Audio and sample-accurate MIDI through JACK or PipeWire.

JACK-Client has no way to take a compiled callback, so this module uses its private handles.
"""

import contextlib
import ctypes
import itertools
import sys
from typing import Any

import numpy as np

from smalti.daemon.engine.mixer.compiled import observe, publish
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.mixer.system import function_address
from smalti.daemon.ports.base import (
    SLOW_SECONDS,
    DeviceConfig,
    DeviceError,
    Port,
    PortListener,
    Timed,
    is_keyboard,
    matches,
    quietly,
)
from smalti.daemon.ports.callbacks import (
    ANSWERED,
    FREEWHEEL,
    JACK_LINK,
    MIDI_EVENTS,
    READ,
    WRITTEN,
    jack_callback,
)
from smalti.daemon.ports.jack_client import (
    PLAYBACK,
    DeclaredLatency,
    NewPorts,
    address,
    latency_of,
    open_client,
)

_MIDI_PORTS = (Port("virtual", "midi_in"), Port("keyboard", "keyboards"), Port("named", "named"))
_VIRTUAL, _KEYBOARDS, _NAMED = range(3)


def _shortest_sleep() -> tuple[int, int]:
    """The address of the system's function, and its argument."""
    if sys.platform == "win32":
        return function_address(ctypes.windll.kernel32.Sleep), 0
    return function_address(ctypes.CDLL(None).usleep), 20


class JackBackend:
    """`connections` outlives the back end, so that a patch bay is restored with its server."""

    def __init__(
        self, device_config: DeviceConfig, listener: PortListener, connections: set[tuple[str, str]]
    ) -> None:
        self._client = open_client(device_config.name)
        self._config, self._listener, self._connections = device_config, listener, connections
        self._to_restore = set(connections)
        self.rate: int = self._client.samplerate
        self._memory = np.zeros(1, JACK_LINK)
        self._memory.view(np.uint8).fill(0)  # maps every page now, and not in the callback
        self._link, self._link_address = self._memory[0], self._memory.ctypes.data
        self._midi: dict[int, Any] = {}
        self._attached: dict[str, int] = {}
        self._new_ports, self._latency = NewPorts(self._client), DeclaredLatency(self._client)
        self._read = self._lost = self._latency_frames = 0
        self._dead = self._rolling = self._closing = False
        self._mixer: Mixer | None = None

    def start(self, mixer: Mixer, listening: bool) -> str:
        with self._latency.lock:
            return self._start(mixer, listening)

    def _start(self, mixer: Mixer, listening: bool) -> str:
        import jack

        client, link, self._mixer = self._client, self._link, mixer
        link["mixer"] = mixer.address
        link["sleep"], link["sleep_time"] = _shortest_sleep()
        for name in ("port_get_buffer", "midi_get_event_count", "midi_event_get"):
            link[name] = address(getattr(jack._lib, f"jack_{name}"))
        callback = jack._ffi.cast("JackProcessCallback", jack_callback.address)
        try:
            jack._lib.jack_set_process_callback(
                client._ptr, callback, jack._ffi.cast("void*", self._link_address)
            )
            client.set_shutdown_callback(self._on_shutdown)
            client.set_xrun_callback(self._on_xrun)
            client.set_port_connect_callback(self._on_connection, only_available=False)
            client.set_freewheel_callback(self._on_freewheel)
            if self._config.buffer:
                client.blocksize = self._config.buffer
            pairs = ["out", *(f"out_{pair}" for pair in range(2, mixer.outputs + 1))]
            outputs = [
                client.outports.register(f"{p}_{side}") for p in pairs for side in ("left", "right")
            ]
            link["outputs"].flat[: len(outputs)] = [address(port._ptr) for port in outputs]
            inputs = [client.inports.register("audio_in")] if listening else []
            link["input"] = address(inputs[0]._ptr) if listening else 0
            client.activate()
            if not self._to_restore:
                self._connect_audio(outputs, inputs)
            self._midi_port(_VIRTUAL)
            self._restore()
            sinks = [sink for port in outputs for sink in port.connections]
            self._latency_frames = max((latency_of(s, PLAYBACK)[1] for s in sinks), default=0)
        except jack.JackError as error:
            raise DeviceError(f"JACK refused: {error}") from error
        where = f"JACK, {self.rate} Hz, {client.blocksize} frames"
        if self._latency_frames:
            where += f", {1000 * self._latency_frames / self.rate:.0f} ms of output latency"
        return f"{where}; send MIDI to {client.name}:{_MIDI_PORTS[_VIRTUAL].name}"

    def advice(self) -> str:
        return "a smaller --buffer" if self._latency_frames > SLOW_SECONDS * self.rate else ""

    def read(self) -> list[Timed]:
        first, self._read = self._read, observe(self._link_address + WRITTEN)
        if first == self._read:
            return []
        ring, events = self._link["events"], []
        for place in range(first, self._read):
            frame, port, size, data = ring[place % MIDI_EVENTS].item()
            events.append(Timed(frame, _MIDI_PORTS[port], data[:size].tobytes()))
        publish(self._link_address + READ, self._read)
        return events

    def answered(self, frame: int) -> None:
        publish(self._link_address + ANSWERED, frame)

    def tend(self) -> None:
        import jack

        if self._dead:
            raise DeviceError("the JACK server has gone")
        if self._client.samplerate != self.rate:
            raise DeviceError(f"the sample rate has changed to {self._client.samplerate} Hz")
        if self._link["lost"] > self._lost:  # a lost note-off must not leave its note hanging
            self._lost = self._link["lost"]
            self._listener.say("MIDI came faster than it could be played; releasing its notes")
            for port in _MIDI_PORTS:
                self._listener.gone(port)
        was_rolling, self._rolling = self._rolling, self._client.transport_state != jack.STOPPED
        if was_rolling and not self._rolling:
            self._listener.stopped(_MIDI_PORTS[_VIRTUAL])
        with self._latency.lock:
            with contextlib.suppress(jack.JackError):  # a port can vanish between two calls
                self._restore()
                self._attach()
            self._latency.catch_up()

    def midi_sources(self) -> list[str]:
        return [port.name for port in self._client.get_ports(is_midi=True, is_output=True)]

    def keyboards(self) -> list[str]:
        return [name for name, number in self._attached.items() if number == _KEYBOARDS]

    def close(self) -> None:
        self._closing = True
        self._on_freewheel(False)
        with self._latency.lock, quietly():
            if not self._dead:
                self._client.deactivate()
            self._client.close()

    def _midi_port(self, number: int) -> Any:
        if number not in self._midi:
            self._midi[number] = self._client.midi_inports.register(_MIDI_PORTS[number].name)
            self._link["midi"][number] = address(self._midi[number]._ptr)
        return self._midi[number]

    def _connect_audio(self, outputs: list[Any], inputs: list[Any]) -> None:
        speakers = self._audio_ports(self._config.device, is_input=True)
        # Pairs beyond the card's last begin again from its first, so that all are heard.
        for port, speaker in zip(
            outputs, itertools.cycle(speakers[: len(speakers) & ~1 or 1]), strict=False
        ):
            port.connect(speaker)
        for port in inputs:
            for microphone in self._audio_ports(self._config.input_device, is_output=True)[:1]:
                port.connect(microphone)

    def _audio_ports(self, wanted: str | None, **way: bool) -> list[Any]:
        ports = [
            p for p in self._client.get_ports(is_audio=True, **way) if not self._client.owns(p)
        ]
        if wanted is None:
            return [port for port in ports if port.is_physical and self._config.connect]
        chosen = [port for port in ports if matches(wanted, port.name)]
        if not chosen:
            names = ", ".join(port.name for port in ports) or "none"
            raise DeviceError(f'no JACK audio port matches "{wanted}"; there are: {names}')
        return chosen

    def _attach(self) -> None:
        """Listen to the keyboards and named ports that are there now."""
        found = {}
        for port in self._client.get_ports(is_midi=True, is_output=True):
            names = " ".join([port.name, *port.aliases])
            if any(matches(wanted, names) for wanted in self._config.midi):
                found[port.name] = _NAMED
            elif self._config.keyboards and port.is_physical and is_keyboard(names):
                found[port.name] = _KEYBOARDS
        unheard = self._new_ports.take(lambda name: name in found and not self._is_heard(name))
        replugged = unheard & self._attached.keys()
        for name in self._attached.keys() - found.keys() | replugged:
            self._listener.say(f"{name} has gone")
            self._listener.gone(_MIDI_PORTS[self._attached.pop(name)])
        for name in found.keys() - self._attached.keys():
            own = self._midi_port(found[name])
            if not own.is_connected_to(name):
                own.connect(name)
            self._attached[name] = found[name]
            self._listener.say(f"Listening to {name}")

    def _is_heard(self, name: str) -> bool:
        return name in self._attached and self._midi[self._attached[name]].is_connected_to(name)

    def _restore(self) -> None:
        import jack

        if self._to_restore:
            present = {port.name for port in self._client.get_ports()}
            for pair in [pair for pair in self._to_restore if present.issuperset(pair)]:
                self._to_restore.remove(pair)
                with contextlib.suppress(jack.JackError):  # it may have been made already
                    self._client.connect(*pair)

    def _on_connection(self, source: Any, sink: Any, connected: bool) -> None:
        for number, own in list(self._midi.items()):
            if not connected and sink is not None and sink == own:
                self._listener.gone(_MIDI_PORTS[number])
        if source is None or sink is None:
            return
        pair = source.name, sink.name
        if connected and any(name.startswith(f"{self._client.name}:") for name in pair):
            self._connections.add(pair)
        elif not (self._closing or source.is_physical or sink.is_physical):
            # Those drop out as a server stops, and all of them as we do.
            self._connections.discard(pair)

    def _on_freewheel(self, starting: bool) -> None:
        publish(self._link_address + FREEWHEEL, int(starting and not self._closing))

    def _on_xrun(self, microseconds: float) -> None:
        if self._mixer:
            self._mixer.state["dropouts"] += 1

    def _on_shutdown(self, status: object, reason: str) -> None:
        self._dead = True
