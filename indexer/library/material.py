"""All the notes of a corpus that is being joined, and their audio."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from smalti.base.arrays import Array, Samples, Table
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import Hold, Recording

_OPEN_AT_ONCE = 16


class Material:
    """`source` gives the corpus that holds a recording now, and the recording's number there."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        tables: Sequence[Mapping[str, Table]],
        source: Callable[[int], tuple[Corpus, int]],
    ) -> None:
        self.notes, self.traits = (
            np.concatenate([own[n] for own in tables]) for n in ("notes", "traits")
        )
        counts = [len(own["notes"]) for own in tables]
        self.firsts: Array = np.cumsum([0, *counts])  # each recording's first note
        self.notes["recording"] = np.repeat(np.arange(len(tables)), counts)
        self.is_sampled: Array = np.repeat([r.kind == "note" for r in recordings], counts)
        holds = [own["regions"]["hold"][0] if "regions" in own else Hold.FREELY for own in tables]
        self.holds: Array = np.repeat(holds, counts)
        self._source = functools.lru_cache(_OPEN_AT_ONCE)(source)

    def close(self) -> None:
        self._source.cache_clear()

    def notes_of(self, instrument: int) -> Array:
        """Those that have audio."""
        return np.flatnonzero((self.traits["instrument"] == instrument) & (self.notes["clip"] >= 0))

    def format_of(self, note: int) -> tuple[int, int]:
        """Its rate and its channels."""
        corpus, clip = self._clip(note)
        return int(corpus.clips["rate"][clip]), int(corpus.clips["channels"][clip])

    def read(self, note: int, start: float, end: float) -> tuple[Samples, float]:
        """As much of a note's clip as lies between two times, and the time of its first frame."""
        corpus, clip = self._clip(note)
        rate, origin = int(corpus.clips["rate"][clip]), float(corpus.clips["start"][clip])
        first, stop = (max(round((time - origin) * rate), 0) for time in (start, end))
        return corpus.read(clip, first, stop), origin + first / rate

    def _clip(self, note: int) -> tuple[Corpus, int]:
        corpus, number = self._source(int(self.notes["recording"][note]))
        return corpus, int(corpus.recording_clips[number] + self.notes["clip"][note])
