"""Levels and gains, in decibels and as factors."""

import math

import numpy as np

from smalti.base.arrays import Array, Number
from smalti.base.native.kernels import realtime_kernel

SILENCE_DB = -120.0
NEPERS_PER_DB = math.log(10) / 20  # for compiled code, where `exp` is quicker than a power


def rms(frames: Array) -> Array:
    level: Array = np.sqrt(np.einsum("...i,...i->...", frames, frames) / frames.shape[-1])
    return level


def decibels(amplitude: Array | float, floor_db: float = SILENCE_DB) -> Array:
    level: Array = 20 * np.log10(np.maximum(amplitude, from_decibels(floor_db)))
    return np.maximum(level, floor_db)  # in single precision the logarithm may fall short


def power_decibels(power: Array | float, floor_db: float = SILENCE_DB) -> Array:
    level: Array = 10 * np.log10(np.maximum(power, power_from_decibels(floor_db)))
    return np.maximum(level, floor_db)


@realtime_kernel
def from_decibels(level: Number) -> Number:
    """The amplitude, or the gain."""
    return 10 ** (level / 20)


def power_from_decibels(level: Number) -> Number:
    return 10 ** (level / 10)
