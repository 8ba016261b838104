"""Hear the notes of one track as a musician would: which are slurred, and which make a line.

Whatever happens after the frame that is given is ignored, so a score may be read ahead.
"""

from smalti.base.arrays import Array, Record
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.planning.memory import (
    NO_NOTE,
    RAGGED_SECONDS,
    TRACK_NOTES,
    Planner,
    is_staler,
    stopped,
)

MAX_LEAP = 16  # a tenth: a key further off that overlaps, or follows a rest, is another line

_TOUCHING_SECONDS = 0.01  # a gap this short is no gap
_SLUR_SEMITONES = 7
_NEAR_SEMITONES = 9
_NEAR_SECONDS = 1.5

_REST_SECONDS = 3.0  # a longer rest ends a line
_OVERLAP_SECONDS = 0.2  # a key that stays down longer than this after the next is another voice
# How far a note is from a line, in semitones and their equivalents.
_STILL_DOWN, _REST_PER_SECOND, _MAX_REST = 5.0, 16.0, 10.0
_NEW_LINE = 60.0
_TIE = 1e-9  # in which the lower notes take the lower lines
_PAIRED, _ALONE, _SKIPPED = range(3)  # a note takes a line's end, or goes without; an end is left


@realtime_kernel
def note_sounded(planner: Planner, frame: int, note: Record, colour: float, player: int) -> None:
    """A note has been given a sound, or another one."""
    note.colour, note.player = colour, player
    if note.has_sounded:
        return
    note.has_sounded, note.began = True, frame
    count, stalest = 0, note
    for row in range(planner.progress.rows_in_use):
        if _is_in_track(planner.notes[row], note.track):
            count += 1
            if is_staler(planner.notes[row], stalest):
                stalest = planner.notes[row]
    if count > TRACK_NOTES:
        stalest.serial = NO_NOTE


@realtime_kernel
def lead_in(planner: Planner, frame: int, note: Record) -> tuple[bool, float]:
    """Whether a new note is slurred from an earlier one, and the colour of that one, or 0."""
    rate, nearest, distance, repeats = planner.rate, -1, _NEAR_SEMITONES + 1.0, False
    for row in range(planner.progress.rows_in_use):
        played = planner.notes[row]
        if not _is_in_track(played, note.track):
            continue
        gap = frame - played.ended
        repeats |= played.key == note.key and 0 <= gap <= 4 * RAGGED_SECONDS * rate
        if gap > _NEAR_SECONDS * rate or frame - played.began < RAGGED_SECONDS * rate:
            continue
        # A note that has just stopped is likelier to be this line's than one that goes on.
        apart = abs(played.key - note.key) + (frame - played.began) / rate / 4
        apart += 2 if gap < 0 else 3 if gap > _TOUCHING_SECONDS * rate else 0
        is_later = nearest >= 0 and played.order > planner.notes[nearest].order
        if apart < distance or (apart == distance and is_later):
            nearest, distance = row, apart
    if nearest < 0:
        return False, 0.0
    before = planner.notes[nearest]
    gap = frame - before.ended
    touching = before.lifted > frame if gap < 0 else gap <= _TOUCHING_SECONDS * rate
    return touching and abs(before.key - note.key) <= _SLUR_SEMITONES and not repeats, before.colour


@realtime_kernel
def follow_lines(planner: Planner, frame: int, gesture: Array) -> None:
    """Fill `planner.follows` with the row of the note that each of these follows, or with -1.

    `gesture` is the rows of notes of one track that began together, from the lowest.
    """
    notes, count = planner.notes, 0
    for row in range(planner.progress.rows_in_use):
        played, is_own = notes[row], False
        if not _is_in_track(played, notes[gesture[0]].track):
            continue
        for own in gesture:
            is_own |= own == row
            if played.successor == notes[own].serial:
                played.successor = NO_NOTE
        if not is_own and _is_open(planner, frame, played):
            count = insert_by_key(planner, planner.line_ends, count, row)
    _pair_without_crossing(planner, frame, gesture, planner.line_ends[:count])
    for n in range(len(gesture)):
        if planner.follows[n] >= 0:
            before, note = notes[planner.follows[n]], notes[gesture[n]]
            before.successor, before.successor_frame = note.serial, note.frame


@realtime_kernel
def insert_by_key(planner: Planner, rows: Array, count: int, row: int) -> int:
    """Put a row in its place among the first `count`, and return how many there then are."""
    place, note = count, planner.notes[row]
    while place > 0:
        below = planner.notes[rows[place - 1]]
        if below.key < note.key or (below.key == note.key and below.order < note.order):
            break
        rows[place] = rows[place - 1]
        place -= 1
    rows[place] = row
    return count + 1


@realtime_kernel
def _is_in_track(note: Record, track: int) -> bool:
    return bool(note.serial != NO_NOTE and note.has_sounded and note.track == track)


@realtime_kernel
def _is_open(planner: Planner, frame: int, played: Record) -> bool:
    """Whether it is the last note so far of a line that may go on."""
    if frame - stopped(played) > _REST_SECONDS * planner.rate:
        return False
    overlap = min(stopped(played), frame) - played.successor_frame
    return bool(played.successor == NO_NOTE or overlap > _OVERLAP_SECONDS * planner.rate)


@realtime_kernel
def _distance(planner: Planner, frame: int, played: Record, note: Record) -> float:
    leap, rest = abs(played.key - note.key), (frame - stopped(played)) / planner.rate
    if rest < 0:
        return float(leap + _STILL_DOWN if leap <= MAX_LEAP else 2 * _NEW_LINE)
    return float(leap + min(_REST_PER_SECOND * rest, _MAX_REST + 2 * rest))


@realtime_kernel
def _pair_without_crossing(planner: Planner, frame: int, gesture: Array, ends: Array) -> None:
    """The cheapest pairs of notes and ends that keep their order. A note may go without."""
    costs, steps = planner.costs, planner.steps  # by the counts of notes and of ends so far
    for n in range(len(gesture) + 1):
        for m in range(len(ends) + 1):
            least, step = n * _NEW_LINE, _ALONE
            if n and m:
                note, end = planner.notes[gesture[n - 1]], planner.notes[ends[m - 1]]
                paired = costs[n - 1, m - 1] + _distance(planner, frame, end, note)
                least, step = costs[n, m - 1], _SKIPPED
                if costs[n - 1, m] + _NEW_LINE < least - _TIE:
                    least, step = costs[n - 1, m] + _NEW_LINE, _ALONE
                if paired < least - _TIE:
                    least, step = paired, _PAIRED
            costs[n, m], steps[n, m] = least, step
    n, m = len(gesture), len(ends)
    while n:
        step = steps[n, m]
        planner.follows[n - 1] = ends[m - 1] if step == _PAIRED else -1
        n, m = n - (step != _SKIPPED), m - (step != _ALONE)
