"""Estimate a recording's reverberation time from how its notes die away.

A held note that stops is an interrupted source, as in a measurement of the room itself.
"""

from collections.abc import Iterator

import numpy as np

from smalti.base.arrays import Array
from smalti.dsp.levels import power_decibels
from smalti.indexer.strands.fitting import Fitter
from smalti.indexer.strands.model import paint, partial_ratios

UNKNOWN_SECONDS = 0.4
_SECONDS = (0.1, 8.0)
_FROM_DB, _TO_DB = 5.0, 20.0  # the direct sound is gone by the first
_CLEAR_DB = 22.0  # by which a partial must stand over all else that follows it
_BEFORE_SECONDS, _AFTER_SECONDS = 0.25, (0.3, 1.5)
_PARTIALS = 6
_FEWEST = 5
_HELD_PERCENTILE, _STRUCK_PERCENTILE = 70, 15  # the direct sound's end makes most look quicker


def decay_times(fitter: Fitter, notes: Array, step: float) -> Iterator[tuple[int, float]]:
    """A note and a reverberation time, for each strong partial that is left alone as it ends."""
    model, power, total = (
        fitter.model,
        np.mean(fitter.heard**2, axis=0),
        fitter.total().mean(axis=0),
    )
    before, shortest, longest = (round(s / step) for s in (_BEFORE_SECONDS, *_AFTER_SECONDS))
    for note in notes.tolist():
        offset = model.offset[note]
        first, stop = max(offset - before, model.onset[note]), min(offset + longest, len(power))
        places = model.fundamental[model.base[note] + first] * partial_ratios(model.stiffness[note])
        places = places[np.argsort(-model.timbre[note])[:_PARTIALS]]
        bins = np.rint(np.add.outer(places, [-1, 0, 1])).astype(int).clip(0, power.shape[1] - 1)
        own = np.zeros((stop - first, min(bins.max() + 8, power.shape[1])), np.float32)
        paint(model, note, 1.0, 2.2, first, own)
        heard = power_decibels(power[first:stop, bins].sum(axis=2), -200)
        others = power_decibels((total[first:stop, bins] - own[:, bins]).sum(axis=2), -200)
        is_clear = others[offset - first :] < heard[: offset - first].max(axis=0) - _CLEAR_DB
        for levels, clear in zip(heard.T, is_clear.cumprod(axis=0).sum(axis=0), strict=True):
            if clear >= shortest:
                yield note, _decay_time(levels[: offset - first + clear], step)


def reverb_seconds(times: Array, struck: Array) -> float:
    """A string may have been left ringing by a pedal, so only the quickest of those count."""
    for own, percentile in ((times[~struck], _HELD_PERCENTILE), (times, _STRUCK_PERCENTILE)):
        if len(own) >= _FEWEST:
            return round(float(np.clip(np.percentile(own, percentile), *_SECONDS)), 2)
    return UNKNOWN_SECONDS


def _decay_time(levels: Array, step: float) -> float:
    fallen = levels.max() - np.maximum.accumulate(levels[::-1])[::-1]
    last = min(float(fallen[-1]), _TO_DB)
    if last < _FROM_DB + 3:
        return _SECONDS[1]
    start, end = np.interp(
        [_FROM_DB, last], fallen + 1e-6 * np.arange(len(fallen)), np.arange(len(fallen))
    )
    return float(60 * (end - start) * step / (last - _FROM_DB))
