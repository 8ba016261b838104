"""The compiled search for covers. Its work is bounded, however large the corpus.

It finds the best sound for each note alone, and then tries the units that hold the whole chord.
"""

import numpy as np

from smalti.base.arrays import Array, Record, Table
from smalti.base.native.kernels import realtime_kernel
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.selection.catalog import NO_KEY
from smalti.daemon.engine.selection.costs import FORBIDDEN, noise, note_cost, shift_cost
from smalti.daemon.engine.selection.memory import MAX_REQUESTS, Search, new_salt
from smalti.daemon.engine.selection.units import (
    NEXT_UNITS,
    is_chord,
    member_span,
    units_holding,
    units_near,
)

# The order of preference: as recorded, shifted, with strands dropped, layered.
_DROPPING, _EACH_DROPPED = 1.0, 0.1
_LAYERING, _EACH_LAYER = 4.0, 0.4
_PROGRESSION = 1.0

# Past these, a random sample stands for the corpus, since each try is likely to be a cache miss.
_SOUNDS_PER_CHORD, _FEWEST_SOUNDS = 320, 24
_UNITS_PER_CHORD, _UNITS_PER_SHIFT = 48, 16
_LOOKAHEAD_EFFORT = 4  # times as many, for a search that is not live
_MAX_PARTIAL_SHIFT = 3

MAX_UNITS = NEXT_UNITS * (MAX_REQUESTS + 1) + _LOOKAHEAD_EFFORT * _UNITS_PER_SHIFT  # at one shift


@realtime_kernel
def search_covers(search: Search, count: int) -> None:
    """Fill `search.found` with the cheapest covers of the first `count` requests."""
    state, found = search.state, search.found
    state.requests = count
    new_salt(state)
    for row in range(len(found)):
        found[row].cost = np.inf
    is_single = count == 1 and state.exactness == 1
    _choose_each_alone(search, is_single)
    if count > 1 or found[0].cost == np.inf:
        _keep_layered(search)
    if not is_single:
        _try_units(search, False)
        if not _is_whole(found[0], count):
            _try_units(search, True)


@realtime_kernel
def _effort(search: Search) -> int:
    return _LOOKAHEAD_EFFORT if len(search.found) > 2 else 1


@realtime_kernel
def _choose_each_alone(search: Search, keep_runners_up: bool) -> None:
    budget = _effort(search) * max(_SOUNDS_PER_CHORD // search.state.requests, _FEWEST_SOUNDS)
    for n in range(search.state.requests):
        search.alone[n], search.alone_costs[n] = search.requests[n].held, 0.0
        if search.alone[n] < 0:
            search.alone_costs[n] = FORBIDDEN / 2
            tried = _try_following(search, n, keep_runners_up)
            _try_players(search, n, budget - tried, keep_runners_up)
            if search.alone[n] < 0:
                search.alone_costs[n] = 0.0


@realtime_kernel
def _try_following(search: Search, n: int, keep: bool) -> int:
    """Try the sounds that would follow the recording, which no sampling may miss."""
    if search.state.last_sound < 0:
        return 0
    first = max(search.state.last_sound - 3, 0)
    stop = min(first + 12, len(search.sounds))
    for number in range(first, stop):
        _try_sound(search, n, number, keep)
    return int(stop - first)


@realtime_kernel
def _try_players(search: Search, n: int, budget: int, keep: bool) -> None:
    """Try the note's own player, and then everybody if a change of player could be cheaper."""
    request = search.requests[n]
    is_free = request.instrument == ANY_INSTRUMENT
    if not is_free or request.player == ANY_INSTRUMENT:
        _try_keys(search, n, request.instrument, budget, keep)
        return
    _try_keys(search, n, request.player, 2 * budget // 3, keep)
    if search.alone_costs[n] > search.state.player * request.change_cost:
        _try_keys(search, n, ANY_INSTRUMENT, budget // 3, keep)


@realtime_kernel
def _try_keys(search: Search, n: int, instrument: int, budget: int, keep: bool) -> None:
    """Look outward from a note's own key, until no further one could be better."""
    state, starts = search.state, search.index.key_starts[instrument]
    for turn in range(2 * NO_KEY):
        distance = abs(_outward(turn))
        too_far = state.shift * shift_cost(distance) > search.alone_costs[n] + 0.5 and distance > 1
        spent = budget < 2 and search.alone[n] >= 0
        if too_far or spent or distance > state.max_transposition + 1.5:
            break
        key = search.requests[n].key + _outward(turn)
        if not 0 <= key < NO_KEY:
            continue
        numbers = search.index.by_key[starts[key] : starts[key + 1]]
        size = len(numbers)
        first = int(noise(key, state.salt) * size)
        reserve = budget // 3 if turn == 0 else 2 * budget // 3  # for the keys beyond
        for place in range(first, first + size):
            if budget <= reserve and search.alone[n] >= 0:
                break
            budget -= 1
            _try_sound(search, n, numbers[place if place < size else place - size], keep)


@realtime_kernel
def _try_sound(search: Search, n: int, number: int, keep: bool) -> None:
    """Price one sound for one note. With `keep`, it is also a cover of its own."""
    sound = search.sounds[number]
    if not search.sets_on[sound.sound_set] or sound.key == NO_KEY:
        return
    cost = _cost(search, n, number, False)
    if cost < search.alone_costs[n]:
        search.alone[n], search.alone_costs[n] = number, cost
    if keep and cost < min(search.found[-2].cost, FORBIDDEN / 2):
        cover = search.found[-1]
        cover.cost, cover.unit, cover.shift = cost, -1, 0
        cover.sounds[0], cover.covered[0] = number, False
        _keep(search.found)


@realtime_kernel
def _keep_layered(search: Search) -> None:
    """The cover in which every note has the sound that is best for it alone."""
    state, cover, count = search.state, search.found[-1], search.state.requests
    layered = _DROPPING * state.drop + (_LAYERING + _EACH_LAYER * count) * state.layer
    cover.cost, cover.unit, cover.shift = 0.0, -1, 0
    for n in range(count):
        cover.sounds[n], cover.covered[n] = search.alone[n], False
        cover.cost += search.alone_costs[n]
    cover.cost += layered if state.exactness == 1 else FORBIDDEN / 2
    _keep(search.found)


@realtime_kernel
def _try_units(search: Search, partial: bool) -> None:
    """At each shift, try the units that hold the chord or, if `partial`, most of it."""
    index, state, units, effort = search.index, search.state, search.units, _effort(search)
    requests = search.requests[: state.requests]
    budget = effort * _UNITS_PER_CHORD
    furthest = min(state.max_shift, _MAX_PARTIAL_SHIFT) if partial else state.max_shift
    for turn in range(2 * furthest + 1):
        shift = _outward(turn)
        near = 0 if partial else units_near(index, state, requests, search.alone, shift, units)
        space = units[near : near + min(budget, effort * _UNITS_PER_SHIFT)]
        listed = units_holding(index, state, requests, shift, partial, effort, space)
        budget -= listed
        for unit in units[: near + listed]:
            _try_unit(search, unit, shift)


@realtime_kernel
def _try_unit(search: Search, unit: int, shift: int) -> None:
    state, cover = search.state, search.found[-1]
    members = search.index.members[member_span(search.index, unit)]
    if len(members) == 0 or not search.sets_on[search.sounds[members[0]].sound_set]:
        return
    matched = _match_members(search, members, shift)
    cost, given, layers = _price_notes(search, matched == len(members))
    if given < (2 if state.exactness == 1 else 1):
        return
    if given < len(members):
        cost += (_DROPPING + _EACH_DROPPED * (len(members) - given)) * state.drop
    if layers:
        cost += (_LAYERING + _EACH_LAYER * layers) * state.layer
    if unit > 0 and is_chord(search.index, unit - 1, shift, state.last_chord):
        cost -= _PROGRESSION * state.follow
    cover.cost, cover.unit, cover.shift = cost, unit, shift
    _keep(search.found)


@realtime_kernel
def _match_members(search: Search, members: Array, shift: int) -> int:
    """In the scratch cover, give each strand of a unit to the note on its key. Counts them."""
    cover, matched = search.found[-1], 0
    for n in range(search.state.requests):
        cover.sounds[n], cover.covered[n] = search.alone[n], False
    for member in members:
        for n in range(search.state.requests):
            if search.sounds[member].key + shift == search.requests[n].key:
                cover.sounds[n], cover.covered[n] = member, True
                matched += 1
                break
    return matched


@realtime_kernel
def _price_notes(search: Search, whole: bool) -> tuple[float, int, int]:
    """The scratch cover's cost, the notes that its unit gives, and those layered over it."""
    cover, requests = search.found[-1], search.requests
    cost, given, layers = 0.0, 0, 0
    for n in range(search.state.requests):
        request, own = requests[n], 0.0
        if cover.covered[n] and cover.sounds[n] != request.held:
            own = _cost(search, n, cover.sounds[n], whole)
            if request.held >= 0:
                own = request.move_cost + (0.5 * own if own < FORBIDDEN / 2 else own)
            elif search.sounds[cover.sounds[n]].instrument != request.player:
                own += search.state.player * request.loyalty
        if cover.covered[n] and own < FORBIDDEN / 2:
            cost, given = cost + own, given + 1
        else:
            cover.sounds[n], cover.covered[n] = search.alone[n], False
            cost += search.alone_costs[n]
            is_unison = n > 0 and requests[n - 1].key == request.key
            layers += 0 if is_unison else 1
    return cost, given, layers


@realtime_kernel
def _cost(search: Search, n: int, number: int, whole: bool) -> float:
    request, last_used = search.requests[n], search.last_used[number]
    return note_cost(search.state, search.sounds, number, request, last_used, whole)


@realtime_kernel
def _is_whole(cover: Record, count: int) -> bool:
    covered = 0
    for n in range(count):
        covered += cover.covered[n]
    return covered == count


@realtime_kernel
def _outward(turn: int) -> int:
    """0, 1, -1, 2, -2 and so on."""
    return (turn + 1) // 2 * (1 if turn % 2 else -1)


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
