"""Pitches, their names, and pitch-class sets as 12-bit masks."""

import re
from collections.abc import Iterable
from typing import cast

import numpy as np

from smalti.base.arrays import Number

CLASS_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
CLASS_SETS = 1 << 12


def to_hertz(pitch: Number) -> Number:
    return cast(Number, 440.0 * np.exp2((pitch - 69.0) / 12.0))


def from_hertz(hertz: Number) -> Number:
    return cast(Number, 69.0 + 12.0 * np.log2(hertz / 440.0))


def key_name(key: int) -> str:
    """Key 60 is C4."""
    return f"{CLASS_NAMES[key % 12]}{key // 12 - 1}"


def parse_key(name: str) -> int | None:
    """The key of a name such as C4, f#3 or Bb-1."""
    match = re.fullmatch(r"([A-Ga-g])([#b]?)(-?[0-9])", name.strip())
    if match is None:
        return None
    accidental = {"#": 1, "b": -1, "": 0}[match[2]]
    return CLASS_NAMES.index(match[1].upper()) + accidental + 12 * (int(match[3]) + 1)


def class_set(keys: Iterable[int]) -> int:
    return sum({1 << int(key) % 12 for key in keys})
