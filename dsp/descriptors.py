"""Descriptors of batches of mono frames, shared by the indexer and by live input.

Every function takes an array whose last axis is a frame's samples, or a frame's spectrum.
"""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.dsp.levels import decibels, rms
from smalti.dsp.stft import Stft
from smalti.dsp.yin import pitch_and_periodicity

_TINY = 1e-30


class Features(NamedTuple):
    """One value for each frame, in the units of `tables.DESCRIPTORS`."""

    pitch: Array  # the best guess, which means little where periodicity is low
    loudness: Array
    periodicity: Array
    brightness: Array
    flatness: Array


def features(frames: Array, rate: int) -> Features:
    stft = Stft.for_frames(frames, rate)
    power, hertz = stft.band_power(frames), stft.band_hertz
    pitch, periodicity = pitch_and_periodicity(frames, rate)
    return Features(
        pitch, decibels(rms(frames)), periodicity, centroid(power, hertz), flatness(power)
    )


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
