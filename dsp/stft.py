"""Frames of a signal, and their spectra."""

import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.fft

from smalti.base.arrays import Array

_BAND_HERTZ = 11_025.0  # so that one sound has one colour at any rate from 22.05 kHz up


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


@functools.cache
def hann(size: int) -> Array:
    return np.hanning(size + 1)[:-1].astype(np.float32)


def spectrum(frames: Array, rate: int, window: Array | None = None) -> tuple[Array, Array]:
    """The power in each bin up to 11 kHz, less those that hold DC, and the bins' frequencies."""
    size = frames.shape[-1]
    band = slice(2, min(size // 2, int(_BAND_HERTZ * size / rate)))
    bins = scipy.fft.rfft(frames * (hann(size) if window is None else window))[..., band]
    return bins.real**2 + bins.imag**2, np.arange(band.start, band.stop) * (rate / size)
