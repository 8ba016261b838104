"""Dannenberg's selection (2006): the whole unit most like the concurrency, by five terms."""

import math
from collections.abc import Sequence

import numpy as np

from smalti.base.arrays import Array
from smalti.base.compiled import kernel
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.selection.catalog import Catalog, Index
from smalti.daemon.engine.selection.chooser import key_mask
from smalti.daemon.engine.selection.units import bits
from smalti.dsp.pitch import class_set
from smalti.presets.schema import LayerSettings

_LONG_ENOUGH = 0.1  # a unit gains nothing by outlasting its target by more than this log ratio


class PaperChooser:
    def __init__(self, catalog: Catalog, settings: LayerSettings) -> None:
        self._index, self._settings, corpus = catalog.index, settings, catalog.corpus
        self._sound_sets = corpus.sound_sets
        order = catalog.index.partition_units
        self._rows = np.argsort(order)
        units = corpus.units[order]
        pitched = units["members"] > 0
        tops = corpus.members[(units["first_member"] + units["members"] - 1)[pitched]]
        # By partition, like the index: each unit's top key, that note's sound set and instrument,
        # and the unit's length.
        self._tops, self._sets, self._players = np.zeros((3, len(units)), np.int32)
        self._tops[pitched] = catalog.sounds["key"][tops]
        self._sets[pitched] = catalog.sounds["sound_set"][tops]
        self._players[pitched] = catalog.sounds["instrument"][tops]
        self._lengths = np.log(np.maximum(units["end"] - units["start"], 1e-3))
        self._last_used = np.full(len(units), -1, np.int64)
        self._count = 0
        self._undo = (0, -1)

    def choose(
        self, keys: Sequence[int], seconds: float = 0.0, instrument: int = ANY_INSTRUMENT
    ) -> int:
        """The best unit with `instrument` on top, or -1. With no `seconds`, duration is ignored."""
        weights, sets = self._settings.paper, self._settings.sets
        duration = weights.duration if seconds else 0.0
        terms = (weights.pitch, weights.pitch_class, weights.top_note, duration, weights.recency)
        target = (class_set(keys), max(keys), math.log(seconds or 1), self._count, instrument)
        sets_on = np.array([sets[name].on for name in self._sound_sets])
        facts = (self._tops, self._sets, self._players, self._lengths, self._last_used)
        mask = np.array(key_mask(keys), np.uint64)
        return _search(self._index, facts, sets_on, np.array(terms, float), mask, target)

    def use(self, unit: int) -> None:
        row = self._rows[unit]
        self._undo = (row, self._last_used[row])
        self._last_used[row] = self._count
        self._count += 1

    def take_back(self) -> None:
        """Forget the last use, so that the choice can be revised."""
        row, self._last_used[row] = self._undo
        self._count -= 1


@kernel
def _f_score(shared: int, one: int, other: int) -> float:
    return 2 * shared / (one + other)


@kernel
def _search(
    index: Index,
    facts: tuple[Array, Array, Array, Array, Array],
    sets_on: Array,
    weights: Array,
    keys: Array,
    target: tuple[int, int, float, int, int],
) -> int:
    """Try the best partition first, and then only those that could still hold a better unit."""
    tops, sets, players, lengths, last_used = facts
    classes, top, length, count, instrument = target
    size, class_count = bits(keys[0]) + bits(keys[1]), bits(classes)
    similarity = np.empty(len(index.partitions))
    for n, other in enumerate(index.partitions):
        similarity[n] = _f_score(bits(other & classes), bits(other), class_count)
    nearest = int(similarity.argmax())
    most_besides = weights[0] + weights[2] + _LONG_ENOUGH * weights[3] + weights[4]
    best, highest = -1, -np.inf
    for turn in range(-1, len(similarity)):
        n = nearest if turn < 0 else turn
        if turn == nearest or weights[1] * similarity[n] + most_besides < highest:
            continue
        other = index.partitions[n]
        for row in range(index.partition_starts[other], index.partition_starts[other + 1]):
            low, high = index.partition_keys[row, 0], index.partition_keys[row, 1]
            shared = bits(low & keys[0]) + bits(high & keys[1])
            since = count - last_used[row] - 1
            score = weights[0] * _f_score(shared, bits(low) + bits(high), size)
            score += weights[1] * similarity[n]
            score += weights[2] * (1.0 if tops[row] == top else 0.5 * ((tops[row] - top) % 12 == 0))
            score += weights[3] * min(_LONG_ENOUGH, lengths[row] - length)
            score += weights[4] * (1.0 if last_used[row] < 0 or since == 0 else 1 - 1 / since)
            unit = index.partition_units[row]
            allowed = sets_on[sets[row]] and (instrument < 0 or players[row] == instrument)
            if allowed and (score > highest or (score == highest and unit < best)):
                best, highest = unit, score
    return best
