"""The compiled search for one sound by its descriptors, for grains."""

import math

from smalti.base.arrays import Array, Table
from smalti.base.compiled import realtime_kernel
from smalti.daemon.engine.selection.costs import (
    FORBIDDEN,
    descriptor_cost,
    noise,
    recency,
    shift_cost,
)

_MAX_TRIED = 1000  # past this, an even sample of the corpus stands for the whole


@realtime_kernel
def nearest_sound(
    sounds: Table,
    candidates: Array,
    states: Table,
    sets_on: Array,
    last_used: Array,
    pitch: float,
    limit: float,
    scatter: float,
) -> int:
    """With a `pitch` that is not NaN, only sounds within `limit` semitones of it count."""
    state, pitched = states[0], not math.isnan(pitch)
    stride = len(candidates) // _MAX_TRIED + 1
    best, least = -1, FORBIDDEN / 2
    for attempt in range(stride):
        for place in range((state.salt + attempt) % stride, len(candidates), stride):
            number = candidates[place]
            sound = sounds[number]
            if not sets_on[sound.sound_set] or (pitched and abs(pitch - sound.pitch) > limit):
                continue
            if sound.moved != 0 and not (pitched and state.formants):
                continue
            cost = descriptor_cost(state, sound) + 0.5 * state.quality * (1 - sound.quality)
            if pitched:
                cost += state.shift * (
                    shift_cost(pitch - sound.pitch - sound.moved) + 0.1 * abs(sound.moved)
                )
            if cost < least:
                cost += scatter * state.variety * recency(state, last_used[number])
                cost += scatter * noise(number, state.salt)
            if cost < least:
                best, least = number, cost
        if best >= 0:
            break
    return best
