"""The pitch of each frame, and how periodic it is."""

import numpy as np
import scipy.fft

from smalti.base.arrays import Array
from smalti.base.compiled import kernel
from smalti.dsp.pitch import from_hertz

HIGHEST_HERTZ = 4500.0  # a little above the piano's top key
_YIN_THRESHOLD = 0.1
_TINY = 1e-30


def pitch_and_periodicity(frames: Array, rate: int) -> tuple[Array, Array]:
    """YIN (de Cheveigné and Kawahara, 2002), for periods of up to half a frame."""
    size = frames.shape[-1]
    rows = np.asarray(frames - frames.mean(axis=-1, keepdims=True), np.float32).reshape(-1, size)
    lags = size // 2 + 2
    padded = scipy.fft.next_fast_len(size + lags, real=True)
    bins = scipy.fft.rfft(rows, padded)
    bins *= bins.conj()
    products = scipy.fft.irfft(bins, padded, overwrite_x=True)
    found, scratch = np.empty((2, len(rows))), np.ones((3, lags))
    _periods(np.ascontiguousarray(rows), products, rate / HIGHEST_HERTZ - 0.5, scratch, found)
    periods, depths = found.reshape(2, *frames.shape[:-1])
    return from_hertz(rate / periods).clip(0, 127), (1 - depths).clip(0, 1)


@kernel
def _periods(frames: Array, products: Array, shortest: float, scratch: Array, found: Array) -> None:
    """Find each frame's period in samples, and how far it then is from repeating exactly."""
    difference, relative, dips, lags = scratch[0], scratch[1], scratch[2], scratch.shape[1]
    difference[0] = 0
    for row, frame in enumerate(frames):
        size, overlap, running = len(frame), 0.0, 0.0
        for sample in frame:
            overlap += 2.0 * sample * sample
        for lag in range(1, lags):
            overlap -= float(frame[lag - 1]) ** 2 + float(frame[size - lag]) ** 2
            difference[lag] = max(overlap - 2 * products[row, lag], 0.0) / (size - lag)
            running += difference[lag]
            relative[lag] = difference[lag] * lag / running if running > _TINY else 1.0
        deepest = 1.0
        for lag in range(1, lags - 1):
            before, here, after = relative[lag - 1], relative[lag], relative[lag + 1]
            dips[lag] = 1.0
            if before > here <= after and lag >= shortest:
                # A short period falls between lags, so judge a dip by the bottom of its parabola.
                bend = max(before - 2 * here + after, 1e-9)
                dips[lag] = max(here - (before - after) ** 2 / (8 * bend), 0.0)
                deepest = min(deepest, dips[lag])
        lag = 1
        while lag < lags - 2 and dips[lag] > deepest + _YIN_THRESHOLD:
            lag += 1
        left, middle, right = difference[lag - 1], difference[lag], difference[lag + 1]
        shift = (left - right) / (2 * max(left - 2 * middle + right, _TINY))
        found[0, row], found[1, row] = lag + min(max(shift, -0.5), 0.5), dips[lag]
