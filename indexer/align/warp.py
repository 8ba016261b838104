"""Time warping that may leave the score and come back to it anywhere.

Each frame of the recording either lies outside the score, and gains nothing, or moves 0 to 3 frames
along it, and gains their similarity less a bar. Coming in costs a fee. So one search finds lead-ins,
excerpts and repeats, and the gains of different keys, tempos and scores can be compared.
"""

import numpy as np

from smalti.corpus.arrays import Array
from smalti.corpus.compiled import kernel

OUTSIDE = -1
STAY, HURRY, RUSH = 0.15, 0.15, 0.5  # the costs of moving 0, 2 and 3 frames
_ENTER = 4  # the move that comes from outside
_PAD = 3
_NEVER = -1e9
_ROWS = 256  # of the similarity matrix, made at once


def best_gain(heard: Array, written: Array, bars: Array, fee: float) -> float:
    """The gain of the best path, found without the memory that tracing it takes."""
    totals, outside = _start(len(written)), 0.0
    strengths = np.linalg.norm(heard, axis=1)
    for first in range(0, len(heard), _ROWS):
        rows = slice(first, first + _ROWS)
        outside = _advance(
            heard[rows] @ written.T, bars[rows], strengths[rows], fee, totals, outside
        )
    return float(outside)


def best_path(heard: Array, written: Array, bars: Array, fee: float) -> Array:
    """For each frame heard, the frame written or OUTSIDE. The score's own ends are favoured."""
    count = len(heard)
    moves = np.empty((count, len(written)), np.int8)
    exits = np.full(count, OUTSIDE)
    totals, outside = _start(len(written))[0].astype(float), 0.0
    fees = np.full(len(written), fee)
    fees[0] = 0.75 * fee
    for frame, (chroma, bar) in enumerate(zip(heard, bars, strict=True)):
        gains = written @ chroma - bar
        _step(gains, float(np.linalg.norm(chroma)), outside - fees, totals, moves[frame])
        leaving = totals[_PAD:] + (fee - fees[::-1])
        best = int(leaving.argmax())
        if leaving[best] > outside:
            outside, exits[frame] = leaving[best], best
    return _trace(moves, exits)


def _start(columns: int) -> Array:
    return np.full((2, columns + _PAD), _NEVER, np.float32)


def _trace(moves: Array, exits: Array) -> Array:
    path = np.empty(len(moves), int)
    column = OUTSIDE
    for frame in reversed(range(len(moves))):
        if column == OUTSIDE:
            column = int(exits[frame])
        path[frame] = column
        if column != OUTSIDE:
            move = int(moves[frame, column])
            column = OUTSIDE if move == _ENTER else column - move
    return path


@kernel
def _step(gains: Array, strength: float, entries: Array, totals: Array, moves: Array) -> None:
    costs = (STAY * strength, 0.0, HURRY, RUSH)  # waiting through a silence is free
    for column in range(len(gains) - 1, -1, -1):
        best, chosen = entries[column], _ENTER
        for move in range(4):
            total = totals[column + _PAD - move] - costs[move]
            if total > best:
                best, chosen = total, move
        totals[column + _PAD], moves[column] = best + gains[column], chosen


@kernel
def _advance(
    similarity: Array, bars: Array, strengths: Array, fee: float, totals: Array, outside: float
) -> float:
    hurry, rush = np.float32(HURRY), np.float32(RUSH)
    for row in range(len(similarity)):
        old, new = totals[row % 2], totals[1 - row % 2]
        stay, entry = np.float32(STAY * strengths[row]), np.float32(outside - fee)
        gains, bar = similarity[row], bars[row]
        for column in range(len(gains)):
            slow = max(old[column + 3] - stay, old[column + 2])
            fast = max(old[column + 1] - hurry, old[column] - rush)
            new[column + 3] = max(max(slow, fast), entry) + gains[column] - bar
        # Leaving is offered at every fourth frame of the score: the scan cannot be vectorized.
        for column in range(len(new) - 1, 2, -4):
            outside = max(outside, new[column])
    return outside
