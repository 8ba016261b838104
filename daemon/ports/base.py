"""What the back ends and the MIDI inputs have in common."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.mixer.mixer import Mixer

SLOW_SECONDS = 0.02  # more output latency than this is felt under the fingers

_SOFTWARE = re.compile(
    r"through|thru|smalti|rtmidi|virtual|virmidi|\biac\b|loop|network|session|announce|timer"
    r"|pipewire|a2jmidid|client-\d|\bdaw\b|mackie|\bhui\b|\bmcu\b",
    re.IGNORECASE,
)


class DeviceError(SmaltiError):
    """There is no way to make sound just now."""


class Port(NamedTuple):
    """Where MIDI comes from: our own port, a keyboard that we found, or one asked for by name."""

    kind: Literal["virtual", "keyboard", "named", "own"]
    name: str


class Timed(NamedTuple):
    frame: int  # when its answer is due; 0 for at once
    port: Port
    message: bytes


@dataclass(frozen=True)
class DeviceConfig:
    """What the user asked of the ports."""

    backend: str | None = None
    name: str = "smalti"
    device: str | None = None
    input_device: str | None = None
    rate: int | None = None
    buffer: int | None = None
    midi: tuple[str, ...] = ()
    keyboards: bool = True
    connect: bool = True
    outputs: int = 1  # stereo pairs


class PortListener(NamedTuple):
    """How a port tells the session what has happened to it."""

    say: Callable[[str], None]
    gone: Callable[[Port], None]
    stopped: Callable[[Port], None]


class Backend(Protocol):
    rate: int

    def start(self, mixer: Mixer, listening: bool) -> str:
        """Begin to call the mixer, with an audio input if `listening`. Returns a description."""

    def advice(self) -> str:
        """Once started: what would make it quicker, if it is slow."""

    def read(self) -> list[Timed]:
        """Control thread: the MIDI that came with the audio."""

    def answered(self, frame: int) -> None:
        """Control thread: the mixer has been sent all that is due in the block from `frame`."""

    def tend(self) -> None:
        """Main thread, several times a second. Raises DeviceError once the device has gone."""

    def midi_sources(self) -> list[str]: ...

    def keyboards(self) -> list[str]:
        """The hardware that it listens to."""

    def close(self) -> None: ...


def is_keyboard(name: str) -> bool:
    """Told by name, since ALSA and CoreMIDI give no flag. Control surfaces send no music."""
    return not _SOFTWARE.search(name)


def matches(wanted: str, name: str) -> bool:
    return wanted.casefold() in name.casefold()


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hide what C libraries print as they probe for devices."""
    saved, null = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(null)
