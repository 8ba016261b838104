"""One audio back end and the MIDI inputs that go with it, which can be lost and opened again."""

import sys
import time
from collections.abc import Callable

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.ports.base import (
    Backend,
    DeviceConfig,
    DeviceError,
    PortListener,
    Timed,
    matches,
)
from smalti.daemon.ports.jack_backend import JackBackend
from smalti.daemon.ports.midi_inputs import MidiInputs
from smalti.daemon.ports.portaudio_backend import PortAudioBackend

_SCAN_SECONDS = 0.5
_LOOPBACK = (
    "Windows has no virtual MIDI ports. To play from a DAW, install loopMIDI and add a port "
    'called "{}"; smalti will pick it up.'
)


class AudioDevice:
    """Main thread, except for `read` and `answered`."""

    def __init__(self, device_config: DeviceConfig, listener: PortListener) -> None:
        self._config, self._listener = device_config, listener
        self._kind = device_config.backend
        self._backend: Backend | None = None
        self._midi: MidiInputs | None = None
        self._connections: set[tuple[str, str]] = set()
        self._scanned = 0.0
        self.rate = 0
        self.started = self.listening = False

    def open(self) -> None:
        """JACK where a server is running, or else PortAudio. Later it keeps to its first choice."""
        if self._kind != "portaudio":
            try:
                self._backend = JackBackend(self._config, self._listener, self._connections)
                self._kind = "jack"
            except DeviceError:
                if self._kind == "jack":
                    raise
        if self._backend is None:
            self._backend, self._kind = PortAudioBackend(self._config), "portaudio"
        if not self.rate and self._config.rate not in (None, self._backend.rate):
            raise SmaltiError(
                f"the JACK server runs at {self._backend.rate} Hz; leave out --rate, or restart it"
            )
        self.rate = self._backend.rate

    def start(self, mixer: Mixer, listening: bool) -> str:
        assert self._backend
        self.started, self.listening = True, listening
        description = self._backend.start(mixer, listening)
        self._midi = MidiInputs(self._config, self._listener, with_jack=self._kind != "jack")
        self._scanned = 0.0
        self.tend()
        if self._midi.virtual:
            systems = " and ".join(self._midi.virtual)
            description += f'; {systems} MIDI port "{self._config.name}"'
        elif sys.platform == "win32":
            description += f"\n{_LOOPBACK.format(self._config.name)}"
        elif self._kind != "jack":
            description += "; no MIDI system answers"
        advice = self._backend.advice()
        return description + (f"\nThat latency can be felt; try {advice}" if advice else "")

    def check_names(self) -> None:
        """Raises SmaltiError if a MIDI port that was asked for is not there."""
        assert self._backend and self._midi
        names = self._backend.midi_sources() + self._midi.sources()
        for wanted in self._config.midi:
            if not any(matches(wanted, name) for name in names):
                there = f"there are: {', '.join(names)}" if names else "there are none"
                raise SmaltiError(f'no MIDI port matches "{wanted}"; {there}. See `smalti devices`')

    def read(self, frame_now: Callable[[], int]) -> list[Timed]:
        backend, midi = self._backend, self._midi
        events = backend.read() if backend else []
        return events + (midi.read(frame_now, self.rate) if midi else [])

    def answered(self, frame: int) -> None:
        if backend := self._backend:
            backend.answered(frame)

    def tend(self) -> None:
        assert self._backend and self._midi
        self._backend.tend()
        self._midi.watch()
        if time.monotonic() - self._scanned > _SCAN_SECONDS:
            self._scanned = time.monotonic()
            keyboards = self._config.keyboards and not self._backend.keyboards()
            self._midi.scan(keyboards, self._backend.midi_sources())

    @property
    def needs_polling(self) -> bool:
        return bool(self._midi and self._midi.open)

    def close(self) -> None:
        if isinstance(self._backend, PortAudioBackend) and self._backend.stranded:
            self._kind = "jack"  # the same server, by the way that is still open
        parts = self._midi, self._backend
        self._midi, self._backend, self.started = None, None, False
        for part in parts:
            if part:
                part.close()
