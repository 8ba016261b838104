"""The steps from a layer's new notes to their voices: gather a chord, cover it, and sound it."""

import math

from smalti.base.arrays import Record, Table
from smalti.base.native.kernels import realtime_kernel
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.planning.memory import NO_NOTE, RAGGED_SECONDS, Action, Planner
from smalti.daemon.engine.planning.requests import is_held
from smalti.daemon.engine.planning.voices import voice_part
from smalti.daemon.engine.selection.catalog import is_brief
from smalti.daemon.engine.selection.choice import choose_cover
from smalti.daemon.engine.selection.costs import FORBIDDEN
from smalti.daemon.engine.selection.memory import MAX_REQUESTS, begin_choice, use_sound
from smalti.daemon.engine.selection.units import key_masks, member_span

MOVE_COST = 0.6
_YOUNG_MOVE_COST = 0.05
_HAMMER_SECONDS = 0.025  # after this, a struck string cannot be swapped for another unheard
_UNISON_TRIES = 3
_TOGETHER_SECONDS = 0.1  # a note that enters this near a unit's start began with it


@realtime_kernel
def answer_chord(planner: Planner, frame: int) -> int:
    """All three steps, for as many new notes as one cover takes. Counts `planner.parts`."""
    count = gather_chord(planner, frame)
    if count:
        choose_cover(planner.search, count)
        sound_chord(planner, frame, count)
    return count


@realtime_kernel
def gather_chord(planner: Planner, frame: int) -> int:
    """Ask the search for the first notes that are waiting, and the latest keys that are down."""
    progress, state, count = planner.progress, planner.search.state, 0
    for is_new in (True, False):
        row = _next_note(planner, is_new, -1)
        while row >= 0 and count < MAX_REQUESTS and (is_new or count):
            if not is_new:
                _hold(planner, frame, planner.notes[row])
            count = _insert_by_pitch(planner, count, row)
            row = _next_note(planner, is_new, row)
    for n in range(count):
        note = planner.notes[planner.parts[n].row]
        note.is_waiting, planner.search.requests[n] = False, note.request
        planner.parts[n].serial, planner.parts[n].dynamic = note.serial, note.dynamic
    if count:
        if frame - progress.chord_began > RAGGED_SECONDS * planner.rate:
            state.last_chord[0], state.last_chord[1] = progress.chord[0], progress.chord[1]
            progress.chord_began = frame
        progress.chord[0], progress.chord[1] = key_masks(planner.search.requests[:count], 0)[0]
    return count


@realtime_kernel
def sound_chord(planner: Planner, frame: int, count: int) -> None:
    """Give voices to the first cover that the search has found."""
    search, parts, progress = planner.search, planner.parts[:count], planner.progress
    cover = search.found[0]
    progress.unit, shift = cover.unit, cover.shift
    for n in range(count):
        parts[n].sound, parts[n].in_unit = cover.sounds[n], cover.covered[n]
    _part_unisons(planner, parts)
    own = 0
    for n in range(count):
        part = parts[n]
        part.in_unit = part.in_unit and part.sound >= 0
        if part.sound >= 0:
            sound = search.sounds[part.sound]
            part.shift, part.loudness = part.pitch - sound.pitch, sound.loudness
            own += part.in_unit
    exactness, progress.moment = search.state.exactness, math.nan
    if own:
        members = member_span(search.index, progress.unit)
        if own == members.stop - members.start or exactness < 1:
            _take_up_whole(planner, parts, own)
    begin_choice(search, shift)
    for n in range(count):
        part = parts[n]
        part.share, part.action = (
            1.0 if part.in_unit or not own else math.sqrt(exactness),
            Action.NOTHING,
        )
        if part.sound >= 0:
            voice_part(planner, frame, part, progress.moment if part.in_unit else math.nan)
            if part.action != Action.HOLD:
                use_sound(search, part.sound)


@realtime_kernel
def _next_note(planner: Planner, is_new: bool, after: int) -> int:
    """Waiting notes go in order of arrival, and held ones in the reverse. -1 ends each."""
    notes, way, best = planner.notes, 1 if is_new else -1, -1
    for row in range(planner.progress.rows_in_use):
        note = notes[row]
        if not (note.serial != NO_NOTE and note.is_waiting if is_new else is_held(note)):
            continue
        is_to_come = after < 0 or way * note.order > way * notes[after].order
        if is_to_come and (best < 0 or way * note.order < way * notes[best].order):
            best = row
    return best


@realtime_kernel
def _insert_by_pitch(planner: Planner, count: int, row: int) -> int:
    parts, pitch, place = planner.parts, planner.notes[row].pitch, count
    while place > 0 and parts[place - 1].pitch > pitch:
        parts[place].row, parts[place].pitch = parts[place - 1].row, parts[place - 1].pitch
        place -= 1
    parts[place].row, parts[place].pitch = row, pitch
    return count + 1


@realtime_kernel
def _hold(planner: Planner, frame: int, note: Record) -> None:
    """Put in a sounding note's request what it would cost to give it another sound."""
    request, sound = note.request, planner.search.sounds[note.sound]
    age = (frame - note.began) / planner.rate
    cost = (_YOUNG_MOVE_COST if age < RAGGED_SECONDS else MOVE_COST) * planner.search.state.hold
    request.held = note.sound
    is_fixed = is_brief(sound) or (sound.decay > 0 and age > _HAMMER_SECONDS)
    request.move_cost = FORBIDDEN if is_fixed else cost
    if age >= RAGGED_SECONDS:  # until then it is part of a chord that is still arriving
        request.struck, request.player = False, ANY_INSTRUMENT
        if len(planner.homes):
            request.instrument = sound.instrument


@realtime_kernel
def _part_unisons(planner: Planner, parts: Table) -> None:
    """Two voices in unison get different strands, or they would sound as one with a flange."""
    search = planner.search
    for n in range(len(parts)):
        request = planner.notes[parts[n].row].request
        for _ in range(_UNISON_TRIES if request.held < 0 else 0):
            has_twin = False
            for m in range(len(parts)):
                is_unison = m != n and planner.notes[parts[m].row].request.key == request.key
                has_twin |= is_unison and parts[m].sound == parts[n].sound
            if parts[n].sound < 0 or not has_twin:
                break
            begin_choice(search, 0)
            use_sound(search, parts[n].sound)
            search.requests[0] = request
            choose_cover(search, 1)
            parts[n].sound = search.found[0].sounds[0]


@realtime_kernel
def _take_up_whole(planner: Planner, parts: Table, own: int) -> None:
    """Strands that share a clock, a speed and a gain add up to the recording itself.

    So the speeds and gains of the unit's `own` parts are drawn together, and they begin as one.
    """
    looseness, shift, loudness = 1 - planner.search.state.exactness, 0.0, 0.0
    for n in range(len(parts)):
        if parts[n].in_unit:
            shift, loudness = shift + parts[n].shift / own, loudness + parts[n].loudness / own
    for n in range(len(parts)):
        if parts[n].in_unit:
            parts[n].shift = _toward(parts[n].shift, shift, 0.03 + 0.5 * looseness)
            parts[n].loudness = _toward(parts[n].loudness, loudness, 1.5 + 30 * looseness)
    planner.progress.moment = _middle_onset(planner, parts)


@realtime_kernel
def _toward(value: float, goal: float, limit: float) -> float:
    return value + min(max(goal - value, -limit), limit)


@realtime_kernel
def _middle_onset(planner: Planner, parts: Table) -> float:
    """Of the new notes that begin with their unit; or else the unit's own start."""
    start, onsets, count = planner.unit_starts[planner.progress.unit], planner.onsets, 0
    for n in range(len(parts)):
        if not parts[n].in_unit or planner.notes[parts[n].row].request.held >= 0:
            continue
        onset, place = planner.search.sounds[parts[n].sound].onset, count
        if abs(onset - start) < _TOGETHER_SECONDS:
            while place > 0 and onsets[place - 1] > onset:
                onsets[place] = onsets[place - 1]
                place -= 1
            onsets[place], count = onset, count + 1
    return float(onsets[count // 2] if count else start)
