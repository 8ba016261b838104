"""One cover for a chord: the cheapest, with its gaps filled and its takes in turn."""

import math

from smalti.base.arrays import Record
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.selection.costs import off_layer
from smalti.daemon.engine.selection.memory import Search
from smalti.daemon.engine.selection.nearest import nearest_of_instrument
from smalti.daemon.engine.selection.search import search_covers

_SAME_DYNAMIC = 0.15


@realtime_kernel
def choose_cover(search: Search, count: int) -> None:
    """Leaves it first in `search.found`."""
    search_covers(search, count)
    sounds = search.found[0].sounds
    for n in range(count):
        request = search.requests[n]
        if sounds[n] < 0 and search.state.beyond_limit:
            sounds[n] = nearest_of_instrument(
                search, request.instrument, request.pitch, math.inf, 0.0
            )
        if request.held < 0:
            sounds[n] = next_take(search, sounds[n], request.dynamic)


@realtime_kernel
def next_take(search: Search, number: int, dynamic: float) -> int:
    """Among the samples of a sound's key in the right layer, the one that has waited longest.

    A search may have had no time to try every layer of a large library.
    """
    if number < 0 or search.state.described:
        return number
    sound, best = search.sounds[number], number
    if not sound.sampled or sound.moved != 0:
        return number
    starts = search.index.key_starts[sound.instrument]
    for other in search.index.by_key[starts[sound.key] : starts[sound.key + 1]]:
        if _is_take(search, search.sounds[other], sound) and _rank(search, other, dynamic) < _rank(
            search, best, dynamic
        ):
            best = other
    return best


@realtime_kernel
def _is_take(search: Search, take: Record, sound: Record) -> bool:
    if not (take.sampled and take.moved == 0 and search.sets_on[take.sound_set]):
        return False
    if sound.high_velocity == 0:
        return bool(take.high_velocity == 0 and abs(take.dynamic - sound.dynamic) <= _SAME_DYNAMIC)
    return bool(
        take.high_velocity > 0 and take.low_key <= sound.high_key and sound.low_key <= take.high_key
    )


@realtime_kernel
def _rank(search: Search, number: int, dynamic: float) -> tuple[int, int, int, int]:
    sound = search.sounds[number]
    return off_layer(sound, dynamic), search.last_used[number], int(sound.turn), number
