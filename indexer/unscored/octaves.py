"""Suspect a hidden octave where a note's even partials stand out, and no score says why."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.levels import power_from_decibels

_KEYS_WIDE = 5
_PLAIN_PERCENTILE = 20  # of a part's notes near a key, these are taken to be its own tone
_AUDIBILITY = 3.0  # an octave is heard as a note well before it has half the power
_SUREST = 0.8


def hidden_blends(notes: Table, traits: Table) -> Array:
    """For each note, 0 to 1: how far another player seems to double it an octave higher."""
    if len(np.unique(traits["part"])) < 2:
        return np.zeros(len(notes))
    powers = power_from_decibels(traits["partials"])
    even, between = powers[:, 1:-1:2], np.sqrt(powers[:, :-2:2] * powers[:, 2::2])
    excess = (even - between).clip(0).sum(axis=1) / powers.sum(axis=1)
    plain, heard = excess.copy(), notes["clip"] >= 0
    for part, key in set(zip(traits["part"][heard], notes["key"][heard], strict=True)):
        own = heard & (traits["part"] == part)
        near = excess[own & (abs(notes["key"] - key) <= _KEYS_WIDE)]
        plain[own & (notes["key"] == key)] = np.percentile(near, _PLAIN_PERCENTILE)
    return np.asarray(np.clip(_AUDIBILITY * (excess - plain), 0, _SUREST))
