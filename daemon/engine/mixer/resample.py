"""Band-limited reading of a clip at any speed, through a bank of windowed-sinc filters."""

import math

import numpy as np

from smalti.base.arrays import Array, Record
from smalti.base.native.arguments import record
from smalti.base.native.kernels import pointer, prefetch, realtime_kernel, stereo_dot
from smalti.daemon.engine.mixer.layout import CHUNK, MAX_STEP

# Each band serves steps up to its own. A faster step needs a lower cut-off and more taps.
_BAND_STEPS = (1.0, 1.1, 1.2, 1.34, 1.6, 2.0, 2.66, 4.0, 5.66, 8.0, 16.0, MAX_STEP)
FILTER_BANDS, FILTER_VALUES = len(_BAND_STEPS), 1 << 18
SCRATCH = (CHUNK + 64) * MAX_STEP  # frames of a clip that one chunk may read
BAND = record(("step", "f8"), ("taps", "i8"), ("phases", "i8"), ("first", "i8"))

_CUTOFF = 0.44  # of the slower of the two sample rates
_KAISER_BETA = 7.5
_PHASES = 512
_LINE = 64  # bytes
_USUAL_BANDS = 6


def design_filters(bands: Array, filters: Array) -> None:
    """Fill the mixer's filter bank. Control side."""
    first = 0
    for band, step in enumerate(_BAND_STEPS):
        taps, phases = 16 * math.ceil(1.49 * step), round(_PHASES / step)
        offsets = np.arange(taps) - (taps // 2 - 1) - np.arange(phases + 1)[:, None] / phases
        window = np.i0(_KAISER_BETA * np.sqrt((1 - (2 * offsets / taps) ** 2).clip(0)))
        weights = np.sinc(2 * _CUTOFF / step * offsets) * window
        weights /= weights.sum(axis=1, keepdims=True)
        filters[first : first + weights.size] = weights.ravel()
        bands[band] = (step, taps, phases, first)
        first += weights.size


@realtime_kernel
def resample(state: Record, source: Record, step: float, count: int) -> None:
    """Read `count` frames into `state.resampled`, unscaled, and move the source on."""
    step = min(max(step, -MAX_STEP), MAX_STEP)
    position = source.position
    source.position = position + step * count
    if step == 1.0 and position == math.floor(position):
        _unpack(source, int(position), count, state.resampled)
        return

    number = 0
    while number < FILTER_BANDS - 1 and state.bands[number].step < abs(step):
        number += 1
    band = state.bands[number]
    taps, phases = band.taps, band.phases
    first = math.floor(min(position, source.position))
    _unpack(source, first - taps // 2 + 1, int(abs(step) * count) + taps + 2, state.scratch)

    weights = np.int64(state.filters.ctypes.data) + 4 * band.first
    left, right = np.int64(state.scratch[0].ctypes.data), np.int64(state.scratch[1].ctypes.data)
    resampled = state.resampled
    place, stride = int((position - first) * 2.0**32), int(step * 2.0**32)  # fixed point
    for n in range(count):
        offset = 4 * (place >> 32)
        phase = ((place & 0xFFFFFFFF) * phases + 0x80000000) >> 32
        pair = stereo_dot(weights + 4 * taps * phase, left + offset, right + offset, taps)
        resampled[0, n], resampled[1, n] = pair
        place += stride


@realtime_kernel
def fetch_filters(state: Record) -> None:
    """The filters leave the cache between callbacks, and load faster in order than on demand."""
    first = np.int64(state.filters.ctypes.data)
    for address in range(first, first + 4 * state.bands[_USUAL_BANDS].first, _LINE):
        prefetch(address)


@realtime_kernel
def fetch_audio(source: Record, count: int) -> None:
    """Prefetch the next `count` frames, so that reading them causes no cache miss."""
    first = np.int64(source.audio) + 2 * source.channels * int(source.position)
    size = 2 * source.channels * (int(min(source.step, 2.0) * count) + 16)
    for address in range(first, first + size, _LINE):
        prefetch(address)


@realtime_kernel
def _unpack(source: Record, first: int, count: int, into: Array) -> None:
    """Frames as two rows of floats. This is the bounds check: outside the clip is silence."""
    low = min(max(-first, 0), count)
    high = min(max(source.frames - first, low), count)
    left, right = pointer(into[0].ctypes.data, np.float32), pointer(into[1].ctypes.data, np.float32)
    audio, bias = pointer(source.audio, np.int16), np.float32(source.bias)
    for n in range(low):
        left[n] = right[n] = 0
    if source.channels == 2:
        for n in range(low, high):
            left[n] = np.float32(audio[2 * (first + n)]) - bias
            right[n] = np.float32(audio[2 * (first + n) + 1]) - bias
    else:
        for n in range(low, high):
            left[n] = right[n] = np.float32(audio[first + n]) - bias
    for n in range(high, count):
        left[n] = right[n] = 0
