"""What MIDI messages come to, once pedals, zones and tunings have been applied."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from smalti.daemon.engine.midi.channel import Channel
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.score.model import DRUM_CHANNEL

NO_PART, DRUM_PART = -1, -2


@dataclass(eq=False, slots=True)
class Note:
    serial: int
    frame: int
    channel: int
    key: int
    velocity: int
    pitch: float  # as tuned
    port: object  # where it came from, so that it can be released when that goes away
    controls: Channel
    strip: int  # its channel's in the mixer
    place: int  # its channel's among those of all the ports of a file
    part: int = NO_PART  # of a score
    track: Hashable = None  # notes of one track may be one line, and may be slurred together
    soft: bool = False
    lifted: int = FOREVER  # the frame at which its key came up
    caught: bool = False  # by the sostenuto pedal
    pressure: int = 0
    owes_release: bool = False  # it struck a key that was still down
    legato: bool = False  # in mono mode, it took over from a key that was still down
    glide: tuple[float, float] = (0.0, 0.0)  # semitones and seconds of portamento
    restruck_by: "Note | None" = None  # under the pedal

    @property
    def keyboard(self) -> Channel:
        """Its channel, or the one that speaks for its MPE zone."""
        return self.controls.manager or self.controls

    @property
    def is_drum(self) -> bool:
        """Whether a score gives it as a drum's, or else it came on General MIDI's drum channel."""
        is_loose = self.part == NO_PART and not self.controls.manager
        return self.part == DRUM_PART or (is_loose and self.channel == DRUM_CHANNEL)

    @property
    def down(self) -> bool:
        return self.lifted == FOREVER


class NoteStarted(NamedTuple):
    note: Note


class NoteEnded(NamedTuple):
    """Neither its key nor a pedal holds it any longer."""

    note: Note


class NotesChanged(NamedTuple):
    """A sounding note has a new pitch or pressure, or its breath or its dampers have moved."""


class ChannelsChanged(NamedTuple):
    """These have a new level, pan, bend or vibrato."""

    channels: list[int]


class ChannelLeft(NamedTuple):
    """The last key of an MPE channel is up. Its notes no longer follow it."""

    channel: int


class ProgramChosen(NamedTuple):
    bank: int
    program: int


class Stopped(NamedTuple):
    """What sounds with no key down is to stop, and these channels are to fall silent at once."""

    channels: list[int]


ReceiverEvent: TypeAlias = (
    NoteStarted | NoteEnded | NotesChanged | ChannelsChanged | ChannelLeft | ProgramChosen | Stopped
)
