"""Where a recording holds steady tones, as music does and a bump, applause or speech does not."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array
from smalti.dsp.levels import decibels, from_decibels
from smalti.dsp.pitch import from_hertz
from smalti.dsp.stft import Stft
from smalti.indexer.audio.decode import Audio

_STFT = Stft(8000, 1024, 400)
HOP_SECONDS = _STFT.hop_seconds
_BINS = slice(6, 480)  # from 47 Hz
_LAG = 2  # frames, so that the two hardly overlap
_FLOOR_BINS = 15
_STEADY = 0.7  # the cosine between the partials of two frames
_TONAL = 0.12  # the share of a frame's power that is in its partials
_FASTEST_FALL_DB = 10.0  # over the lag
_NEW_DB = 10.0
_SYLLABLE_FRAMES, _SYLLABLE_DIP_DB = 19, 10.0


class Tones(NamedTuple):
    """The arrays have a value every HOP_SECONDS."""

    level: Array  # dB, of its peaks, with no DC offset
    is_steady: Array  # it has partials, and they last
    is_sung: Array  # it has partials for longer than a syllable, however they waver
    starts: Array  # the pitch of its strongest partial, where a steady one begins; or else 0


def find_tones(audio: Audio) -> Tones:
    found, earlier = [], None
    for frames in _STFT.stream(audio.mono_blocks(_STFT.rate)):
        heights = _STFT.magnitudes(frames)[:, _BINS].astype(float)
        if earlier is None:
            earlier = np.repeat(heights[:1], 2 * _LAG, axis=0)
        heights = np.concatenate([earlier, heights])
        earlier, now = heights[-2 * _LAG :], heights[2 * _LAG :]
        found.append([*_judge(heights[_LAG:-_LAG], now), _new_pitch(heights[: len(now)], now)])
    tonal, steady, pitch = (np.concatenate(column) for column in zip(*found, strict=True))
    # Each was judged against the frames before it, so it stands for the moment between them.
    steady, pitch = np.append(steady[1:], False), np.append(pitch[1:], 0)
    begins = steady & (pitch > 0)
    starts = np.where(begins & ~np.append(False, begins[:-1]), pitch, 0)
    level = _levels(audio, len(tonal))
    return Tones(level, steady, _are_sung(tonal, level), starts)


def _are_sung(is_tonal: Array, level: Array) -> Array:
    around = scipy.ndimage.maximum_filter1d(level, _SYLLABLE_FRAMES // 2)
    is_held = is_tonal & (level > around - _SYLLABLE_DIP_DB)
    return np.asarray(scipy.ndimage.binary_opening(is_held, np.ones(_SYLLABLE_FRAMES)))


def _judge(before: Array, now: Array) -> tuple[Array, Array]:
    """Whether each frame is tonal, and whether it is steady."""
    old, fresh = (
        np.maximum(rows - 1.5 * scipy.ndimage.uniform_filter1d(rows, _FLOOR_BINS), 0)
        for rows in (before, now)
    )
    old_norm, norm, whole = (np.linalg.norm(rows, axis=1) for rows in (old, fresh, now))
    agrees = np.sum(old * fresh, axis=1) > _STEADY * old_norm * norm
    holds = norm > from_decibels(-_FASTEST_FALL_DB) * old_norm
    is_tonal = norm**2 > _TONAL * whole**2
    return is_tonal, is_tonal & agrees & holds


def _new_pitch(before: Array, now: Array) -> Array:
    rows, top = np.arange(len(now)), now.argmax(axis=1)
    near = scipy.ndimage.maximum_filter1d(before, 3)
    is_new = now[rows, top] > from_decibels(_NEW_DB) * near[rows, top]
    return np.where(is_new, from_hertz((top + _BINS.start) * _STFT.bin_hertz), 0)


def _levels(audio: Audio, count: int) -> Array:
    edges = np.rint((np.arange(count + 1) - 0.5) * HOP_SECONDS * audio.rate).clip(0, audio.frames)
    edges[-1] = audio.frames
    stretches = (audio.read(first, stop).T.copy() for first, stop in pairwise(edges))
    swings = [np.ptp(sides, axis=1).max() if sides.size else 0.0 for sides in stretches]
    return decibels(np.array(swings) / 2, -300.0)
