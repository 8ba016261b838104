"""Cut the target into frames as its samples come."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Samples
from smalti.daemon.mosaic.analysis import frame_length, sample_at
from smalti.daemon.mosaic.envelopes import Envelopes
from smalti.daemon.mosaic.onsets import LATEST_SECONDS, OnsetDetector
from smalti.presets.mosaic import LONGEST_WINDOW

_GLIMPSE_SECONDS = 0.014  # all that is heard of a live onset before it is answered


class Cut(NamedTuple):
    time: float  # offline its centre, and live its end
    samples: Samples
    shape: str
    onset: bool  # one has come since the frame before
    opening: bool  # the frame begins at that onset


class Cutter:
    """Offline, frames are centred on their times. Live, they end there, and an onset cuts in."""

    def __init__(self, rate: int, live: bool) -> None:
        self._rate, self._live, self._detector = rate, live, OnsetDetector(rate)
        self._kept = round(2 * LONGEST_WINDOW * rate)
        self._samples = np.zeros(2 * self._kept, np.float32)
        self._origin, self._heard = -self._kept, 0  # the first sample held, and the next to come
        self._onsets: deque[float] = deque()
        self._next = 0.0

    def cut(self, samples: Samples, envelopes: Envelopes) -> Iterator[Cut]:
        for first in range(0, len(samples), self._kept // 4):
            piece = samples[first : first + self._kept // 4]
            self._keep(piece)
            self._onsets += self._detector.process(piece)
            while cut := self._frame(envelopes):
                yield cut

    def _keep(self, samples: Samples) -> None:
        held = self._heard - self._origin
        if held + len(samples) > len(self._samples):
            self._samples[: self._kept] = self._samples[held - self._kept : held]
            self._origin, held = self._heard - self._kept, self._kept
        self._samples[held : held + len(samples)] = samples
        self._heard += len(samples)

    def _frame(self, envelopes: Envelopes) -> Cut | None:
        """The next frame, if all of it has come."""
        envelopes.move_to(self._next)
        settings, rate, onsets = envelopes.layer.mosaic, self._rate, self._onsets
        time, seconds, at_onsets = self._next, settings.target.size, settings.cut == "onsets"
        onset = bool(onsets) and onsets[0] + (LATEST_SECONDS if self._live else 0) <= time
        opening = onset and (self._live or at_onsets)
        if opening:
            seconds = min(seconds, _GLIMPSE_SECONDS) if self._live else seconds
            time = onsets[0] + (seconds if self._live else seconds / 2)
        size = frame_length(seconds, rate)
        stop = int(sample_at(time, rate)) + (0 if self._live else size // 2)
        if stop + (0 if self._live else 2 * LATEST_SECONDS * rate) > self._heard:
            return None
        samples = self._samples[stop - size - self._origin : stop - self._origin].copy()
        if opening:
            onsets.popleft()
        while not opening and onsets and onsets[0] <= time and not (self._live or at_onsets):
            onsets.popleft()
        if at_onsets and onsets and not self._live:  # the next attack is not this sound's to play
            samples[max(size - stop + int(onsets[0] * rate), size // 2) :] = 0
        self._next = time + settings.target.hop
        return Cut(time, samples, settings.target.shape, onset, opening)
