"""The outline of a performance: which passages of the score it plays, and roughly when."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from smalti.base.arrays import Array
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.dtw import OUTSIDE, best_path
from smalti.indexer.align.survey import FINEST, Guess

CELLS = 40_000_000  # frames grow where the search would pass this, to bound its time and memory
FEE = 1.5  # for entering the score, in seconds of perfect similarity
LOWEST_BAR, HIGHEST_BAR = 0.3, 0.6
DECOY_SECONDS = 10.0
DECOY_MARGIN = -0.15
TEMPO_FRAMES = 15
TEMPO_TOLERANCE = 1.15
LONGEST_MURK = 5.0  # seconds at either end of a score that may be too low or soft to match
SOUNDING = 0.3  # the strength of a frame that holds some pitch


@dataclass(frozen=True)
class ScoreRun:
    """A stretch of the score that is played straight through, as matching times in seconds."""

    heard: Array
    written: Array  # never falls
    frame: float  # seconds, to which those times are true


def outline(heard: Chroma, written: Chroma, guess: Guess) -> list[ScoreRun]:
    """A cut or a repeat misleads the survey about the tempo, so search again if it proves off."""
    passages = _search(heard, written, guess)
    stretch = _usual_stretch(passages)
    if stretch and not 1 / TEMPO_TOLERANCE < stretch / guess.stretch < TEMPO_TOLERANCE:
        return _search(heard, written, guess._replace(stretch=stretch))
    return passages


def _usual_stretch(passages: list[ScoreRun]) -> float | None:
    spans = [p.written[TEMPO_FRAMES:] - p.written[:-TEMPO_FRAMES] for p in passages]
    moved = np.concatenate([[], *spans])
    moved = moved[moved > 0]
    return TEMPO_FRAMES * passages[0].frame / float(np.median(moved)) if len(moved) else None


def _search(heard: Chroma, written: Chroma, guess: Guess) -> list[ScoreRun]:
    frame = max(FINEST, float(np.sqrt(heard.seconds * written.seconds * guess.stretch / CELLS)))
    step = frame / guess.stretch
    recording, score = np.roll(heard.frames(frame), -guess.shift, axis=1), written.frames(step)
    strengths = np.linalg.norm(recording, axis=1)
    fee = _fee(heard, written, frame)
    decoy = _decoy(recording, score, strengths, fee, frame)
    bars = np.clip(decoy + DECOY_MARGIN, LOWEST_BAR, HIGHEST_BAR) * strengths
    path = best_path(recording, score, bars, fee)
    _run_on(path, strengths, len(score) - 1, LONGEST_MURK / frame)
    return [
        ScoreRun((frames + 0.5) * frame, written.start + (path[frames] + 0.5) * step, frame)
        for frames in _runs(path, frame)
    ]


def _fee(heard: Chroma, written: Chroma, frame: float) -> float:
    """A few notes could never earn the whole fee. Long frames say less, so they pay more."""
    return min(FEE * np.sqrt(frame / FINEST), 0.1 * min(heard.seconds, written.seconds)) / frame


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


def _run_on(path: Array, strengths: Array, last: int, most: float) -> None:
    """Carry a path that stops just short of an end of the score on to it, if the sound goes on."""
    inside = np.flatnonzero(path != OUTSIDE)
    if not len(inside):
        return
    for frame, goal, way in ((inside[0], 0, -1), (inside[-1], last, 1)):
        missing = abs(goal - path[frame])
        frames = frame + way * np.arange(1, missing + 1)
        frames = frames[(frames >= 0) & (frames < len(path))]
        frames = frames[strengths[frames] > SOUNDING]
        if missing <= most and len(frames) > missing / 2:
            path[frames] = np.rint(np.linspace(path[frame], goal, len(frames) + 1)[1:])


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
