"""Make a voice brighter or darker, at the same loudness."""

import math

import numpy as np

from smalti.base.arrays import Array, Record
from smalti.base.native.kernels import realtime_kernel
from smalti.dsp.levels import NEPERS_PER_DB
from smalti.dsp.shelf import MAX_TILT_DB, PIVOT, shelf_power


@realtime_kernel
def apply_tilt(head: Record, tilt_db: float, ratio: float, sides: Array, count: int) -> None:
    """Filter a chunk that `head` has read, in place, by its source's tilt and this much more."""
    source = head.source
    if source.centre == 0:
        return
    treble = math.exp(NEPERS_PER_DB * min(max(source.tilt + tilt_db, -MAX_TILT_DB), MAX_TILT_DB))
    corner = PIVOT * source.centre * abs(source.step) * ratio * math.sqrt(treble)
    warped = math.tan(math.pi * min(corner, 0.45))
    spread = 2.0**source.spread
    size = math.sqrt((shelf_power(spread, treble) + shelf_power(1 / spread, treble)) / 2)
    # A one-pole low-pass in trapezoidal form, whose corner may move from chunk to chunk.
    share, kept = np.float32(warped / (1 + warped)), np.float32((1 - warped) / (1 + warped))
    high, low = np.float32(treble / size), np.float32((1 - treble) / size)
    left, right = head.shelf[0], head.shelf[1]
    for n in range(count):
        one, other = sides[0, n], sides[1, n]
        sides[0, n] = high * one + low * (left + share * (one - left))
        sides[1, n] = high * other + low * (right + share * (other - right))
        # The offset keeps the filter out of the denormal numbers, which are very slow.
        left = kept * left + ((share + share) * one + np.float32(1e-12))
        right = kept * right + ((share + share) * other + np.float32(1e-12))
    head.shelf[0], head.shelf[1] = left, right
