"""The spectra of a recording in which its notes are separated."""

import functools

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.stft import Stft, frame_size
from smalti.indexer.audio.decode import Audio

OVERLAP = 4
_WINDOW_SECONDS = (0.08, 0.128)  # any longer and a vibrato blurs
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
    """Channels by frames by bins, times `bin_scales`. DC is left out: it is no note's."""
    spectra = np.empty((audio.channels, stop - first, stft.size // 2 + 1), np.complex64)
    for at in range(first, stop, _BATCH):
        samples = audio.read(*stft.sample_span(at, min(at + _BATCH, stop))).T.copy()
        spectra[:, at - first : at - first + _BATCH] = stft.transform(stft.frames(samples))
    spectra[..., 1] += spectra[..., 0] / 2  # the window spreads DC over these two bins
    spectra[..., 0] = 0
    spectra *= bin_scales(stft)
    return spectra


@functools.cache
def bin_scales(stft: Stft) -> Array:
    """These make a sine peak at its RMS, with the phase that it has at the frame's centre."""
    return np.resize([1, -1], stft.size // 2 + 1).astype(np.float32) * np.float32(
        8**0.5 / stft.size
    )
