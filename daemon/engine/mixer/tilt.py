"""Make a voice brighter or darker, at the same loudness."""

import math

import numpy as np

from smalti.base.arrays import Record
from smalti.base.native.kernels import pointer, realtime_kernel
from smalti.dsp.levels import NEPERS_PER_DB
from smalti.dsp.shelf import MAX_TILT_DB, PIVOT, shelf_power


@realtime_kernel
def apply_tilt(state: Record, head: Record, tilt_db: float, ratio: float, count: int) -> None:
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
    for side in range(source.channels):
        samples = pointer(state.resampled[side].ctypes.data, np.float32)
        memories = pointer(state.scratch[0].ctypes.data, np.float32)
        # In three passes, so that the one that cannot be done in vectors is as short as can be.
        for n in range(count):
            # The offset keeps the filter out of the denormal numbers, which are very slow.
            memories[n] = (share + share) * samples[n] + np.float32(1e-12)
        memory = head.shelf[side]
        for n in range(count):
            memories[n], memory = memory, kept * memory + memories[n]
        head.shelf[side] = memory
        for n in range(count):
            samples[n] = high * samples[n] + low * (
                memories[n] + share * (samples[n] - memories[n])
            )
