"""The outline of a performance: its key, its tempo, and which passages it plays when."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from smalti.corpus.arrays import Array
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.warp import OUTSIDE, best_gain, best_path

FRAME = 0.2  # seconds, at the finest
# Frames grow where a search would pass these sizes, which bounds its time and memory.
SURVEY_CELLS = 1_000_000
OUTLINE_CELLS = 40_000_000
STRETCHES = (1.0, 0.71, 1.41, 0.5, 2.0, 0.35, 2.83)
SHIFTS = (0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, 6)
SURVEY_BAR = 0.4
FEE = 1.5  # for entering the score, in seconds of perfect similarity
LOWEST_BAR, HIGHEST_BAR = 0.3, 0.6
DECOY_SECONDS = 10.0
DECOY_MARGIN = -0.15


class Guess(NamedTuple):
    gain: float  # in seconds of perfect similarity
    shift: int  # semitones from the score to the recording, within an octave
    stretch: float  # seconds of recording to a second of score


@dataclass(frozen=True)
class Passage:
    """A stretch of the score that is played straight through, as matching times in seconds."""

    heard: Array
    written: Array  # never falls


@dataclass(frozen=True)
class Outline:
    guess: Guess
    frame: float
    passages: list[Passage]
    similarity: float  # the mean along the passages
    decoy: float  # what the same frames reach with the score played backwards
    share: float  # of the recording's pitched sound that lies in the passages


def survey(
    heard: Chroma, written: Chroma, shifts: Iterable[int] = SHIFTS, cells: int = SURVEY_CELLS
) -> Guess:
    """Try keys and tempos. Of equals, the first tried wins, so the written ones come first."""
    frame = _frame(heard.seconds * written.seconds, cells)
    recording = heard.frames(frame)
    bars = SURVEY_BAR * np.linalg.norm(recording, axis=1)
    fee = _fee(heard, written, frame)
    scores = {stretch: written.frames(frame / stretch) for stretch in STRETCHES}
    guesses = []
    for shift in shifts:
        moved = np.roll(recording, -shift, axis=1)
        for stretch, score in scores.items():
            guesses.append(Guess(best_gain(moved, score, bars, fee) * frame, shift, stretch))
    return max(guesses, key=lambda guess: guess.gain)


def outline(heard: Chroma, written: Chroma, guess: Guess) -> Outline:
    frame = _frame(heard.seconds * written.seconds * guess.stretch, OUTLINE_CELLS)
    step = frame / guess.stretch
    recording, score = np.roll(heard.frames(frame), -guess.shift, axis=1), written.frames(step)
    strengths = np.linalg.norm(recording, axis=1)
    fee = _fee(heard, written, frame)
    decoy = _decoy(recording, score, strengths, fee, frame)
    bars = np.clip(decoy + DECOY_MARGIN, LOWEST_BAR, HIGHEST_BAR) * strengths
    path = best_path(recording, score, bars, fee)
    inside = path != OUTSIDE
    weight = max(float(strengths[inside].sum()), 1e-9)
    passages = [
        Passage((frames + 0.5) * frame, written.start + (path[frames] + 0.5) * step)
        for frames in _runs(path, frame)
    ]
    return Outline(
        guess,
        frame,
        passages,
        similarity=float(_along(path, recording, score).sum()) / weight,
        decoy=float(decoy[inside] @ strengths[inside]) / weight,
        share=float(np.sum(strengths[inside] ** 2) / max(np.sum(strengths**2), 1e-9)),
    )


def _frame(area: float, cells: int) -> float:
    return max(FRAME, float(np.sqrt(area / cells)))


def _fee(heard: Chroma, written: Chroma, frame: float) -> float:
    """A few notes could never earn the whole fee. Long frames say less, so they pay more."""
    return min(FEE * np.sqrt(frame / FRAME), 0.1 * min(heard.seconds, written.seconds)) / frame


def _decoy(recording: Array, score: Array, strengths: Array, fee: float, frame: float) -> Array:
    """The similarity that chance gives around each frame.

    The score played backwards has the same key, chords and pace, but is the wrong music. Whatever
    the real score cannot beat it on, such as another movement, is not this piece.
    """
    backwards = score[::-1].copy()
    path = best_path(recording, backwards, np.zeros_like(strengths), fee / 2)
    size = max(round(DECOY_SECONDS / frame), 1)
    reached = uniform_filter1d(_along(path, recording, backwards), size)
    return np.asarray(reached / (uniform_filter1d(strengths, size) + 1e-6))


def _along(path: Array, recording: Array, score: Array) -> Array:
    return np.asarray(np.sum(recording * score[path], axis=1) * (path != OUTSIDE))


def _runs(path: Array, frame: float) -> list[Array]:
    """The frames of each passage. One that is lost for a while and found on course is whole."""
    frames = np.flatnonzero(path != OUTSIDE)
    waited, moved = np.diff(frames), np.diff(path[frames])
    slack = 1.0 / frame
    on_course = (moved >= -slack) & (moved <= 2 * waited + slack)
    on_course &= waited <= 3 * np.maximum(moved, 0) + 4 * slack
    runs = [run for run in np.split(frames, np.flatnonzero(~on_course) + 1) if len(run)]
    for run in runs:
        path[run] = np.maximum.accumulate(path[run])
    return runs
