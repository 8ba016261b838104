"""A score, whatever file it came from."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Table

CHANNELS = 16  # of one port
DRUM_CHANNEL = 9  # channel 10, as musicians count

SCORE_NOTE = np.dtype(
    [
        ("onset", "f8"),  # seconds
        ("release", "f8"),  # when the key comes up
        ("offset", "f8"),  # when the sound ends: later than `release` under the sustain pedal
        ("key", "i2"),
        ("velocity", "i2"),
        ("channel", "i2"),  # from 0
        ("part", "i2"),  # index into Score.parts
        ("beat", "f8"),  # written onset, in quarter notes from the start
        ("beats", "f8"),  # written value, in quarter notes
        ("bar_beat", "f4"),  # quarter notes since the bar line
        ("bar_beats", "f4"),  # quarter notes in this bar
    ]
)

PLAYED_NOTE = np.dtype(
    [
        ("note", "i4"),  # index into Score.notes; an ornamented note has several rows
        ("onset", "f8"),
        ("release", "f8"),
        ("key", "i2"),
        ("join", "i1"),  # a Join
    ]
)


class Join(IntEnum):
    """How a note leads to the next."""

    UNMARKED = 0  # its part has no slurs, so the player may choose
    SLURRED = 1
    SEPARATE = 2  # held for its value, with the next struck afresh
    SHORT = 3  # staccato, or cut short for a breath


class Event(NamedTuple):
    """One whole MIDI channel or SysEx message, as a cable would carry it."""

    time: float
    message: bytes


class Route(NamedTuple):
    """Where an event belongs."""

    part: int = -1  # for a note's start: its index into Score.parts
    port: int = 0  # each MIDI port of a file has sixteen channels of its own


@dataclass(frozen=True)
class Score:
    """The same music twice: as notes to study and as events to play. Drums are kept apart."""

    notes: Table  # SCORE_NOTE, by onset and then key
    events: tuple[Event, ...] = ()  # in time order; every note is released
    parts: tuple[str, ...] = ()
    seconds: float = 0.0  # to the end of the file, which may be after the last note
    programs: tuple[int | None, ...] = ()  # each part's in General MIDI, from 0; None if not set
    routes: tuple[Route, ...] = ()  # one for each event, or none at all
    remarks: tuple[str, ...] = ()  # what the user should know of how it was read
    # SCORE_NOTE, with General MIDI's drum keys. They belong to no part, so `part` is -1.
    drums: Table = field(default_factory=lambda: np.zeros(0, SCORE_NOTE))
    drum_events: tuple[Event, ...] = ()  # all on channel 10
    # PLAYED_NOTE, by note and then onset: MusicXML's ornaments and slurs. Empty for MIDI.
    played: Table = field(default_factory=lambda: np.zeros(0, PLAYED_NOTE))
