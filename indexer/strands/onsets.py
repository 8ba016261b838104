"""Find the moment at which a note begins, in a stretch of its strand (frames by channels)."""

import numpy as np
import scipy.ndimage

from smalti.corpus.arrays import Samples
from smalti.corpus.pitch import to_hertz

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


def _period(rate: int, pitch: float) -> float:
    return rate / to_hertz(max(pitch, 21.0))
