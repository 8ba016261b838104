"""Find where a note begins, or another sound breaks in, in a strand (frames by channels)."""

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Samples
from smalti.dsp.levels import decibels, rms
from smalti.dsp.pitch import to_hertz
from smalti.dsp.sustain import FADED_DB

_INTRUSION_BLOCK = 0.025
_STRUCK_RISE_DB, _HELD_RISE_DB = 4.5, 9.0
_STRIKE_WINDOW = 0.01
_STRIKE_LEAD = 0.006  # the sharpest rise comes this long after the hammer lands


def find_strike(samples: Samples, rate: int, pitch: float) -> tuple[float, float]:
    """Seconds to the most sudden rise, and how sudden it is, from 0 to 1.

    A gentle slope may come before it: the same string still ringing, or the mask's own echo.
    """
    period = _period(rate, pitch)
    window = round(np.ceil(_STRIKE_WINDOW * rate / period) * period)
    if len(samples) <= window:
        return 0.0, 0.0
    energy = np.cumsum(np.pad(np.square(samples, dtype=np.float64).sum(axis=1), (window + 1, 0)))
    windows = energy[window:] - energy[:-window]
    windows += 0.3 * windows.max() + 1e-30
    rises = windows[window:] / windows[:-window]
    strike = int(rises.argmax())
    sudden = np.interp(rises[strike], [1.3, 2.3], [0.0, 1.0])
    return max(strike / rate - _STRIKE_LEAD, 0.0), float(sudden)


def find_rise(samples: Samples, rate: int, pitch: float) -> float:
    """Seconds to the foot of the slope that leads up to a bowed, blown or sung note."""
    if len(samples) == 0:
        return 0.0
    # Looking back over a whole period keeps the level from rippling, and from rising early.
    period = max(round(_period(rate, pitch)), rate // 500)
    size = np.abs(samples[:, 0]) + np.abs(samples[:, -1])
    level = scipy.ndimage.maximum_filter1d(size, period, origin=(period - 1) // 2, mode="nearest")
    peak = level.max()
    before = level[: np.argmax(level >= 0.7 * peak) + 1]
    foot = before.min() + 0.22 * (peak - before.min())
    return max(float(np.flatnonzero(before <= foot)[-1]) / rate - 0.003, 0.0)


def find_intrusion(samples: Samples, rate: int, pitch: float, is_struck: bool) -> float | None:
    """Seconds of a steady part that pass before another sound shows in it, if one does."""
    period = _period(rate, pitch)
    block = round(np.ceil(_INTRUSION_BLOCK * rate / period) * period)
    if len(samples) < 5 * block:
        return None
    blocks = samples[: len(samples) // block * block].reshape(-1, block, samples.shape[1])
    views = (blocks, np.diff(blocks, axis=1))  # a drum or a hammer shows most in the treble
    levels = decibels(np.array([rms(view.reshape(len(view), -1)) for view in views]))
    if is_struck:  # it can only fall, and once it has faded the other notes are all that is left
        lowest = np.minimum.accumulate(np.maximum(levels[:, :-3], levels[:, 1:-2]), axis=1)
        faded = levels[0, :3].max() - levels[0, 3:] - FADED_DB
        excess = np.maximum(levels[:, 3:] - lowest - _STRUCK_RISE_DB, faded)
    else:
        excess = (levels - np.median(levels, axis=1, keepdims=True))[:, 3:] - _HELD_RISE_DB
    found = np.flatnonzero(excess.max(axis=0) > 0)
    return float(found[0] + 1) * block / rate if len(found) else None


def _period(rate: int, pitch: float) -> float:
    return rate / to_hertz(max(pitch, 21.0))
