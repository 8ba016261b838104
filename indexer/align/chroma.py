"""Recordings and scores as pitch classes, at whatever frame length a search can afford."""

import functools

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.pitch import to_hertz
from smalti.indexer.align.features import peaks, sustained, templates, unit
from smalti.indexer.align.spectra import BAND_KEYS, CHUNK, FPS, Spectra

TICK = 0.05  # seconds
STRIKE = 0.3  # a note counts double for this long, since most sounds are loudest when new
TONELESS = 0.25  # noise has little contrast between classes, and should match nothing


@functools.cache
def _fold() -> Array:
    """Bands by pitch classes."""
    # Not `chroma_stft`: a second transform takes 15 times as long as folding the bands we have.
    from librosa import filters

    fold = getattr(filters, "pitch_to_chroma", None) or filters.cq_to_chroma  # before librosa 1.1
    classes = fold(len(BAND_KEYS), fmin=to_hertz(float(BAND_KEYS[0])))
    # Above the treble staff there are mostly overtones, and below the bass staff the bands blur.
    weights = np.interp(BAND_KEYS, [28, 48, 84, 108], [0, 1, 1, 0.1])
    return np.ascontiguousarray((classes * weights).T, np.float32)


class Chroma:
    """Running sums of pitch-class levels, from which frames of any length are quickly made."""

    def __init__(self, ticks: Array, start: float = 0.0, softness: float = 1e-3) -> None:
        centred = ticks - ticks.mean(axis=1, keepdims=True)
        self._sums = np.cumsum(np.vstack([np.zeros(12), centred]), axis=0)
        self._softness = softness
        self.start = start
        self.seconds = len(ticks) * TICK

    @classmethod
    def of_recording(cls, spectra: Spectra) -> "Chroma":
        count = len(spectra)
        chunks = (sustained(spectra, at, min(at + CHUNK, count)) for at in range(0, count, CHUNK))
        frames = np.concatenate([chunk @ _fold() for chunk in chunks])
        size = round(TICK * FPS)
        frames = np.pad(frames, ((0, -count % size), (0, 0)))
        return cls(frames.reshape(-1, size, 12).mean(axis=1), softness=TONELESS)

    @classmethod
    def of_score(cls, notes: Table) -> "Chroma":
        start = float(notes["onset"].min())
        first = np.rint((notes["onset"] - start) / TICK).astype(int)
        stop = np.maximum(np.rint((notes["offset"] - start) / TICK).astype(int), first + 2)
        classes = (peaks(templates()) @ _fold())[notes["key"]].astype(float)
        changes = np.zeros((stop.max() + 1, 12))
        for end in (stop, np.minimum(stop, first + round(STRIKE / TICK))):
            np.add.at(changes, first, classes)
            np.subtract.at(changes, end, classes)
        ticks = np.cumsum(changes[:-1], axis=0)
        # A rest holds the chord before it, as a hall or a pedal does. Silence matches anything.
        latest = np.maximum.accumulate(np.arange(len(ticks)) * (ticks.sum(axis=1) > 1e-6))
        return cls(unit(ticks[latest], 1e-4), start)

    def frames(self, seconds: float) -> Array:
        """Frames of this length with mean 0, and norm 1 where they have a clear pitch."""
        count = max(round(self.seconds / seconds), 1)
        edges = np.minimum(np.arange(count + 1) * seconds / TICK, len(self._sums) - 1)
        whole = np.minimum(edges.astype(int), len(self._sums) - 2)
        below, above = self._sums[whole], self._sums[whole + 1]
        sums = below + (edges - whole)[:, None] * (above - below)
        return unit(np.diff(sums, axis=0) * TICK / seconds, self._softness).astype(np.float32)
