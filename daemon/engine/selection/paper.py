"""Dannenberg's selection (2006): the whole unit most like the concurrency, by five terms."""

import math
from collections.abc import Sequence

import numpy as np

from smalti.base.native.arguments import Packed
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine import compiled
from smalti.daemon.engine.selection.catalog import Catalog
from smalti.daemon.engine.selection.chooser import key_mask
from smalti.daemon.engine.selection.similarity import Target, Units
from smalti.dsp.pitch import class_set
from smalti.presets.schema import LayerSettings


class PaperChooser:
    def __init__(self, catalog: Catalog, settings: LayerSettings) -> None:
        self._settings, corpus = settings, catalog.corpus
        self._sound_sets = corpus.sound_sets
        order = catalog.index.partition_units
        self._rows = np.argsort(order)
        units = corpus.units[order]
        pitched = units["members"] > 0
        tops = corpus.members[(units["first_member"] + units["members"] - 1)[pitched]]
        facts = np.zeros((3, len(units)), np.int32)
        facts[:, pitched] = [
            catalog.sounds[name][tops] for name in ("key", "sound_set", "instrument")
        ]
        lengths = np.log(np.maximum(units["end"] - units["start"], 1e-3))
        self._last_used = np.full(len(units), -1, np.int64)
        self._sets_on, self._keys = np.ones(len(self._sound_sets), bool), np.zeros(2, np.uint64)
        self._units = Packed(
            Units(
                catalog.index,
                facts[0],
                facts[1],
                facts[2],
                lengths,
                self._last_used,
                self._sets_on,
                self._keys,
            )
        )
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
        self._sets_on[:] = [sets[name].on for name in self._sound_sets]
        self._keys[:] = key_mask(keys)
        return compiled.most_similar(self._units, Target(*target, *terms))

    def use(self, unit: int) -> None:
        row = self._rows[unit]
        self._undo = (row, self._last_used[row])
        self._last_used[row] = self._count
        self._count += 1

    def take_back(self) -> None:
        """Forget the last use, so that the choice can be revised."""
        row, self._last_used[row] = self._undo
        self._count -= 1
