"""Narmour's implication-realization structures.

A small interval implies another like it in the same direction. A large one implies a smaller one
in the other direction. Each three notes in a row keep or break those two promises.
"""

from collections.abc import Sequence

STRUCTURES = {
    "P": "a process (P: like intervals, one way)",
    "D": "a duplication (D: one pitch three times)",
    "ID": "an intervallic duplication (ID: away and back)",
    "IP": "an intervallic process (IP: small intervals that turn)",
    "VP": "a registral process (VP: a step, then a leap onward)",
    "R": "a reversal (R: a leap, then a step back)",
    "IR": "an intervallic reversal (IR: a leap, then a step onward)",
    "VR": "a registral reversal (VR: a turn into a larger leap)",
}

_LARGE = 6  # semitones
_SIMILAR = 3


def structure_of(first: int, second: int) -> str:
    """The structure of two intervals in a row, in semitones up."""
    onward, growth = first * second > 0, abs(second) - abs(first)
    if first == -second:
        return "ID" if first else "D"
    if growth > _SIMILAR:
        return "VP" if onward else "VR"
    if abs(first) >= _LARGE and growth < -_SIMILAR:
        return "IR" if onward else "R"
    if onward:
        return "P"
    return "VR" if abs(first) >= _LARGE and growth > 0 else "IP"


def structures(keys: Sequence[int]) -> list[str]:
    """The structure that each note is in the middle of. They overlap; the end notes have none."""
    triples = zip(keys, keys[1:], keys[2:], strict=False)
    return ["", *(structure_of(b - a, c - b) for a, b, c in triples), ""][: len(keys)]
