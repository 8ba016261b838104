"""In an orchestra, several parts on one note are one sound. It is separated once, as a blend."""

import numpy as np

from smalti.base.arrays import Array, Table

_MANY_PARTS = 6  # with fewer, two players on a key can still be told apart
_TOGETHER_SECONDS = 0.08
_SAME_LENGTH = 0.3  # of the longer


def leaders_of(notes: Table) -> Array:
    """For each note, the one that stands for it: of those in unison, that of the busiest part."""
    leaders = np.arange(len(notes))
    counts = np.bincount(notes["part"])
    if np.count_nonzero(counts) < _MANY_PARTS:
        return leaders
    onsets, offsets = notes["onset"].tolist(), notes["offset"].tolist()
    for key in np.unique(notes["key"]):
        own = np.flatnonzero(notes["key"] == key)
        own = own[np.argsort(notes["onset"][own], kind="stable")]
        starts = np.flatnonzero(np.diff(notes["onset"][own]) > _TOGETHER_SECONDS) + 1
        for group in np.split(own, starts):
            heads: list[int] = []
            for note in group[np.argsort(-counts[notes["part"][group]], kind="stable")].tolist():
                slack = _TOGETHER_SECONDS + _SAME_LENGTH * (offsets[note] - onsets[note])
                alike = (
                    head
                    for head in heads
                    if abs(onsets[head] - onsets[note]) <= _TOGETHER_SECONDS
                    and abs(offsets[head] - offsets[note]) <= slack
                )
                leaders[note] = next(alike, note)
                heads += [note] if leaders[note] == note else []
    return leaders
