"""Where a written melody's phrases are likely to end.

After Temperley's preference rules: a phrase ends at a gap, fills a plain number of bars, and so
begins at the same place in the bar as the last. Every way of cutting the melody is weighed.
"""

import numpy as np

from smalti.base.arrays import Array, Table

# Log-odds for a phrase's length in bars, and for any other length.
_BARS = {1: -3.0, 2: 0.0, 3: -2.5, 4: 0.5, 6: -2.5, 8: -1.0}
_ODD_LENGTH = -5.0
_USUAL_NOTES, _NOTES_WEIGHT = 9.0, 0.7  # against the square of the octaves from that many
_MAX_NOTES = 64

# Log-odds for a note's being the last of a phrase.
_REST = 6.0
_LONGER = 1.0  # for each doubling over the notes around it
_SHORTER = 2.5  # and against each halving
_OFF_BEAT = -2.0
_STRONG_BEAT = 0.7
_SQUARE = 0.7  # an even number of bars has gone by
_REPRISE = 1.5  # the melody's opening comes next
_OPENING_NOTES = 5

REST_SHARE = 0.2  # of the time to the next note; notation programs leave less between any two


def spans_of(melody: Table) -> Array:
    """Beats from each note to the next."""
    spans: Array = np.append(np.diff(melody["beat"]), melody["beats"][-1]).clip(1e-3)
    return spans


def rests_after(melody: Table) -> Array:
    """Beats of silence after each note."""
    spans = spans_of(melody)
    rests = spans - melody["beats"]
    return np.where(rests > REST_SHARE * spans, rests, 0.0)


def metrical_strength(melody: Table) -> Array:
    """4 on the bar line, 3 in the middle of the bar, 2 on a beat, 1 halfway to one, or else 0."""
    place, bar = melody["bar_beat"].astype(float), melody["bar_beats"].astype(float).clip(0.25)
    compound = (bar % 1.5 == 0) & (bar % 1 != 0)
    beat = np.where(compound, 1.5, 1.0)

    def on(period: Array | float) -> Array:
        near: Array = abs(place / period - np.round(place / period)) * period < 0.04
        return near

    return np.select([on(bar), on(bar / 2) & (bar % 2 == 0), on(beat), on(0.5)], [4, 3, 2, 1], 0)


def bars_rounded_off(melody: Table) -> Array:
    """The largest of 1, 2, 4 and 8 bars, counted from the first note, that each note completes."""
    spans = spans_of(melody)
    bars = np.cumsum(spans / melody["bar_beats"].clip(0.25))
    sizes = [8, 4, 2, 1]
    return np.select([(bars + 0.02) % size < 0.04 for size in sizes], sizes, 0)


def around(values: Array, reach: int) -> Array:
    """For each value, a row of those within `reach` of it, mirrored at the ends."""
    padded = np.pad(values, reach, "reflect")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)


def ending_probabilities(melody: Table) -> Array:
    """For each note, the probability that a phrase ends with it."""
    count, spans = len(melody), spans_of(melody)
    edges = np.append(melody["beat"], melody["beat"][-1] + spans[-1])
    evidence = _ending_evidence(melody, spans)

    def odds(firsts: Array | int, stops: Array | int) -> Array:
        """Of phrases that run from these notes up to those."""
        bars = (edges[stops] - edges[firsts]) / melody["bar_beats"][firsts].clip(0.25)
        lengths = np.full(len(bars), _ODD_LENGTH)
        for number, value in _BARS.items():
            lengths[abs(bars - number) < 0.02] = value
        lengths = np.where(np.equal(stops, count), _BARS[3], lengths)  # a last note is any length
        crowding = _NOTES_WEIGHT * np.log2(np.subtract(stops, firsts) / _USUAL_NOTES) ** 2
        total: Array = lengths - crowding + evidence[np.subtract(stops, 1)]
        return total

    forward, backward = np.zeros((2, count + 1))
    for stop in range(1, count + 1):
        firsts = np.arange(max(stop - _MAX_NOTES, 0), stop)
        forward[stop] = np.logaddexp.reduce(forward[firsts] + odds(firsts, stop))
    for first in reversed(range(count)):
        stops = np.arange(first + 1, min(first + _MAX_NOTES, count) + 1)
        backward[first] = np.logaddexp.reduce(backward[stops] + odds(first, stops))
    probabilities: Array = np.exp(forward + backward - forward[-1])[1:].clip(0, 1)
    return probabilities


def _ending_evidence(melody: Table, spans: Array) -> Array:
    longer = np.log2(spans / np.median(around(spans, 4), axis=1))
    evidence = np.where(longer > 0, _LONGER, _SHORTER) * longer
    evidence += _REST * np.minimum(rests_after(melody), 1)
    strength = metrical_strength(melody)
    evidence += np.select([strength > 2, strength < 2], [_STRONG_BEAT, _OFF_BEAT], 0)
    evidence += _SQUARE * (bars_rounded_off(melody) > 1)
    if len(melody) > 2 * _OPENING_NOTES:
        runs = np.lib.stride_tricks.sliding_window_view(melody["key"], _OPENING_NOTES)
        repeated = (runs[_OPENING_NOTES:] == runs[0]).all(axis=1)
        evidence[_OPENING_NOTES - 1 : -_OPENING_NOTES] += _REPRISE * repeated
    return np.asarray(evidence)
