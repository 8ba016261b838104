"""The levels of a note's partials, and of what lies between them."""

import numpy as np

from smalti.base.arrays import Array
from smalti.dsp.stft import Stft, frame_size

_PERIODS = 10  # in a frame, so that there is room between the partials
_SECONDS = (0.04, 0.13)
_MAX_FRAMES = 8
_SPREAD = 0.025  # of its frequency: how far a vibrato or a section takes a partial


def partial_powers(samples: Array, rate: int, hertz: float, count: int) -> tuple[Array, float]:
    """The share of the power of frames by channels in each of the first partials, and in none."""
    size = frame_size(rate, float(np.clip(_PERIODS / hertz, *_SECONDS)))
    stft = Stft(rate, size, max(size // 2, len(samples) // _MAX_FRAMES))
    power = (stft.magnitudes(stft.frames(samples.T)) ** 2).sum(axis=(0, 1), dtype=float)
    power[:2] = 0
    power /= power.sum() + 1e-30
    places = np.arange(len(power)) * stft.bin_hertz
    numbers = np.maximum(np.rint(places / hertz), 1)
    is_partial = abs(places - numbers * hertz) < 2.5 * stft.bin_hertz + _SPREAD * numbers * hertz
    partials = np.bincount(numbers.astype(int), power * is_partial, count + 1)[1 : count + 1]
    return partials, float(power[~is_partial].sum())
