"""Measure how far a rendered note is from its key."""

import numpy as np

from smalti.base.arrays import Samples
from smalti.dsp.mono import to_mono
from smalti.dsp.pitch import to_hertz
from smalti.dsp.yin import pitch_and_periodicity

_PERIODS, _LEAST_FRAME_SECONDS = 5, 0.03
_PERIODIC = 0.8
_SAME_NOTE = 0.8  # semitones: a frame further off than this is a misreading


def semitones_sharp(audio: Samples, rate: int, key: int) -> float:
    """The mean over any vibrato. It is 0 where the audio is too short or too rough to tell."""
    size = round(rate * max(_PERIODS / to_hertz(float(key)), _LEAST_FRAME_SECONDS))
    if len(audio) < 2 * size:
        return 0.0
    frames = np.lib.stride_tricks.sliding_window_view(to_mono(audio), size)[:: size * 2 // 3]
    pitch, periodicity = pitch_and_periodicity(frames, rate)
    is_sure = (periodicity > _PERIODIC) & (abs(pitch - key) < _SAME_NOTE)
    return float(pitch[is_sure].mean() - key) if is_sure.mean() > 0.5 else 0.0
