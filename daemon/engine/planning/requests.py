"""Turn a layer's notes into requests for the search: how each is played, and by whom."""

from smalti.base.arrays import Record
from smalti.base.native.kernels import fill, realtime_kernel
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.planning.memory import (
    MAX_NEW_NOTES,
    NO_NOTE,
    NOTES,
    RAGGED_SECONDS,
    NewNote,
    Planner,
    is_staler,
    row_of,
    stopped,
)
from smalti.daemon.engine.planning.phrasing import (
    MAX_LEAP,
    follow_lines,
    insert_by_key,
    lead_in,
    note_sounded,
)
from smalti.daemon.engine.selection.catalog import nearest_key
from smalti.daemon.engine.selection.costs import NoteRequest
from smalti.daemon.engine.selection.memory import note_played

# What a change of player costs. A melody would rather be shifted by nearly an octave.
_MELODY_CHANGE, _VOICE_CHANGE = 4.0, 1.5
_AFTER_REST, _REST_SECONDS = 2.1, 0.6
_NEW_MELODY, _NEW_VOICE = 2.0, 0.3
_LOYALTY = 6.0  # more than layering costs, or a key that overlaps the last would change player
_STEERED = 0.1  # of those, where descriptors are to choose the sound


@realtime_kernel
def add_note(planner: Planner, frame: int, new: NewNote) -> bool:
    """Make a note's request, and enter it in the history. Returns whether it is struck."""
    row = row_of(planner, new.serial)  # a lead comes back to a key that is still down
    note = planner.notes[row if row >= 0 else _free_row(planner)]
    if row < 0 or note.ended != FOREVER:
        planner.progress.arrivals += 1
        note.order, note.ended, note.successor = planner.progress.arrivals, FOREVER, NO_NOTE
        note.has_sounded, note.voice = False, 0
    fill(note, new)
    note.in_gesture = note.is_waiting = True
    slurred, colour = lead_in(planner, frame, note)
    key = nearest_key(new.pitch)
    request = NoteRequest(
        key,
        new.pitch,
        new.dynamic,
        struck=not (slurred or new.legato),
        seconds=new.seconds,
        ends_phrase=new.ends_phrase,
        colour=colour,
        place=note_played(planner.search.state, key, frame / planner.rate),
        instrument=new.instrument,
    )
    fill(note.request, request)
    return request.struck


@realtime_kernel
def stop_note(planner: Planner, serial: int, lifted: int, ended: int) -> None:
    """Either frame may be FOREVER."""
    row = row_of(planner, serial)
    if row >= 0:
        note = planner.notes[row]
        note.lifted, note.ended = lifted, ended


@realtime_kernel
def sound_note(planner: Planner, frame: int, serial: int, colour: float, player: int) -> None:
    """For a player that finds the sounds itself."""
    row = row_of(planner, serial)
    if row >= 0:
        planner.notes[row].is_waiting = False
        note_sounded(planner, frame, planner.notes[row], colour, player)


@realtime_kernel
def is_held(note: Record) -> bool:
    """Whether a cover is sounding it, and its key is down."""
    return bool(note.serial != NO_NOTE and note.voice != 0 and stopped(note) == FOREVER)


@realtime_kernel
def give_players(planner: Planner, frame: int) -> None:
    """Say who should play each new note, and each held one that began about with them."""
    notes, size = planner.notes[: planner.progress.rows_in_use], 0
    for row in range(len(notes)):
        note = notes[row]
        note.in_gesture |= is_held(note) and frame - note.began < RAGGED_SECONDS * planner.rate
        size += note.in_gesture
        note.in_gesture &= len(planner.homes) > 0 and note.request.instrument == ANY_INSTRUMENT
    for first in range(len(notes)):
        if not notes[first].in_gesture:
            continue
        count = 0
        for row in range(first, len(notes)):
            if (
                notes[row].in_gesture
                and notes[row].track == notes[first].track
                and count < MAX_NEW_NOTES
            ):
                notes[row].in_gesture = False
                count = insert_by_key(planner, planner.gesture, count, row)
        follow_lines(planner, frame, planner.gesture[:count])
        for n in range(count):
            request = notes[planner.gesture[n]].request
            _give_player(planner, frame, request, planner.follows[n], count == 1, size == 1)


@realtime_kernel
def _give_player(
    planner: Planner, frame: int, request: Record, follows: int, is_melody: bool, is_alone: bool
) -> None:
    """That of the note that it `follows`, or else the one who is at home on its key."""
    before, loyalty = planner.notes[max(follows, 0)], 0.0
    rested = follows >= 0 and frame - stopped(before) > _REST_SECONDS * planner.rate
    is_new_phrase = rested and abs(request.key - before.key) > MAX_LEAP
    if follows < 0 or before.player == ANY_INSTRUMENT or is_new_phrase:
        request.player, cost = planner.homes[request.key], _NEW_MELODY if is_alone else _NEW_VOICE
    elif is_melody:
        request.player, loyalty = before.player, _LOYALTY
        cost = _AFTER_REST if rested else _MELODY_CHANGE
    else:
        request.player, cost = before.player, _VOICE_CHANGE
    weight = _STEERED if planner.search.state.described else 1.0
    request.change_cost, request.loyalty = weight * cost, weight * loyalty


@realtime_kernel
def _free_row(planner: Planner) -> int:
    """With none left, that of the note that stopped longest ago."""
    notes, in_use, stalest = planner.notes, planner.progress.rows_in_use, -1
    for row in range(in_use):
        note = notes[row]
        if note.serial == NO_NOTE or (note.ended != FOREVER and not note.has_sounded):
            return row
        if (
            stalest < 0
            or notes[stalest].in_gesture
            or (not note.in_gesture and is_staler(note, notes[stalest]))
        ):
            stalest = row
    if in_use == NOTES:
        return stalest
    planner.progress.rows_in_use += 1
    return int(in_use)
