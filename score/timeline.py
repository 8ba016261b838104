"""From a file's own positions (ticks, or quarter notes) to seconds, beats and bars."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array


class Pace(NamedTuple):
    """From `position` on, each step of position takes so many seconds and beats."""

    position: float
    seconds: float
    beats: float


class TimeSignature(NamedTuple):
    """From `position` on, bars have so many beats. A pickup begins `lead` beats into its bar."""

    position: float
    beats: float
    lead: float = 0.0


class Timeline:
    """Both lists begin at position 0. Of two entries at one position, the later holds."""

    def __init__(self, paces: Sequence[Pace], meters: Sequence[TimeSignature]) -> None:
        self._paces = np.array(sorted(paces, key=lambda pace: pace.position), float)
        self._meters = np.array(sorted(meters, key=lambda meter: meter.position), float)
        self._starts: list[float] = self._paces[:, 0].tolist()
        self._slopes: list[float] = self._paces[:, 1].tolist()
        self._times: list[float] = self.seconds(self._paces[:, 0]).tolist()

    def second_at(self, position: float) -> float:
        """`seconds` for one position, at a fraction of the cost."""
        row = max(bisect_right(self._starts, position) - 1, 0)
        return self._times[row] + (position - self._starts[row]) * self._slopes[row]

    def position_at(self, second: float) -> float:
        row = max(bisect_right(self._times, second) - 1, 0)
        return self._starts[row] + (second - self._times[row]) / self._slopes[row]

    def seconds(self, positions: Array) -> Array:
        return self._integrate(self._paces[:, 1], positions)

    def beats(self, positions: Array) -> Array:
        return self._integrate(self._paces[:, 2], positions)

    def bars(self, positions: Array) -> tuple[Array, Array]:
        """Beats since the bar line, and beats in the bar."""
        starts, lengths, leads = self._meters[_rows_at(self._meters, positions)].T
        since = self.beats(positions) - self.beats(starts) + leads
        return (since - np.floor(since / lengths + 1e-9) * lengths).clip(0), lengths

    def _integrate(self, slopes: Array, positions: Array) -> Array:
        starts = self._paces[:, 0]
        totals = np.concatenate([[0], np.cumsum(np.diff(starts) * slopes[:-1])])
        rows = _rows_at(self._paces, positions)
        values: Array = totals[rows] + (positions - starts[rows]) * slopes[rows]
        return values


def _rows_at(table: Array, positions: Array) -> Array:
    return np.searchsorted(table[:, 0], positions, "right") - 1
