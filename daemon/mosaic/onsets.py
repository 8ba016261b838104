"""Detect onsets in a stream as they come, with no look ahead."""

import numpy as np

from smalti.base.arrays import Samples
from smalti.daemon.mosaic.analysis import frame_length, mel_bank
from smalti.dsp.levels import power_decibels, power_from_decibels
from smalti.dsp.onsets import SpectralFlux
from smalti.dsp.stft import Stft

LATEST_SECONDS = 0.006  # an onset is placed this long before the moment when it is heard

_WINDOW_SECONDS, _HOP_SECONDS = 0.016, 0.004
_BANDS = 16
_LAGS = range(3, 11)  # hops back: long enough to span the pulses of a low voice
_RISE_DB = 2.5  # the mean rise of the bands over the most that each has lately been
_RANGE_DB, _FLOOR_DB = 40.0, -95.0
_APART_SECONDS = 0.06


class OnsetDetector:
    def __init__(self, rate: int) -> None:
        size, hop = frame_length(_WINDOW_SECONDS, rate), round(_HOP_SECONDS * rate)
        self._stft = Stft(rate, size, hop)
        self._flux = SpectralFlux(_BANDS, _LAGS, _RANGE_DB, _FLOOR_DB)
        self._waiting = np.zeros(size - hop, np.float32)
        self._frames_done, self._latest = 0, -np.inf

    def process(self, samples: Samples) -> list[float]:
        """The times, from the start of the stream, of the onsets that these samples reveal."""
        stft = self._stft
        self._waiting = np.concatenate([self._waiting, samples])
        if len(self._waiting) < stft.size:
            return []
        frames = stft.frames(self._waiting)
        self._waiting = self._waiting[len(frames) * stft.hop :]
        powers = stft.band_power(frames) @ mel_bank(stft.rate, stft.size, _BANDS)
        levels = power_decibels(powers / stft.size**2 + power_from_decibels(_FLOOR_DB))
        found = []
        for frame in np.flatnonzero(self._flux.process(levels) > _RISE_DB).tolist():
            time = (self._frames_done + frame + 1) * stft.hop / stft.rate - LATEST_SECONDS
            if time - self._latest > _APART_SECONDS:
                self._latest = time
                found.append(max(time, 0.0))
        self._frames_done += len(frames)
        return found
