"""The short-time Fourier transform: frames of a signal, their spectra, and the way back."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from smalti.base.arrays import Array, Samples

_BAND_HERTZ = 11_025.0  # so that one sound has one colour at any rate from 22.05 kHz up


def frame_size(rate: int, seconds: float = 0.046) -> int:
    """A length near `seconds` that transforms quickly. The default hears pitch down to 44 Hz."""
    return 4 * int(scipy.fft.next_fast_len(max(round(rate * seconds / 4), 4), real=True))


def frames_of(samples: Array, size: int, hop: int) -> Array:
    """Overlapping frames along the last axis, which is padded to one frame if it is shorter."""
    if (missing := size - samples.shape[-1]) > 0:
        samples = np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(0, missing)])
    return np.lib.stride_tricks.sliding_window_view(samples, size, axis=-1)[..., ::hop, :]


@functools.cache
def hann(size: int) -> Array:
    return np.hanning(size + 1)[:-1].astype(np.float32)


@dataclass(frozen=True)
class Stft:
    """Hann-windowed frames of `size` samples. Frame `n` is centred on sample `n * hop`."""

    rate: int
    size: int
    hop: int

    @classmethod
    def for_frames(cls, frames: Array, rate: int) -> "Stft":
        """For frames that are already cut, so that the hop does not matter."""
        return cls(rate, frames.shape[-1], frames.shape[-1])

    @property
    def hop_seconds(self) -> float:
        return self.hop / self.rate

    @property
    def bin_hertz(self) -> float:
        return self.rate / self.size

    @property
    def band_hertz(self) -> Array:
        """The frequency of each bin of `band_power`."""
        return np.arange(self._band.start, self._band.stop) * self.bin_hertz

    @property
    def _band(self) -> slice:
        return slice(2, min(self.size // 2, int(_BAND_HERTZ * self.size / self.rate)))

    def sample_span(self, first: int, stop: int) -> tuple[int, int]:
        """The samples that frames `first` to `stop` cover."""
        return first * self.hop - self.size // 2, (stop - 1) * self.hop + self.size // 2

    def frames(self, samples: Array) -> Array:
        """Every whole frame along the last axis. The first begins at the first sample."""
        return frames_of(samples, self.size, self.hop)

    def stream(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """Batches of centred frames from mono blocks of any lengths."""
        waiting = margin = np.zeros(self.size // 2, np.float32)
        for block in itertools.chain(blocks, [margin]):
            waiting = np.concatenate([waiting, block])
            if len(waiting) >= self.size:
                frames = self.frames(waiting)
                yield frames
                waiting = waiting[len(frames) * self.hop :]

    def transform(self, frames: Array, window: Array | None = None) -> Array:
        """The complex spectrum of each frame, unscaled."""
        spectra: Array = scipy.fft.rfft(frames * (hann(self.size) if window is None else window))
        return spectra

    def magnitudes(self, frames: Array) -> Array:
        """Every bin's magnitude, scaled so that a sine peaks at its amplitude."""
        magnitudes: Array = np.abs(self.transform(frames)) * np.float32(4 / self.size)
        return magnitudes

    def band_power(self, frames: Array, window: Array | None = None) -> Array:
        """The unscaled power of each bin up to 11 kHz, less the two bins that hold DC."""
        bins = self.transform(frames, window)[..., self._band]
        power: Array = bins.real**2 + bins.imag**2
        return power

    def overlap_add(self, spectra: Array, onto: Samples) -> None:
        """Add the sound of `spectra` to `onto`: channels by samples from the first frame's edge.

        This undoes `transform` if `size` is a multiple of `hop`, and at least three times it.
        """
        overlap = self.size // self.hop
        frames = scipy.fft.irfft(spectra, self.size, overwrite_x=True)
        frames *= hann(self.size) * np.float32(8 / (3 * overlap))
        channels, count = frames.shape[:2]
        hops = onto.reshape(channels, -1, self.hop)
        for part in range(overlap):
            hops[:, part : part + count] += frames[..., part * self.hop : (part + 1) * self.hop]
