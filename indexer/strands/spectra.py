"""The spectra of a recording in which its notes are separated."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.stft import Stft, frame_size
from smalti.indexer.audio.decode import Audio

OVERLAP = 4
_WINDOW_SECONDS = (0.092, 0.116)  # any longer and a vibrato blurs
_TOP_HERTZ = 14_000  # partials above this are left to each note's noise floor
_BATCH = 128


def stft_for(notes: Table, rate: int) -> Stft:
    """A long window separates neighbouring partials better, but smears quick notes together."""
    usual = float(np.median(notes["offset"] - notes["onset"]))
    size = frame_size(rate, float(np.clip(usual / 4, *_WINDOW_SECONDS)))
    return Stft(rate, size, size // OVERLAP)


def pitched_bins(stft: Stft) -> int:
    """How many bins, from the lowest, are modelled as partials."""
    return min(stft.size // 2, int(_TOP_HERTZ / stft.bin_hertz))


def read_spectra(audio: Audio, stft: Stft, first: int, stop: int) -> Array:
    """Channels by frames by bins, less any DC, which is no note's and would thump."""
    samples = audio.read(*stft.sample_span(first, stop)).T.copy()
    spectra = stft.transform(stft.frames(samples))
    spectra[..., 1] += spectra[..., 0] / 2  # the window spreads DC over these two bins
    spectra[..., 0] = 0
    return spectra


def read_magnitudes(audio: Audio, stft: Stft, first: int, stop: int) -> Array:
    """Frames by pitched bins, over all channels. A sine's peak is its RMS."""
    count = pitched_bins(stft)
    result = np.empty((stop - first, count), np.float32)
    scale = 8 / (stft.size**2 * audio.channels)
    for at in range(first, stop, _BATCH):
        bins = read_spectra(audio, stft, at, min(at + _BATCH, stop))[..., :count]
        power = (bins.real**2 + bins.imag**2).sum(axis=0)
        result[at - first : at - first + _BATCH] = np.sqrt(power * scale)
    return result
