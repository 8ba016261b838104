"""The short-time Fourier transform on which notes are separated."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from smalti.base.arrays import Array, Samples, Table
from smalti.dsp.stft import frame_size, hann
from smalti.indexer.audio.decode import Audio

OVERLAP = 4
_WINDOW_SECONDS = (0.092, 0.116)  # any longer and a vibrato blurs
_TOP_HERTZ = 14_000  # partials above this are left to each note's noise floor
_BATCH = 128


@dataclass(frozen=True)
class Stft:
    """Frame number `n` is centred on sample `n * hop`."""

    rate: int
    size: int

    @classmethod
    def suiting(cls, notes: Table, rate: int) -> "Stft":
        """A long window parts neighbouring partials better, but smears quick notes together."""
        usual = float(np.median(notes["offset"] - notes["onset"]))
        return cls(rate, frame_size(rate, float(np.clip(usual / 4, *_WINDOW_SECONDS))))

    @property
    def hop(self) -> int:
        return self.size // OVERLAP

    @property
    def step(self) -> float:
        """Seconds from one frame to the next."""
        return self.hop / self.rate

    @property
    def bin_hertz(self) -> float:
        return self.rate / self.size

    @property
    def pitched_bins(self) -> int:
        return min(self.size // 2, int(_TOP_HERTZ / self.bin_hertz))

    def spectra(self, audio: Audio, first: int, stop: int) -> Array:
        """Channels by frames by bins, less any DC, which is no note's and would thump."""
        half = self.size // 2
        samples = audio.read(first * self.hop - half, (stop - 1) * self.hop + half).T.copy()
        frames = np.lib.stride_tricks.sliding_window_view(samples, self.size, axis=1)
        spectra: Array = scipy.fft.rfft(frames[:, :: self.hop] * hann(self.size))
        spectra[..., 1] += spectra[..., 0] / 2  # the window spreads DC over these two bins
        spectra[..., 0] = 0
        return spectra

    def magnitudes(self, audio: Audio, first: int, stop: int) -> Array:
        """Frames by pitched bins, over all channels. A sine's peak is its RMS."""
        result = np.empty((stop - first, self.pitched_bins), np.float32)
        scale = 8 / (self.size**2 * audio.channels)
        for at in range(first, stop, _BATCH):
            bins = self.spectra(audio, at, min(at + _BATCH, stop))[..., : self.pitched_bins]
            power = (bins.real**2 + bins.imag**2).sum(axis=0)
            result[at - first : at - first + _BATCH] = np.sqrt(power * scale)
        return result

    def overlap_add(self, spectra: Array, onto: Samples) -> None:
        """Add the sound of `spectra` to `onto`: channels by samples from the first frame's edge."""
        frames = scipy.fft.irfft(spectra, self.size, overwrite_x=True)
        frames *= hann(self.size) * np.float32(8 / (3 * OVERLAP))
        channels, count = frames.shape[:2]
        hops = onto.reshape(channels, -1, self.hop)
        for part in range(OVERLAP):
            hops[:, part : part + count] += frames[..., part * self.hop : (part + 1) * self.hop]
