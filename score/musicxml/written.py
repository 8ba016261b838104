"""A part as it is written: bars of notes, with the signs and marks on them."""

from dataclasses import dataclass, field
from typing import NamedTuple

TICKS = 20_160  # in a quarter note; every common tuplet divides it
GRACE_TICKS = TICKS // 8


class Ornament(NamedTuple):
    """`keys` are played in turn. A trill goes on alternating, and the rest end on the note."""

    keys: tuple[int, ...]
    is_trill: bool = False
    is_delayed: bool = False


@dataclass(slots=True)
class Signs:
    """What holds for all the notes of a chord, though a file writes it on only one."""

    accent: float = 0.0  # in steps of dynamic
    share: float = 1.0  # of its written value that it sounds for
    slurred: bool = False  # to the next
    tremolo: str = ""  # single, or the start or stop of one between two chords
    tremolo_ticks: float = 0.0  # of each stroke
    roll: int = 0  # 1 upward, -1 downward


@dataclass(slots=True)
class Written:
    """A note. `at` counts ticks from the bar line, and is early for a grace note."""

    at: int
    ticks: int
    key: int
    voice: str
    signs: Signs
    tied: bool  # to the next
    tied_over: bool  # from an earlier one
    velocity: float  # 0 to follow the dynamics
    grace: bool
    drum: bool
    ornament: Ornament | None = None


class Mark(NamedTuple):
    at: int
    kind: str  # tempo, level, wedge, accent, pedal or fermata
    value: float  # a fermata's is the length of its note


class Line(NamedTuple):
    """One voice's run through a bar."""

    filled: int  # with notes and rests
    sounding: int  # to the end of its last note; 0 if it has only rests


@dataclass
class Bar:
    meter: int = 0  # in ticks, as the time signature has it
    notes: list[Written] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    is_upbeat: bool = False  # the file says that it does not count as a bar
