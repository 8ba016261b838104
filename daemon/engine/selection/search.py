"""The compiled search for covers. Its work is bounded, however large the corpus."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.compiled import kernel, realtime_kernel
from smalti.daemon.engine.mixer.layout import Record
from smalti.daemon.engine.selection.catalog import NO_KEY, Index
from smalti.daemon.engine.selection.costs import FORBIDDEN, noise, note_cost, shift_cost

MAX_REQUESTS = 12

COVER = np.dtype(
    [
        ("cost", "f8"),
        ("unit", "i8"),  # -1 where every note has a sound of its own
        ("shift", "i8"),
        ("sounds", "i8", MAX_REQUESTS),  # for each want; -1 for silence
        ("covered", "u1", MAX_REQUESTS),  # which of them the unit gives
    ],
    align=True,
)

# The order of preference: as recorded, shifted, with strands dropped, layered.
_DROPPING, _EACH_DROPPED = 1.0, 0.1
_LAYERING, _EACH_LAYER = 4.0, 0.4
_PROGRESSION = 1.0

# Past these, a random sample of the corpus stands for the whole. Each is a wait for memory.
_SOUNDS_PER_CHORD, _FEWEST_SOUNDS = 320, 24
_UNITS_PER_CHORD, _UNITS_PER_SHIFT = 48, 16
_TESTS_PER_SHIFT = 1500
_PATIENCE = 4  # times as much, for a search that looks ahead


@kernel
def search_covers(
    index: Index, states: Table, sets_on: Array, last_used: Array, requests: Table, found: Table
) -> None:
    """Fill `found` with the cheapest covers of `requests`, best first. Its last row is scratch."""
    state, count = states[0], len(requests)
    for row in range(len(found)):
        found[row].cost = np.inf
    effort = _PATIENCE if len(found) > 2 else 1
    sounds_each = effort * max(_SOUNDS_PER_CHORD // count, _FEWEST_SOUNDS)
    alone, alone_costs = np.empty(count, np.int64), np.zeros(count)
    for n in range(count):
        alone[n] = requests[n].held
        if alone[n] < 0:
            variants = found if count == 1 and state.exactness == 1 else found[:0]
            alone[n], alone_costs[n] = _best_sound(
                index, state, sets_on, last_used, requests[n], variants, sounds_each
            )
    if count > 1 or found[0].cost == np.inf:
        layered = _DROPPING * state.drop + (_LAYERING + _EACH_LAYER * count) * state.layer
        cover = found[-1]
        cover.cost = alone_costs.sum() + (layered if state.exactness == 1 else FORBIDDEN / 2)
        cover.unit, cover.shift = -1, 0
        for n in range(count):
            cover.sounds[n], cover.covered[n] = alone[n], False
        _keep(found)
    if count == 1 and state.exactness == 1:
        return

    units = np.empty(5 * (count + 1) + effort * _UNITS_PER_SHIFT, np.int64)
    for partial in (False, True):  # units that lack a note count only if no whole one was found
        budget = effort * _UNITS_PER_CHORD
        for turn in range(2 * (min(state.max_shift, 3) if partial else state.max_shift) + 1):
            shift = (turn + 1) // 2 * (1 if turn % 2 else -1)
            near = 0 if partial else _units_near(index, state, requests, alone, shift, units)
            room = units[near : near + min(budget, effort * _UNITS_PER_SHIFT)]
            listed = _units_holding(index, state, requests, shift, partial, effort, room)
            budget -= listed
            for unit in units[: near + listed]:
                _try_unit(
                    index,
                    state,
                    sets_on,
                    last_used,
                    requests,
                    alone,
                    alone_costs,
                    unit,
                    shift,
                    found,
                )
        if found[0].covered[:count].all():
            return


@realtime_kernel
def _keep(found: Table) -> None:
    """Sort the scratch row in among the others, unless it is there already."""
    new = found[-1]
    place = len(found) - 1
    while place > 0 and new.cost < found[place - 1].cost:
        place -= 1
    if place == len(found) - 1 or (place > 0 and new.cost == found[place - 1].cost):
        return
    for row in range(len(found) - 2, place, -1):
        found[row] = found[row - 1]
    found[place] = new


@realtime_kernel
def _best_sound(
    index: Index,
    state: Record,
    sets_on: Array,
    last_used: Array,
    request: Record,
    variants: Table,
    budget: int,
) -> tuple[int, float]:
    """The best sound for one note, looking outward from its key. Runners-up go in `variants`."""
    best, least = -1, FORBIDDEN / 2
    for turn in range(-1, 2 * NO_KEY):
        if turn < 0:  # first those that would follow the recording, which no sampling may miss
            numbers = index.by_key[:0]
            first, size = max(state.last_sound - 3, 0), 12 if state.last_sound >= 0 else 0
            size = min(size, len(index.sounds) - first)
        else:
            distance = (turn + 1) // 2
            key = request.key + (distance if turn % 2 else -distance)
            far = state.shift * shift_cost(distance) > least + 0.5 and distance > 1
            if far or distance > state.max_transposition + 1.5 or (budget < 2 and best >= 0):
                break
            if not 0 <= key < NO_KEY:
                continue
            numbers = index.by_key[index.key_starts[key] : index.key_starts[key + 1]]
            size = len(numbers)
            first = int(noise(key, state.salt) * size)
        enough = budget // 3 if turn == 0 else 2 * budget // 3  # the rest is for the keys beyond
        for n in range(first, first + size):
            if budget <= enough and best >= 0 and turn >= 0:
                break
            budget -= 1
            number = n if turn < 0 else numbers[n if n < size else n - size]
            if not sets_on[index.sounds[number].sound_set] or index.sounds[number].key == NO_KEY:
                continue
            cost = note_cost(state, index.sounds, number, request, last_used[number], False)
            if cost >= FORBIDDEN / 2:
                continue
            if cost < least:
                best, least = number, cost
            if len(variants) and cost < variants[-2].cost:
                cover = variants[-1]
                cover.cost, cover.unit, cover.shift = cost, -1, 0
                cover.sounds[0], cover.covered[0] = number, False
                _keep(variants)
    return best, least if best >= 0 else 0.0


@realtime_kernel
def _units_near(
    index: Index, state: Record, requests: Table, alone: Array, shift: int, units: Array
) -> int:
    """List the units of the sounds in hand, and those next in the recording."""
    listed = 0
    for n in range(len(requests) + 1):
        number = alone[n] if n < len(requests) else state.last_sound
        if number < 0 or index.sounds[number].unit < 0:
            continue
        sound = index.sounds[number]
        own_shift = requests[n].key - sound.key if n < len(requests) else state.last_shift
        if own_shift == shift:
            for unit in range(sound.unit, min(sound.unit + 5, len(index.member_starts))):
                units[listed] = unit
                listed += 1
    return listed


@realtime_kernel
def _units_holding(
    index: Index,
    state: Record,
    requests: Table,
    shift: int,
    partial: bool,
    effort: int,
    units: Array,
) -> int:
    """List units that hold the wanted keys, or most of them: their own partition's first."""
    low, high, classes = np.uint64(0), np.uint64(0), 0
    for n in range(len(requests)):
        key = requests[n].key - shift
        if 0 <= key < NO_KEY:
            low |= np.uint64(key < 64) << np.uint64(key & 63)
            high |= np.uint64(key >= 64) << np.uint64(key & 63)
            classes |= 1 << key % 12
    size, partitions = bits(low) + bits(high), len(index.partitions)
    needed = max(size - 1 - size // 4, 2 if state.exactness == 1 else 1) if partial else size
    tests, listed = effort * _TESTS_PER_SHIFT, 0
    rotation = int(noise(shift + 64, state.salt) * partitions)
    for turn in range(-1, partitions if len(units) else -1):
        place = turn + rotation
        other = (
            classes if turn < 0 else index.partitions[place - partitions * (place >= partitions)]
        )
        if bits(np.uint64(classes & ~other)) > size - needed or (turn >= 0 and other == classes):
            continue
        first = index.partition_starts[other]
        count = index.partition_starts[other + 1] - first
        start = int(noise(other, state.salt) * count)
        for n in range(start, start + min(count, tests)):
            row = first + (n if n < count else n - count)
            held = bits(index.partition_keys[row, 0] & low)
            held += bits(index.partition_keys[row, 1] & high)
            if needed <= held <= size - partial:
                units[listed] = index.partition_units[row]
                listed += 1
                if listed == len(units):
                    return listed
        tests -= count
        if tests <= 0:
            break
    return listed


@realtime_kernel
def bits(word: int | np.uint64) -> int:
    """How many are set. The compiler knows this pattern, and uses one instruction."""
    count, rest = 0, np.uint64(word)
    while rest:
        rest &= rest - np.uint64(1)
        count += 1
    return count


@realtime_kernel
def _try_unit(
    index: Index,
    state: Record,
    sets_on: Array,
    last_used: Array,
    requests: Table,
    alone: Array,
    alone_costs: Array,
    unit: int,
    shift: int,
    found: Table,
) -> None:
    members = index.members[index.member_starts[unit, 0] : index.member_starts[unit, 1]]
    if len(members) == 0 or not sets_on[index.sounds[members[0]].sound_set]:
        return
    cover, matched = found[-1], 0
    for n in range(len(requests)):
        cover.sounds[n], cover.covered[n] = alone[n], False
    for member in members:
        for n in range(len(requests)):
            if index.sounds[member].key + shift == requests[n].key:
                cover.sounds[n], cover.covered[n] = member, True
                matched += 1
                break

    cost, given, layers = 0.0, 0, 0
    for n in range(len(requests)):
        request, number, own = requests[n], cover.sounds[n], 0.0
        if cover.covered[n] and number != request.held:
            whole = matched == len(members)
            own = note_cost(state, index.sounds, number, request, last_used[number], whole)
            if request.held >= 0:
                own = request.move_cost + (0.5 * own if own < FORBIDDEN / 2 else own)
        if cover.covered[n] and own < FORBIDDEN / 2:
            cost, given = cost + own, given + 1
        else:
            cover.sounds[n], cover.covered[n] = alone[n], False
            cost += alone_costs[n]
            layers += (
                0 if n > 0 and requests[n - 1].key == request.key else 1
            )  # a unison is no layer
    if given < (2 if state.exactness == 1 else 1):
        return
    if given < len(members):
        cost += (_DROPPING + _EACH_DROPPED * (len(members) - given)) * state.drop
    if layers:
        cost += (_LAYERING + _EACH_LAYER * layers) * state.layer
    if unit > 0 and _holds(index, unit - 1, shift, state.last_chord):
        cost -= _PROGRESSION * state.follow
    cover.cost, cover.unit, cover.shift = cost, unit, shift
    _keep(found)


@realtime_kernel
def _holds(index: Index, unit: int, shift: int, chord: Array) -> bool:
    """Whether a unit, shifted, is just this chord."""
    first, stop = index.member_starts[unit, 0], index.member_starts[unit, 1]
    for member in index.members[first:stop]:
        key = index.sounds[member].key + shift
        if not 0 <= key < NO_KEY or not chord[key >> 6] >> np.uint64(key & 63) & np.uint64(1):
            return False
    return bool(1 < stop - first == bits(chord[0]) + bits(chord[1]))
