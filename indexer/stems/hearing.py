"""How much of each track's sound the parts of a score explain."""

import copy
from collections.abc import Iterable, Sequence

import numpy as np
import scipy.optimize

from smalti.base.arrays import Array, Table
from smalti.indexer.align.evidence import mean_levels
from smalti.indexer.align.features import mixed, peaks, templates, unit
from smalti.indexer.align.spectra import Spectra, spectra_of
from smalti.indexer.audio.decode import Audio

_STEP_SECONDS = 0.12
_MAX_STEPS = 4000  # spread over a take, however long it is
_CONTRAST = 1.5  # the power to which levels are raised, so that bleed counts for little
_QUIET = 0.7  # of the loud level: what a microphone hears while its player rests is under this
_SPEAKING_SECONDS = 0.4  # of a note, which is all that a struck one may have


class Hearing:
    """A least-squares fit of each track's partials by the parts. The notes are on its clock."""

    def __init__(self, tracks: Sequence[Audio], notes: Table, tuning_cents: float) -> None:
        self.parts: list[int] = np.unique(notes["part"]).tolist()
        first, last = notes["onset"].min(), notes["offset"].max()
        count = int(np.clip((last - first) / _STEP_SECONDS, 1, _MAX_STEPS))
        times = first + (np.arange(count) + 0.5) * (last - first) / count
        written = np.stack([_predicted(notes[notes["part"] == p], times) for p in self.parts])
        self._products = (written @ written.T).astype(float)
        self._agreements = np.zeros((len(tracks), len(self.parts)))
        self.strengths = np.zeros((len(tracks), len(notes)))  # of each note in each track
        for number, track in enumerate(tracks):
            # Spectra live as long as their audio, and those of many tracks would fill the memory.
            spectra = spectra_of(copy.copy(track), tuning_cents)
            heard = _partials(spectra, times - _STEP_SECONDS / 2, times + _STEP_SECONDS / 2)
            self._agreements[number] = written @ unit(heard.ravel())
            self.strengths[number] = _strengths(spectra, notes)

    def explained(self, track: int, parts: Iterable[int]) -> float:
        """The share of a track's partials, from 0 to 1, that these parts explain together."""
        rows, weights = self._fit(track, parts)
        return float(weights @ self._agreements[track, rows])

    def levels(self, track: int) -> Array:
        """How strongly each part sounds in a track, while it plays."""
        return self._fit(track, self.parts)[1]

    def _fit(self, track: int, parts: Iterable[int]) -> tuple[list[int], Array]:
        if not (rows := [self.parts.index(part) for part in parts]):
            return rows, np.zeros(0)
        products = self._products[np.ix_(rows, rows)]
        # The ridge makes parts in unison share their sound, where one might have taken it all.
        root = np.linalg.cholesky(products + np.diag(0.02 * products.diagonal() + 1e-6))
        target = np.linalg.solve(root, self._agreements[track, rows])
        return rows, scipy.optimize.nnls(root.T, target)[0]


def _predicted(notes: Table, times: Array) -> Array:
    """The partials of some notes at each of `times`, in one row."""
    sounding = np.zeros((len(times), 128), bool)
    firsts, stops = (np.searchsorted(times, notes[edge]) for edge in ("onset", "offset"))
    for first, stop, key in zip(firsts, stops, notes["key"], strict=True):
        sounding[first:stop, key] = True
    return np.asarray(peaks(mixed(sounding, templates())) ** _CONTRAST).ravel()


def _partials(spectra: Spectra, starts: Array, ends: Array) -> Array:
    levels = mean_levels(spectra, starts, ends)
    norms = np.hypot(np.linalg.norm(levels, axis=1, keepdims=True), _QUIET * spectra.loud)
    return np.asarray((peaks(levels) / norms) ** _CONTRAST)


def _strengths(spectra: Spectra, notes: Table) -> Array:
    ends = np.minimum(notes["offset"], notes["onset"] + _SPEAKING_SECONDS)
    shapes = unit(peaks(templates()) ** _CONTRAST)[notes["key"]]
    return np.asarray(np.sum(_partials(spectra, notes["onset"], ends) * shapes, axis=1))
