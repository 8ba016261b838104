"""Cut music into concurrencies: the sets of pitches that sound between one change and the next."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Table

_SLACK = 1e-9  # so that a boundary exactly `shortest` away is kept, however it was rounded


class Concurrency(NamedTuple):
    start: float
    end: float
    notes: tuple[int, ...]  # row numbers, lowest key first, no key twice


class _Note(NamedTuple):
    onset: float
    offset: float
    key: int
    row: int

    def overlap(self, start: float, end: float) -> float:
        return min(self.offset, end) - max(self.onset, start)

    def mostly_in(self, start: float, end: float) -> bool:
        return 2 * self.overlap(start, end) >= self.offset - self.onset


def concurrencies(notes: Table, shortest: float = 0.1) -> list[Concurrency]:
    """Segment any table with `onset`, `offset` and `key`. Silence gives no concurrency.

    As in Dannenberg (2006), a boundary within `shortest` of a concurrency's start is removed.
    """
    columns = (notes[name].tolist() for name in ("onset", "offset", "key"))
    rows = map(_Note, *columns, range(len(notes)))
    waiting = sorted((note for note in rows if note.offset > note.onset), reverse=True)
    boundaries = np.unique([note[:2] for note in waiting]).tolist()
    found: list[Concurrency] = []
    sounding: list[_Note] = []
    spent: list[_Note] = []
    start = 0.0
    while waiting or sounding:
        if not sounding:
            start = waiting[-1].onset
        end = boundaries[
            bisect_left(boundaries, start + max(shortest - _SLACK, _SLACK), hi=len(boundaries) - 1)
        ]
        while waiting and (waiting[-1].onset < end or not sounding):
            sounding.append(waiting.pop())
        found.append(_concurrency(sounding, spent, start, end))
        start = end
        spent = [note for note in sounding if _is_spent(note, start, shortest)]
        sounding = [note for note in sounding if not _is_spent(note, start, shortest)]
    return found


def _is_spent(note: _Note, start: float, shortest: float) -> bool:
    """Whether a note is over, or all that is left of it is a ragged release."""
    ends_soon = note.offset < start + shortest - _SLACK
    return note.offset <= start or (ends_soon and not note.mostly_in(start, note.offset))


def _concurrency(
    sounding: list[_Note], spent: list[_Note], start: float, end: float
) -> Concurrency:
    end = min(end, max(note.offset for note in sounding))
    # A release that fills most of a short concurrency is heard in it, however ragged it is.
    lingering = [note for note in spent if 2 * note.overlap(start, end) > end - start]
    sounding = sorted(sounding + lingering, key=lambda note: note.overlap(start, end))
    longest = sounding[-1].overlap(start, end)
    rows = {  # of two notes with one key, the longer comes later and stays
        note.key: note.row
        for note in sounding
        if note.overlap(start, end) >= longest / (4 if note.mostly_in(start, end) else 2)
    }
    return Concurrency(start, end, tuple(rows[key] for key in sorted(rows)))
