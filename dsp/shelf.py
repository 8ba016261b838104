"""The first-order shelf that tilts a note's colour, as the mixer and the indexer both see it.

It turns about a frequency a little above the centre of the note's power, so that the partials
there keep their level while those above rise and those below sink, or the reverse.
"""

from typing import Any

import numpy as np

from smalti.base.arrays import Array
from smalti.base.native.kernels import realtime_kernel

PIVOT = 1.6  # times the centre
MAX_TILT_DB = 16.0


@realtime_kernel
def shelf_power(ratio: Any, treble_gain: Any) -> Any:
    """Its power gain at `ratio` times a note's centre."""
    square = (ratio / PIVOT) ** 2 / treble_gain
    return (1 + treble_gain**2 * square) / (1 + square)


def centre_and_spread(powers: Array) -> tuple[Array, Array]:
    """Of the powers of partials, along the last axis: as a harmonic number, and in octaves."""
    octaves = np.log2(np.arange(1, powers.shape[-1] + 1))
    shares = powers / (powers.sum(axis=-1, keepdims=True) + 1e-30)
    mean = shares @ octaves
    return np.exp2(mean), np.sqrt((shares @ octaves**2 - mean**2).clip(0))
