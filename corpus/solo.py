"""The solos of a corpus, as `express` and the live lead both read them."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import SOLO

DIPS_DB = (2.0, 18.0)  # between two notes, at a legato of 1 and of 0
SLURRED = 0.5  # the least legato at which two notes are heard as one breath or bow

_CLEAN = 0.5  # the least quality of a note on either side of a transition


def solo_of(corpus: Corpus) -> Table:
    return corpus.arrays.get("solo", np.zeros(0, SOLO))


def transitions(solo: Table) -> Array:
    """Semitones up into each note from the row before; NaN unless it leads cleanly to it."""
    before, after = solo[:-1], solo[1:]
    joined = (before["recording"] == after["recording"]) & (before["phrase"] == after["phrase"])
    joined &= np.minimum(before["quality"], after["quality"]) >= _CLEAN
    intervals = np.full(len(solo), np.nan)
    intervals[1:][joined] = np.diff(solo["key"])[joined]
    return intervals
