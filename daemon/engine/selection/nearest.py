"""The compiled search for one sound by its descriptors, for grains."""

import math
from typing import Annotated, NamedTuple

from smalti.base.arrays import Array
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.selection.catalog import NO_KEY
from smalti.daemon.engine.selection.costs import (
    FORBIDDEN,
    descriptor_cost,
    noise,
    recency,
    shift_cost,
)
from smalti.daemon.engine.selection.memory import Search, new_salt

_MAX_TRIED = 1000  # past this, an even sample of the corpus stands for the whole


class Among(NamedTuple):
    numbers: Annotated[Array, "i4"]


@realtime_kernel
def nearest_of_instrument(
    search: Search, instrument: int, pitch: float, limit: float, scatter: float
) -> int:
    """With a `pitch` that is not NaN, only sounds within `limit` semitones of it count."""
    starts, low, high = search.index.key_starts[instrument], 0, NO_KEY + 1
    if not math.isnan(pitch):
        low = int(min(max(pitch - limit - 1, 0.0), NO_KEY))
        high = int(min(max(pitch + limit + 2, 0.0), NO_KEY))
    return _nearest(search, search.index.by_key[starts[low] : starts[high]], pitch, limit, scatter)


@realtime_kernel
def nearest_among(search: Search, among: Among, scatter: float) -> int:
    return _nearest(search, among.numbers, math.nan, math.inf, scatter)


@realtime_kernel
def _nearest(search: Search, candidates: Array, pitch: float, limit: float, scatter: float) -> int:
    state, pitched = search.state, not math.isnan(pitch)
    new_salt(state)
    stride = len(candidates) // _MAX_TRIED + 1
    best, least = -1, FORBIDDEN / 2
    for attempt in range(stride):
        for place in range((state.salt + attempt) % stride, len(candidates), stride):
            number = candidates[place]
            sound = search.sounds[number]
            if not search.sets_on[sound.sound_set] or (
                pitched and abs(pitch - sound.pitch) > limit
            ):
                continue
            if sound.moved != 0 and not (pitched and state.formants):
                continue
            cost = descriptor_cost(state, sound) + 0.5 * state.quality * (1 - sound.quality)
            if pitched:
                cost += state.shift * (
                    shift_cost(pitch - sound.pitch - sound.moved) + 0.1 * abs(sound.moved)
                )
            if cost < least:
                cost += scatter * state.variety * recency(state, search.last_used[number])
                cost += scatter * noise(number, state.salt)
            if cost < least:
                best, least = number, cost
        if best >= 0:
            break
    return best
