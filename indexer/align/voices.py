"""Follow the loudness of each key through the mix, by score-informed matrix factorization."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.indexer.align.features import templates
from smalti.indexer.align.spectra import BANDS, FPS, Spectra

BLOCK = 3000  # frames that share one timbre for each key
EARLY, RING = 0.25, 0.3  # seconds by which a key may sound outside its notes
ROUNDS = 12
_TINY = 1e-9


class Voices:
    """The amplitude of each key of `notes` in each frame."""

    def __init__(self, spectra: Spectra, notes: Table) -> None:
        starts = np.maximum((notes["onset"] - EARLY) * FPS, 0).astype(int)
        stops = np.minimum((notes["offset"] + RING) * FPS, len(spectra)).astype(int)
        keys, columns = np.unique(notes["key"], return_inverse=True)
        self._column = np.zeros(128, int)
        self._column[keys] = np.arange(len(keys))
        self._first, stop = int(starts.min()), int(stops.max())
        self._levels = np.zeros((stop - self._first, len(keys)), np.float32)
        for start, end, column in zip(starts, stops, columns, strict=True):
            self._levels[start - self._first : end - self._first, column] = 1
        blocks = max(round(len(self._levels) / BLOCK), 1)
        heard = np.array_split(spectra.sustain[self._first : stop], blocks)
        for levels, bands in zip(np.array_split(self._levels, blocks), heard, strict=True):
            used = levels.any(axis=0)
            shapes = templates()[keys[used]] ** 2
            levels[:, used] = _factorize(bands.astype(np.float32) ** 2, shapes, levels[:, used])

    def at(self, frames: Array, keys: Array) -> Array:
        """Amplitudes at `frames` of `keys`, which broadcast against each other."""
        rows = np.clip(frames - self._first, 0, len(self._levels) - 1)
        return np.asarray(self._levels[rows, self._column[keys]] * (frames >= 0))


def _factorize(heard: Array, shapes: Array, allowed: Array) -> Array:
    """Multiplicative updates for the Kullback–Leibler divergence, under which zeros stay zero."""
    shapes = np.vstack([shapes, np.ones(BANDS, np.float32)])  # a flat one takes up the noise
    levels = np.hstack([allowed, np.full((len(allowed), 1), 0.1, np.float32)])
    heard = heard + 1e-6
    for done in range(ROUNDS):
        shapes += _TINY
        shapes /= shapes.sum(axis=1, keepdims=True)
        levels *= (heard / (levels @ shapes + _TINY)) @ shapes.T
        if 2 <= done < ROUNDS - 1:  # learn timbres only once the levels are roughly right
            shapes[:-1] *= (levels.T @ (heard / (levels @ shapes + _TINY)))[:-1]
    return np.asarray(levels[:, :-1])
