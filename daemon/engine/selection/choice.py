"""One cover for a chord: the cheapest, with its gaps filled and its takes in turn."""

import math

from smalti.base.native.kernels import realtime_kernel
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
            sounds[n] = next_take(search, sounds[n])


@realtime_kernel
def next_take(search: Search, number: int) -> int:
    """Among the samples of a sound's key and dynamic, the one that has waited longest."""
    if number < 0 or search.state.described:
        return number
    sound, best = search.sounds[number], -1
    if not sound.sampled or sound.moved != 0:
        return number
    starts = search.index.key_starts[sound.instrument]
    for other in search.index.by_key[starts[sound.key] : starts[sound.key + 1]]:
        take = search.sounds[other]
        is_take = take.sampled and take.moved == 0 and take.sound_set == sound.sound_set
        if (
            is_take
            and abs(take.dynamic - sound.dynamic) <= _SAME_DYNAMIC
            and (best < 0 or search.last_used[other] < search.last_used[best])
        ):
            best = other
    return best
