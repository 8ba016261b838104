"""What a part's other notes lead us to expect of each note's partials.

An instrument is taken as a source and a body. Its body boosts the same frequencies whatever the
note, as a bassoon's does 500 Hz. Its source boosts the same harmonics over a register, as a
clarinet's does the odd ones. Each key then has quirks of its own, and each note a tilt.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from smalti.base.arrays import Array
from smalti.indexer.strands.model import PARTIALS

_NUMBERS = np.arange(1, PARTIALS + 1)
_SLOPE = -np.log(_NUMBERS)
_SEMITONES = 12 * np.log2(_NUMBERS)
_ROUNDS = 3
_RANGE = 6.5  # nepers under a note's strongest partial: a deeper cliff must not drag the rest down
_BROAD_SEMITONES, _FORMANT_SEMITONES = 9.0, 1.5
_REGISTER_KEYS, _QUIRK_KEYS, _TILT_PARTIALS = 6.0, 0.5, 2.0
# The evidence, in clear partials, at which each effect is half believed.
_BROAD, _FORMANT, _REGISTER, _LEVEL, _TILT, _QUIRK = 1.0, 3.0, 3.0, 1.0, 2.0, 1.0


class Observations(NamedTuple):
    parts: Array
    keys: Array
    logs: Array  # notes by partials: natural logarithms of amplitudes
    weights: Array  # 1 for a partial that stands clear, and 0 for one that is hidden

    def where(self, chosen: Array) -> "Observations":
        return Observations(*(column[chosen] for column in self))


def expected_logs(seen: Observations, remembered: Observations | None) -> Array:
    """For each partial of `seen`, from all the rest of its part."""
    both = (
        Observations(*map(np.concatenate, zip(seen, remembered, strict=True)))
        if remembered
        else seen
    )
    expected = np.empty_like(both.logs)
    for part in np.unique(seen.parts):
        expected[both.parts == part] = _regress(both.where(both.parts == part))
    return expected[: len(seen.logs)]


def _regress(part: Observations) -> Array:
    """Fit each effect in turn to what the others leave."""
    logs = np.maximum(part.logs, part.logs.max(axis=1, keepdims=True) - _RANGE)
    weights = part.weights
    rest = logs - _SLOPE - np.average(logs - _SLOPE, weights=weights / _NUMBERS**2)
    places = np.rint(part.keys[:, None] + _SEMITONES).astype(int)
    keys, rows = np.unique(part.keys, return_inverse=True)
    by_key = np.equal.outer(np.arange(len(keys)), rows).astype(np.float32)
    apart = abs(np.subtract.outer(keys, keys))
    register, low_weights = np.exp(-((apart / _REGISTER_KEYS) ** 2)), weights / np.sqrt(_NUMBERS)
    register_weights = register @ (by_key @ weights) + _REGISTER
    broad = formants = source = level = np.zeros((1, 1))
    for _ in range(_ROUNDS):
        broad = _curve(rest - formants - source - level, weights, places, _BROAD_SEMITONES, _BROAD)
        formants = _curve(
            rest - broad - source - level, weights, places, _FORMANT_SEMITONES, _FORMANT
        )
        left = rest - broad - formants
        source = (register @ (by_key @ (weights * (left - level))) / register_weights)[rows]
        level = (low_weights * (left - source)).sum(axis=1, keepdims=True)
        level /= low_weights.sum(axis=1, keepdims=True) + _LEVEL
    rest = left - source - level
    # From here on a partial must not vouch for itself.
    tilt = _smooth(weights * rest, _TILT_PARTIALS) - weights * rest
    rest -= tilt / (_smooth(weights, _TILT_PARTIALS) - weights + _TILT)
    near = np.exp(-apart / _QUIRK_KEYS)
    sums, counts = (
        (near @ (by_key @ values))[rows] - values for values in (weights * rest, weights)
    )
    return np.asarray(logs - rest + sums / (counts + _QUIRK))


def _curve(values: Array, weights: Array, places: Array, width: float, doubt: float) -> Array:
    """A smooth function of frequency through weighted values, read back at their places."""
    sums, counts = (np.bincount(places.ravel(), v.ravel()) for v in (weights * values, weights))
    return np.asarray((_smooth(sums, width) / (_smooth(counts, width) + doubt))[places])


def _smooth(values: Array, width: float) -> Array:
    """Sums under a bell whose top is 1."""
    return np.asarray(
        gaussian_filter1d(values, width, mode="constant") * width * np.sqrt(2 * np.pi)
    )
