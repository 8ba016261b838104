"""All that the planning of one layer's chords reads and writes."""

from enum import IntEnum
from typing import Annotated, NamedTuple

from smalti.base.arrays import Array, Record, Table
from smalti.base.native.arguments import record, record_of
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.planning.sources import Playback
from smalti.daemon.engine.selection.costs import NOTE_REQUEST
from smalti.daemon.engine.selection.memory import Search

RAGGED_SECONDS = 0.06  # keys that go down or come up this close together are one gesture
NOTES = 256  # that a layer remembers, in all its tracks
TRACK_NOTES = 24  # that it remembers of each
MAX_NEW_NOTES = 64  # in one gesture
NO_NOTE = -1


class NewNote(NamedTuple):
    """What a player tells the planner of a note."""

    serial: int
    track: int
    frame: int  # at which its key went down
    lifted: int  # at which it came up, or FOREVER
    key: int
    pitch: float
    dynamic: float
    instrument: int  # the only one that may play it, or ANY_INSTRUMENT
    strip: int  # its channel's
    legato: bool
    glide: float
    glide_seconds: float
    # Only a player who has seen the score knows these.
    seconds: float = 0.0
    ends_phrase: bool = False
    is_repeated: bool = False  # its key is lifted only to be struck again


NOTE = record(
    *record_of(NewNote).descr,  # a free row's serial is NO_NOTE
    ("order", "i8"),  # of arrival
    ("request", NOTE_REQUEST),
    ("in_gesture", "?"),  # it has yet to be told who should play it
    ("is_waiting", "?"),  # to be covered
    ("has_sounded", "?"),
    ("began", "i8"),
    ("ended", "i8"),
    ("colour", "f8"),  # its brightness, in octaves
    ("player", "i8"),
    ("successor", "i8"),  # the serial and the frame of the next note of its line
    ("successor_frame", "i8"),
    ("voice", "i8"),  # 0 unless a cover is sounding it, with this sound and speed
    ("sound", "i8"),
    ("speed", "f8"),
    ("origin", "f8"),  # the time in the recording that goes with frame 0, if it never looped
)


class Action(IntEnum):
    STRIKE = 0
    SLUR = 1
    MOVE = 2
    HOLD = 3
    NOTHING = 4  # no sound could be found


class Part(NamedTuple):
    """One note of a chord, and what was done for it."""

    serial: int
    row: int  # among the notes
    pitch: float
    dynamic: float
    sound: int
    in_unit: bool
    action: Action
    voice: int
    share: float  # of its gain, beside the other notes of the chord
    loudness: float  # the recorded level that its gain allows for
    # The rest of its `Rendition`.
    time: float
    shift: float
    gain: float
    evened: bool
    in_full: bool


PART = record_of(Part)

PROGRESS = record(
    ("arrivals", "i8"),
    ("rows_in_use", "i8"),  # every row of the notes from here on is free
    ("chord_began", "i8"),
    ("chord", "u8", 2),  # the keys of the latest cover
    ("unit", "i8"),  # its unit, or -1
    ("moment", "f8"),  # the time from which that unit sounds whole, or NaN
)


class Planner(NamedTuple):
    search: Search
    playback: Playback
    progress: Annotated[Record, PROGRESS]
    notes: Annotated[Table, NOTE]
    parts: Annotated[Table, PART]  # of the chord in hand, from the lowest
    unit_starts: Annotated[Array, "f8"]
    homes: Annotated[Array, "i8"]  # each key's instrument; empty unless it is an ensemble
    set_gains: Annotated[Array, "f8"]
    # Room in which to match the notes of a gesture with the ends of the lines so far.
    gesture: Annotated[Array, "i8"]
    line_ends: Annotated[Array, "i8"]
    follows: Annotated[Array, "i8"]
    costs: Annotated[Array, "f8", 2]
    steps: Annotated[Array, "i1", 2]
    onsets: Annotated[Array, "f8"]  # room in which to sort those of a chord
    mixer: int  # its address
    rate: float
    strip: int
    output: int
    split_outputs: bool
    attack: float
    crossfade: float


@realtime_kernel
def row_of(planner: Planner, serial: int) -> int:
    """-1 for a note that has been forgotten."""
    for row in range(planner.progress.rows_in_use):
        if planner.notes[row].serial == serial:
            return row
    return -1


@realtime_kernel
def stopped(note: Record) -> int:
    """When its key came up, though a pedal may have held it on."""
    return int(min(note.lifted, note.ended))


@realtime_kernel
def is_staler(note: Record, other: Record) -> bool:
    """Whether it is the one to forget first."""
    if stopped(note) != stopped(other):
        return stopped(note) < stopped(other)
    return bool(note.order < other.order)
