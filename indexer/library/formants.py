"""Filter a note so that its formants will be where they were once it has been shifted."""

import numpy as np
import scipy.fft

from smalti.base.arrays import Array, Samples
from smalti.dsp.levels import from_decibels, power_decibels, power_from_decibels

PARTIALS = 96
_CORRECTION_DB = (-50.0, 15.0)
_FAINTEST_FUNDAMENTAL_DB = 18.0  # under the strongest partial, so that the pitch stays plain


def formant_gains(powers: Array, ratio: float) -> Array:
    """The gain for each partial of a note that is to be played `ratio` times as fast.

    The note's power stays the same.
    """
    levels, numbers = power_decibels(powers, -100), np.arange(1, len(powers) + 1)
    # A missing harmonic is the source's doing, as in a clarinet, and must move with the pitch.
    beside = np.pad(levels, 1, "edge")
    envelope = np.maximum(levels, (beside[:-2] + beside[2:]) / 2)
    gains = np.interp(numbers * ratio, numbers, envelope) - envelope
    strongest = (levels + gains if ratio > 1 else levels).argmax()
    gains = np.clip(gains - gains[strongest], *_CORRECTION_DB)
    faintest = min((levels + gains).max() - _FAINTEST_FUNDAMENTAL_DB, levels[0] + _CORRECTION_DB[1])
    gains[0] = max(gains[0], faintest - levels[0])
    size = np.sqrt(powers @ power_from_decibels(gains) / (powers.sum() + 1e-30)) + 1e-9
    return np.asarray(from_decibels(gains) / size)


def filtered(samples: Samples, rate: int, hertz: float, gains: Array) -> Samples:
    """With a gain at each harmonic of `hertz`, and a smooth curve between them."""
    size = scipy.fft.next_fast_len(len(samples) + rate // 10, real=True)
    numbers = scipy.fft.rfftfreq(size, 1 / rate) / hertz
    curve = np.exp(np.interp(numbers, np.arange(1, len(gains) + 1), np.log(gains + 1e-9)))
    spectrum = scipy.fft.rfft(samples, size, axis=0) * curve[:, None].astype(np.float32)
    return np.asarray(scipy.fft.irfft(spectrum, size, axis=0)[: len(samples)])
