"""The spectra of recorded notes near their ends, as they will be once the notes are tuned."""

import numpy as np

from smalti.base.arrays import Array
from smalti.dsp.levels import power_decibels
from smalti.dsp.mono import to_mono
from smalti.dsp.pitch import from_hertz
from smalti.dsp.stft import Stft, frame_size
from smalti.studio.express.note_pool import NotePool

HEAD, MIDDLE, TAIL = range(3)

_INSET_SECONDS = 0.04  # from a note's ends to the middles of its head and tail
_KEYS = np.arange(0, 136, 0.5)
# Bands of about equal width to the ear, from 100 Hz to 8 kHz. Each spans two steps.
_EDGES = from_hertz(np.geomspace(800, 8700, 30) - 700)
_FLOOR = 1e-6  # of a spectrum's power


class NoteSpectra:
    """Only the given rows of the note pool are read."""

    def __init__(self, pool: NotePool, units: Array) -> None:
        self._pitches, self._rows = pool.solo["pitch"], np.zeros(len(pool), int)
        self._rows[units] = np.arange(len(units))
        # The share of the power that lies under each of _KEYS, so that a shift only moves edges.
        self._under = np.array([_shares_under(pool, unit) for unit in units])

    def tuned(self, units: Array, place: Array | int, key: int) -> Array:
        """Units by bands: levels in dB about their mean, at HEAD, MIDDLE or TAIL."""
        edges = _EDGES - (key - self._pitches[units])[:, None]
        steps = np.rint(2 * edges).astype(int).clip(0, len(_KEYS) - 1)
        under = self._under[self._rows[units][:, None], np.reshape(place, (-1, 1)), steps]
        levels = power_decibels(under[:, 2:] - under[:, :-2] + _FLOOR)
        return np.asarray(levels - levels.mean(axis=1, keepdims=True))


def distances(first: Array, second: Array) -> Array:
    """The RMS difference in dB between spectra."""
    return np.asarray(np.sqrt(np.mean((first - second) ** 2, axis=-1)))


def _shares_under(pool: NotePool, unit: int) -> Array:
    clip, row, seconds = pool.clip[unit], pool.solo[unit], pool.seconds[unit]
    rate, start = pool.corpus.clips[["rate", "start"]][clip].item()
    size, inset = frame_size(rate), min(_INSET_SECONDS, seconds / 2)
    frames = np.zeros((3, size), np.float32)
    for frame, time in zip(frames, (inset, seconds / 2, seconds - inset), strict=True):
        first = max(round((row["onset"] + time - start) * rate) - size // 2, 0)
        samples = to_mono(pool.corpus.read(clip, first, first + size))
        frame[: len(samples)] = samples
    stft = Stft.for_frames(frames, rate)
    power, hertz = stft.band_power(frames), stft.band_hertz
    totals, keys = power.cumsum(axis=1, dtype=float) + 1e-30, from_hertz(hertz)
    return np.array([np.interp(_KEYS, keys, total / total[-1]) for total in totals])
