"""Where each note of a solo begins and ends. Times here are frame numbers."""

import numpy as np

from smalti.base.arrays import Array
from smalti.indexer.solo.features import HOP_SECONDS, SoloFeatures

SHORTEST = 4

_REACH = round(0.08 / HOP_SECONDS)  # from the onset that the aligner found
_BEFORE_RISE = 2  # a frame hears a sound before its middle gets there
_PERIODIC = 0.6
_IN_TUNE = 0.5  # semitones
_BEGUN_DB, _ENDED_DB = 25.0, 20.0  # under the note's own level

# What each sign of an onset is worth, beside a decibel of rise in the bands.
_PITCH_CHANGE = 0.5  # for each frame with the old pitch before, or the new one after
_STRAYING = 0.015  # against the square of the frames from the aligner's onset


def on_pitch(features: SoloFeatures, span: slice, pitch: float) -> Array:
    """Which frames sound a pitch. A tracker's slip of an octave is forgiven."""
    apart = features.pitch[span] - pitch
    near = np.minimum(abs(apart), abs(abs(apart) - 12)) < _IN_TUNE
    heard: Array = near & (features.periodicity[span] > _PERIODIC)
    return heard


def refine_onsets(features: SoloFeatures, rough: Array, pitches: Array) -> Array:
    """Move each onset to where the bands rise and the pitch changes. They stay in order."""
    room = np.diff(rough, prepend=-3 * _REACH, append=len(features.flux) + 3 * _REACH) // 3
    onsets = rough.copy()
    for note, guess in enumerate(rough):
        first = max(guess - min(_REACH, room[note]), 0)
        span = slice(first, min(guess + min(_REACH, room[note + 1]) + 1, len(features.flux)))
        frames = np.arange(span.start, span.stop)
        odds = features.flux.take(frames + _BEFORE_RISE, mode="clip")
        odds = odds - _STRAYING * (frames - guess) ** 2
        before = pitches[note - 1] if note else -np.inf
        if abs(before - pitches[note]) > _IN_TUNE:
            old, new = on_pitch(features, span, before), on_pitch(features, span, pitches[note])
            odds += _PITCH_CHANGE * np.cumsum(1.0 * (old & ~new) - (new & ~old))
        onsets[note] = frames[odds.argmax()]
        onsets[note] += _inaudible(features.energy[onsets[note] : guess + 3 * room[note + 1]])
    spacing = SHORTEST * np.arange(len(onsets))
    ordered: Array = np.maximum.accumulate(onsets - spacing) + spacing
    return ordered


def _inaudible(energy: Array) -> int:
    """How many frames at the start of a note are only breath, or the bow finding the string."""
    if len(energy) < SHORTEST:
        return 0
    return min(int(np.argmax(energy > np.percentile(energy, 75) - _BEGUN_DB)), len(energy) // 3)


def find_offset(features: SoloFeatures, onset: int, rough: int, following: int) -> int:
    """Where the note has died away, or else where the next begins."""
    level = np.percentile(features.energy[onset : max(min(rough, following), onset + SHORTEST)], 75)
    sounding = np.sign(features.energy[onset:following] - (level - _ENDED_DB))
    offset = onset + int(np.cumsum(sounding).argmax()) + 1
    return following if following - offset < SHORTEST else max(offset, onset + SHORTEST)
