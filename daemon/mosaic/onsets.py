"""Hear onsets in a stream as they come, with no look ahead."""

import numpy as np

from smalti.base.arrays import Samples
from smalti.daemon.mosaic.analysis import frame_length, mel_bank
from smalti.dsp.stft import frames_of, spectrum

LATEST_SECONDS = 0.006  # an onset is placed this long before the moment when it is heard

_WINDOW_SECONDS, _STEP_SECONDS = 0.016, 0.004
_BANDS = 16
_PAST = range(3, 11)  # steps back: long enough to span the pulses of a low voice
_RISE_DB = 2.5  # the mean rise of the bands over the most that each has lately been
_RANGE_DB, _FLOOR_DB = 40.0, -95.0
_APART_SECONDS = 0.06


class Onsets:
    def __init__(self, rate: int) -> None:
        self._rate, self._size = rate, frame_length(_WINDOW_SECONDS, rate)
        self._step = round(_STEP_SECONDS * rate)
        self._waiting = np.zeros(self._size - self._step, np.float32)
        self._past = np.full((_PAST[-1], _BANDS), _FLOOR_DB)
        self._steps, self._latest = 0, -np.inf

    def hear(self, samples: Samples) -> list[float]:
        """The times, from the start of the stream, of the onsets that these samples reveal."""
        self._waiting = np.concatenate([self._waiting, samples])
        if len(self._waiting) < self._size:
            return []
        frames = frames_of(self._waiting, self._size, self._step)
        self._waiting = self._waiting[len(frames) * self._step :]
        powers = spectrum(frames, self._rate)[0] @ mel_bank(self._rate, self._size, _BANDS)
        levels = 10 * np.log10(powers / self._size**2 + 10 ** (_FLOOR_DB / 10))
        history = np.vstack([self._past, levels])
        before = np.max([history[_PAST[-1] - back : -back] for back in _PAST], axis=0)
        before = np.maximum(before, levels.max(axis=1, keepdims=True) - _RANGE_DB)
        found = []
        for step in np.flatnonzero((levels - before).clip(0).mean(axis=1) > _RISE_DB).tolist():
            time = (self._steps + step + 1) * self._step / self._rate - LATEST_SECONDS
            if time - self._latest > _APART_SECONDS:
                self._latest = time
                found.append(max(time, 0.0))
        self._past, self._steps = history[-_PAST[-1] :], self._steps + len(frames)
        return found
