"""What the transcriber sees: for each key in each frame, the spectrum at places related to it.

The places are the key's own partials, the notes whose partial it might be, and their partials.
They move with the key, so that what is learnt about one key holds for all.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array, Samples
from smalti.dsp.levels import decibels
from smalti.dsp.pitch import from_hertz, to_hertz
from smalti.dsp.stft import Stft

RATE, HOP = 16_000, 400
HOP_SECONDS = HOP / RATE
KEYS = np.arange(24, 103)
CONTEXT = 4  # frames on each side that a frame's evidence draws on
WINDOW = 2048

_STFT = Stft(RATE, WINDOW, HOP)
_LOWEST_BAND, _BANDS = -12, 3 * 164  # thirds of a semitone, with room for every place of every key
_RANGE_DB, _SILENCE_DB = 66.0, -180.0
_PARTIALS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
_RELATIVES = [1 / 6, 1 / 5, 1 / 4, 1 / 3, 2 / 5, 1 / 2, 3 / 5, 2 / 3, 3 / 4, 4 / 5, 5 / 4, 4 / 3]
_RELATIVES += [3 / 2, 5 / 3, 7 / 3, 5 / 2, 7 / 2, 9 / 2]
_NEIGHBOURS = [partial * 2 ** (side / 12) for partial in (1, 2, 3) for side in (-1, 1)]


def _bands(ratios: list[float] | list[int], beside: int = 0) -> Array:
    """Keys by ratios: the band in which each place lies."""
    above = np.rint(36 * np.log2(ratios)).astype(int) + beside
    return np.asarray(np.add.outer(3 * (KEYS - _LOWEST_BAND), above))


_WIDE = _bands(_PARTIALS + _RELATIVES + _NEIGHBOURS)
_NEAR = _bands([*_PARTIALS[:6], 1 / 3, 1 / 2, 3 / 2])
_FINE = np.hstack([_bands([1 / 2, 1, 2, 3, 4], side) for side in (-1, 0, 1)])
_FLOOR = _bands([1 / 2, 1, 2, 4, 8])


def passages(blocks: Iterable[Samples], tuning_cents: float) -> Iterator[Array]:
    """The band levels of mono blocks at RATE, in batches with CONTEXT more frames at each end."""
    waiting = silence = np.full((CONTEXT, 3, _BANDS), _SILENCE_DB, np.float32)
    batches = (_band_levels(frames, tuning_cents) for frames in _STFT.stream(blocks))
    for levels in itertools.chain(batches, [silence]):
        waiting = np.concatenate([waiting, levels])
        if len(waiting) > 2 * CONTEXT:
            yield waiting
            waiting = waiting[-2 * CONTEXT :]


def _peaks(magnitudes: Array) -> tuple[Array, Array, Array]:
    """The frame, pitch and height of every peak."""
    left, middle, right = magnitudes[:, 1:-2], magnitudes[:, 2:-1], magnitudes[:, 3:]
    where = np.nonzero((middle > left) & (middle >= right))
    left, middle, right = left[where], middle[where], right[where]
    place = where[1] + 2 + 2 * (right - left) / (left + 2 * middle + right)
    return where[0], from_hertz(place * RATE / WINDOW), middle


def _band_levels(samples: Array, tuning_cents: float) -> Array:
    """Frames by three by bands, in dB: the peaks alone, the whole spectrum, and its floor."""
    magnitudes = _STFT.magnitudes(samples)
    frames, pitches, heights = _peaks(magnitudes)
    bands = np.rint(3 * (pitches - tuning_cents / 100 - _LOWEST_BAND)).astype(int)
    levels = np.zeros((len(magnitudes), 3, _BANDS), np.float32)
    np.maximum.at(levels.reshape(-1), frames * 3 * _BANDS + bands, heights)
    hertz = to_hertz(_LOWEST_BAND + tuning_cents / 100 + np.arange(_BANDS) / 3)
    bins = np.rint(hertz * WINDOW / RATE).astype(int).clip(0, WINDOW // 2)
    levels[:, 1] = np.maximum(magnitudes[:, bins], levels[:, 0])
    logs = np.log(magnitudes + np.float32(1e-9))
    levels[:, 2] = np.exp(scipy.ndimage.uniform_filter1d(logs, 21)[:, bins])
    return decibels(levels + np.float32(1e-9), _SILENCE_DB)


def evidence(levels: Array) -> tuple[Array, Array]:
    """Frames by KEYS, true where a key might be sounding, and a row of evidence for each such.

    `levels` has CONTEXT more frames at each end, which get no rows and are not counted.
    """
    top = scipy.ndimage.maximum_filter1d(levels[:, 0].max(axis=1), 2 * CONTEXT + 1).clip(-110)
    scaled = np.maximum((levels - top[:, None, None]) / _RANGE_DB + 1, 0)
    wide, whole = (scipy.ndimage.maximum_filter1d(scaled[:, which], 3) for which in (0, 1))
    slow = scipy.ndimage.uniform_filter1d(wide, 5, axis=0)
    own = wide[CONTEXT:-CONTEXT, _WIDE[:, :3]]
    is_candidate = (own[..., 0] > 0.55) | ((own[..., 1] > 0.55) & (own[..., 2] > 0.5))
    frames, keys = np.nonzero(is_candidate)
    now = frames[:, None] + CONTEXT

    def change(later: int) -> Array:
        gain = (top[now + later] - top[now]) / _RANGE_DB
        moved = whole[now + later, _NEAR[keys]] - whole[now, _NEAR[keys]] + gain
        return np.asarray(2 * moved.clip(-0.5, 0.5))

    columns = [
        wide[now, _WIDE[keys]],
        slow[now, _WIDE[keys]],
        scaled[now, 0, _FINE[keys]],
        scaled[now, 2, _FLOOR[keys]],
        *(change(later) for later in (-CONTEXT, -2, 2)),
        np.cos(np.outer(keys, [1, 2, 3]) * np.pi / len(KEYS)),
    ]
    return is_candidate, np.hstack(columns, dtype=np.float32)
