"""Time warping that may leave the score and come back to it anywhere.

Each frame of the recording either lies outside the score, and gains nothing, or moves 0 to 3
frames along it, and gains their similarity less a bar. Coming in costs a fee. So one search finds
lead-ins, excerpts and repeats, and the gains of different keys, tempos and scores can be compared.
"""

import numpy as np

from smalti.base.arrays import Array
from smalti.base.compiled import kernel

OUTSIDE = -1
STAY, HURRY, RUSH = 0.15, 0.15, 0.5  # the costs of moving 0, 2 and 3 frames
LONGEST_MOVE = 3
_ENTER = 4  # the move that comes from outside
_NEVER = -1e9
_TILE = 512  # columns that are worked on together, so that they stay in the cache


def best_gains(versions: Array, written: Array, barred: Array, bar: float) -> Array:
    """For each version of a recording, the best unbroken path's gain up to each frame written.

    No path crosses a frame that is `barred`.
    """
    strengths = np.linalg.norm(versions[0], axis=1)
    bars, stays = bar * strengths, STAY * strengths
    tolls = np.where(barred, -_NEVER, 0).astype(np.float32)
    best = np.zeros((len(versions), len(written)), np.float32)
    edges = np.zeros((*versions.shape[:2], LONGEST_MOVE), np.float32)
    for first in range(0, len(written), _TILE):
        tile = slice(first, first + _TILE)
        columns = np.ascontiguousarray(written[tile].T)
        for heard, edge, gains in zip(versions, edges, best, strict=True):
            _sweep(heard @ columns, bars, stays, tolls[tile], edge, gains[tile])
    return best


def best_path(heard: Array, written: Array, bars: Array, fee: float) -> Array:
    """For each frame heard, the frame written or OUTSIDE. The score's own ends are favoured."""
    count = len(heard)
    moves = np.empty((count, len(written)), np.int8)
    exits = np.full(count, OUTSIDE)
    totals, outside = np.full(LONGEST_MOVE + len(written), _NEVER), 0.0
    fees = np.full(len(written), fee)
    fees[0] = 0.75 * fee
    for frame, (chroma, bar) in enumerate(zip(heard, bars, strict=True)):
        gains = written @ chroma - bar
        _step(gains, float(np.linalg.norm(chroma)), outside - fees, totals, moves[frame])
        leaving = totals[LONGEST_MOVE:] + (fee - fees[::-1])
        best = int(leaving.argmax())
        if leaving[best] > outside:
            outside, exits[frame] = leaving[best], best
    return _trace(moves, exits)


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
            total = totals[column + LONGEST_MOVE - move] - costs[move]
            if total > best:
                best, chosen = total, move
        totals[column + LONGEST_MOVE], moves[column] = best + gains[column], chosen


@kernel
def _sweep(
    similarity: Array, bars: Array, stays: Array, tolls: Array, edge: Array, best: Array
) -> None:
    """`edge` brings each row's last totals from the tile before, and takes these to the next."""
    width, lead = len(best), edge.shape[1]  # as a constant, `lead` would stop the loop vectorizing
    totals = np.zeros((2, lead + width), np.float32)
    hurry, rush, zero = np.float32(HURRY), np.float32(RUSH), np.float32(0)
    for row in range(len(similarity)):
        old, new = totals[row % 2], totals[1 - row % 2]
        same, one, two, three = old[lead:], old[lead - 1 :], old[lead - 2 :], old[lead - 3 :]
        gains, bar, stay, reached = similarity[row], bars[row], stays[row], new[lead:]
        for at in range(width):
            before = max(max(same[at] - stay, one[at]), max(two[at] - hurry, three[at] - rush))
            reached[at] = max(before + gains[at] - bar - tolls[at], zero)
        for at in range(width):
            best[at] = max(best[at], reached[at])
        for at in range(lead):
            new[at] = edge[row, at]
        for at in range(lead):
            edge[row, at] = new[width + at]
