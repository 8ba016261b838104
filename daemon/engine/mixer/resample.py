"""Band-limited reading of a clip at any speed, through a bank of windowed-sinc filters."""

import math

import numpy as np

from smalti.base.arrays import Array, Record
from smalti.base.native.arguments import record
from smalti.base.native.kernels import eight_dots, pointer, prefetch, realtime_kernel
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
_USUAL_BANDS, _USUAL_TAPS = 6, 32


def design_filters(bands: Array, filters: Array) -> None:
    """Fill the mixer's filter bank. Control side."""
    first = -filters.ctypes.data % _LINE // 4  # so that no vector straddles two cache lines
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
    """Read `count` frames into `state.resampled`, a row a channel, and move the source on."""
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

    place, stride = int((position - first) * 2.0**32), int(step * 2.0**32)  # fixed point
    rows, starts = (
        pointer(state.offsets[0].ctypes.data, np.int32),
        pointer(state.offsets[1].ctypes.data, np.int32),
    )
    for n in range(count + -count % 8):  # the few too many are read from nearby, and not used
        fraction = np.int32((place >> 16) & 0xFFFF)
        rows[n] = np.int32(np.int32(fraction * phases + 0x8000) >> 16) * np.int32(4 * taps)
        starts[n] = 4 * (place >> 32)
        place += stride
    for side in range(source.channels):
        _filter(state, side, np.int64(state.filters.ctypes.data) + 4 * band.first, taps, count)


@realtime_kernel
def _filter(state: Record, side: int, weights: int, taps: int, count: int) -> None:
    samples, results = state.scratch[side].ctypes.data, state.resampled[side].ctypes.data
    rows, starts = state.offsets[0].ctypes.data, state.offsets[1].ctypes.data
    for at in range(0, 4 * count, 32):  # in bytes
        if taps == _USUAL_TAPS:  # the same, but as a constant it is unrolled
            eight_dots(weights, rows + at, samples, starts + at, _USUAL_TAPS, results + at)
        else:
            eight_dots(weights, rows + at, samples, starts + at, taps, results + at)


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
    """A row of floats for each channel. This is the bounds check: outside the clip is silence."""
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
            left[n] = np.float32(audio[first + n]) - bias
    for n in range(high, count):
        left[n] = right[n] = 0
