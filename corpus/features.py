"""Features of batches of mono frames, shared by the indexer and by live input.

Every function takes an array whose last axis is a frame's samples, or a frame's spectrum.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from smalti.corpus.arrays import Array
from smalti.corpus.compiled import kernel
from smalti.corpus.pitch import from_hertz

SILENCE_DB = -120.0
HIGHEST_HERTZ = 4500.0  # a little above the piano's top key
_BAND_HERTZ = 11_025.0  # so that one sound has one colour at any rate from 22.05 kHz up
_YIN_THRESHOLD = 0.1
_TINY = 1e-30


class Features(NamedTuple):
    """One value for each frame, in the units of `tables.DESCRIPTORS`."""

    pitch: Array  # the best guess, which means little where periodicity is low
    loudness: Array
    periodicity: Array
    brightness: Array
    flatness: Array


def frame_size(rate: int, seconds: float = 0.046) -> int:
    """A length near `seconds` that transforms quickly. The default hears pitch down to 44 Hz."""
    return 4 * int(scipy.fft.next_fast_len(max(round(rate * seconds / 4), 4), real=True))


def frames_of(samples: Array, size: int, hop: int) -> Array:
    """Overlapping frames of mono `samples`, padded to one frame if they are shorter."""
    if len(samples) < size:
        samples = np.pad(samples, (0, size - len(samples)))
    return np.lib.stride_tricks.sliding_window_view(samples, size)[::hop]


def framed(blocks: Iterable[Array], size: int, hop: int) -> Iterator[Array]:
    """Batches of frames from mono blocks. Frame `n` is centred on sample `n * hop`."""
    waiting = margin = np.zeros(size // 2, np.float32)
    for block in itertools.chain(blocks, [margin]):
        waiting = np.concatenate([waiting, block])
        if len(waiting) >= size:
            frames = frames_of(waiting, size, hop)
            yield frames
            waiting = waiting[len(frames) * hop :]


def runs(flags: Array) -> Array:
    """For each run of true flags, its first index and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def features(frames: Array, rate: int) -> Features:
    power, hertz = spectrum(frames, rate)
    pitch, periodicity = pitch_and_periodicity(frames, rate)
    return Features(
        pitch, decibels(rms(frames)), periodicity, centroid(power, hertz), flatness(power)
    )


def rms(frames: Array) -> Array:
    level: Array = np.sqrt(np.einsum("...i,...i->...", frames, frames) / frames.shape[-1])
    return level


def right_weight(products: Array) -> float:
    """The right side's share of a mono mix, given the 2 by 2 products of the sides.

    One side wired backwards would cancel the other in a plain sum.
    """
    return -0.5 if 2 * products[0, 1] < -0.7 * products.trace() else 0.5


def decibels(amplitude: Array | float) -> Array:
    level: Array = 20 * np.log10(np.maximum(amplitude, 10 ** (SILENCE_DB / 20)))
    return level


@functools.cache
def hann(size: int) -> Array:
    return np.hanning(size + 1)[:-1].astype(np.float32)


def spectrum(frames: Array, rate: int, window: Array | None = None) -> tuple[Array, Array]:
    """The power in each bin up to 11 kHz, less those that hold DC, and the bins' frequencies."""
    size = frames.shape[-1]
    band = slice(2, min(size // 2, int(_BAND_HERTZ * size / rate)))
    bins = scipy.fft.rfft(frames * (hann(size) if window is None else window))[..., band]
    return bins.real**2 + bins.imag**2, np.arange(band.start, band.stop) * (rate / size)


def centroid(power: Array, hertz: Array) -> Array:
    """The centre of the magnitude spectrum in Hz, or 0 for silence."""
    magnitude = np.sqrt(power)
    centre: Array = magnitude @ hertz.astype(magnitude.dtype) / (magnitude.sum(axis=-1) + _TINY)
    return centre


def flatness(power: Array) -> Array:
    """The geometric over the arithmetic mean of the magnitudes, scaled so that noise gives 1."""
    of_noise = 2 * np.exp(-np.euler_gamma / 2) / np.sqrt(np.pi)  # its magnitudes are Rayleigh
    magnitude = np.sqrt(power)
    geometric = np.exp(np.log(magnitude + _TINY).mean(axis=-1))
    flat: Array = np.minimum(geometric / (magnitude.mean(axis=-1) + 1e-12) / of_noise, 1)
    return flat


def pitch_and_periodicity(frames: Array, rate: int) -> tuple[Array, Array]:
    """YIN (de Cheveigné and Kawahara, 2002), for periods of up to half a frame."""
    size = frames.shape[-1]
    rows = np.asarray(frames - frames.mean(axis=-1, keepdims=True), np.float32).reshape(-1, size)
    lags = size // 2 + 2
    padded = scipy.fft.next_fast_len(size + lags, real=True)
    bins = scipy.fft.rfft(rows, padded)
    bins *= bins.conj()
    products = scipy.fft.irfft(bins, padded, overwrite_x=True)
    found = _periods(np.ascontiguousarray(rows), products, lags, rate / HIGHEST_HERTZ - 0.5)
    periods, depths = found.reshape(2, *frames.shape[:-1])
    return from_hertz(rate / periods).clip(0, 127), (1 - depths).clip(0, 1)


@kernel
def _periods(frames: Array, products: Array, lags: int, shortest: float) -> Array:
    """Each frame's period in samples, and how far it then is from repeating exactly."""
    found = np.empty((2, len(frames)))
    difference, relative, dips = np.zeros(lags), np.ones(lags), np.ones(lags)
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
    return found
