"""Find the key and tempo in which each of some scores best matches a recording.

A score is rated by its one best unbroken match, so chance matches in a long recording do not
add up. All scores at all tempos are laid end to end and searched together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.dtw import LONGEST_MOVE, best_gains

FINEST, COARSEST = 0.2, 1.2  # seconds in a frame
CELLS = 1_500_000  # frames grow until one key at one tempo compares no more pairs than this
STRETCHES = (1.0, 0.71, 1.41, 0.5, 2.0, 0.35, 2.83)
SHIFTS = (0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, 6)
BAR = 0.4  # the similarity that a frame must pass to gain


class Guess(NamedTuple):
    gain: float  # in seconds of perfect similarity
    shift: int  # semitones from the score to the recording, within an octave
    stretch: float  # seconds of recording to a second of score


def frame_for(heard: float, written: float, cells: int = CELLS) -> float:
    """The frame that a survey of so many seconds against so many can afford."""
    return float(np.clip(np.sqrt(heard * written / cells), FINEST, COARSEST))


def survey(heard: Chroma, scores: Sequence[Chroma], frame: float) -> list[Guess]:
    """The best guess for each score. Of equals, the written key and tempo win."""
    recording = heard.frames(frame)
    versions = [score.frames(frame / stretch) for score in scores for stretch in STRETCHES]
    gains = _gains_by_key(recording, versions).reshape(len(SHIFTS), len(scores), len(STRETCHES))
    guesses = []
    for table in gains.swapaxes(0, 1):
        shift, stretch = np.unravel_index(table.argmax(), table.shape)
        guesses.append(Guess(float(table.max()) * frame, SHIFTS[shift], STRETCHES[stretch]))
    return guesses


def _gains_by_key(recording: Array, versions: list[Array]) -> Array:
    fence = np.zeros((LONGEST_MOVE, 12), np.float32)
    written = np.concatenate([piece for version in versions for piece in (fence, version)])
    starts = np.cumsum([0] + [LONGEST_MOVE + len(version) for version in versions[:-1]])
    barred = np.zeros(len(written), bool)
    barred[starts[:, None] + np.arange(LONGEST_MOVE)] = True
    keys = np.array([np.roll(recording, -shift, axis=1) for shift in SHIFTS])
    return np.maximum.reduceat(best_gains(keys, written, barred, BAR), starts, axis=1)
