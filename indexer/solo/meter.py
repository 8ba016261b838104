"""Find the beats and bars of a melody whose file does not know them.

Many MIDI files hold the right times under a tempo of 120 and a meter of 4/4 that nobody chose.
"""

from collections.abc import Sequence

import numpy as np

from smalti.base.arrays import Array, Table

_STEPS = 48  # in a unit: every written value is a whole number of them
_ON_GRID_SHARE = 0.7
_BEAT_SECONDS = 0.55  # listeners tap near this
_PARTS_OF_UNIT = ((1, 0.12), (2, 0.08), (4, 0.04), (3, 0.04), (8, 0.02))  # with how far off
_EDGES = (0.08, 0.5)  # by which a rarer meter must win: chance favours it more in a varied rhythm
_FEWEST_NOTES = 8


def with_true_beats(line: Table) -> Table:
    """A line of SCORE_NOTE rows, with its own beats and bars if the notes fall on them."""
    if len(line) < _FEWEST_NOTES or _fits_its_beats(line):
        return line
    unit = _commonest(np.diff(line["onset"]))
    units = np.cumsum(_simplified(np.diff(line["onset"], prepend=0) / unit))
    duple, triple = (size * 2.0 ** round(np.log2(_BEAT_SECONDS / unit / size)) for size in (1, 3))
    sizes = [duple, triple] if triple >= 3 else [duple]
    beat_units = _most_periodic(line["key"], units, sizes)
    bar = _most_periodic(line["key"], units / beat_units, [4, 3])
    found = line.copy()
    found["beat"] = units / beat_units
    found["beats"] = _simplified((line["release"] - line["onset"]) / unit) / beat_units
    found["bar_beat"], found["bar_beats"] = (found["beat"] + 1e-6) % bar, bar
    return found


def _fits_its_beats(line: Table) -> bool:
    usual = _commonest(np.diff(line["beat"]))
    plain = [*2.0 ** np.arange(-4, 4), 1 / 3, 1 / 6]
    if np.median(line["bar_beats"]) % 1.5 == 0:
        plain += [0.75, 1.5, 3]
    sixths = 6 * line["beat"] / min(min(plain, key=lambda value: abs(value - usual)), 1)
    on_grid = np.mean(abs(sixths - sixths.round()) < 0.25) > _ON_GRID_SHARE
    return bool(on_grid and np.isclose(usual, plain, rtol=0.02).any())


def _commonest(lengths: Array) -> float:
    """The mean of the largest group of lengths that are within a tenth of one of them."""
    ordered = np.sort(lengths)
    firsts, stops = (np.searchsorted(ordered, ordered * side) for side in (0.9, 1.1))
    best = np.argmax(stops - firsts)
    return max(float(ordered[firsts[best] : max(stops[best], firsts[best] + 1)].mean()), 1e-3)


def _simplified(lengths: Array) -> Array:
    """Each as the simplest fraction that is near it."""
    simple = lengths.copy()
    for parts, tolerance in reversed(_PARTS_OF_UNIT):
        rounded = np.maximum(np.round(lengths * parts), lengths > 0) / parts
        near = abs(rounded - lengths) < tolerance * np.maximum(lengths, 1)
        simple[near] = rounded[near]
    return simple


def _most_periodic(keys: Array, times: Array, periods: Sequence[float]) -> float:
    """The period at which long notes fall and figures recur. The first has the edge."""
    steps = np.rint(times * _STEPS).astype(np.int64)
    lengths, intervals = np.diff(steps, append=steps[-1]), np.diff(keys, append=keys[-1])
    weights = np.log2(lengths[:-1].clip(1))

    def recurrence(lag: int) -> float:
        later = np.searchsorted(steps, steps + lag).clip(0, len(steps) - 1)
        alike = 1.0 * (lengths[later] == lengths) + (abs(intervals[later] - intervals) <= 1)
        return float(alike @ (steps[later] == steps + lag) / max(sum(steps + lag <= steps[-1]), 1))

    def fit(period: int) -> float:
        on = steps % period == 0
        struck = on.sum() / max(steps[-1] // period - (steps[0] - 1) // period, 1)
        longer = weights[on[:-1]].mean() - weights.mean() if on[:-1].any() else 0
        return float(2 * struck + longer + sum(recurrence(n * period) for n in (1, 2, 4)))

    fits = np.array([fit(max(round(period * _STEPS), 1)) for period in periods])
    fits[0] += np.interp(weights.std(), (0.2, 0.4), _EDGES)
    return periods[int(fits.argmax())]
