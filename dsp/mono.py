"""Fold stereo to mono, by one rule: a side that is wired backwards is turned round first."""

import numpy as np

from smalti.base.arrays import Array, Samples


def right_polarity(products: Array) -> float:
    """-1 if the sides would cancel in a plain sum, and otherwise 1, from their 2 by 2 products."""
    return -1.0 if 2 * products[0, -1] < -0.7 * products.trace() else 1.0


def polarity_of(samples: Array) -> float:
    """`right_polarity` of samples whose last axis is their one or two channels."""
    frames = np.asarray(samples, np.float32).reshape(-1, samples.shape[-1])
    return right_polarity(frames.T @ frames)


def to_mono(samples: Samples, polarity: float | None = None) -> Samples:
    """The mean over the last axis. A part of a recording should be given the whole's `polarity`."""
    left, right = samples[..., 0], samples[..., -1]
    if samples.shape[-1] == 1:
        return left
    is_reversed = (polarity or polarity_of(samples)) < 0
    return (left - right) / 2 if is_reversed else (left + right) / 2
