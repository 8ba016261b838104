"""The tiled search gives what its plain definition gives."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from smalti.indexer.align.dtw import HURRY, OUTSIDE, RUSH, STAY, best_gains, best_path
from smalti.indexer.align.features import unit


def chromas(seed, count):
    return unit(np.random.default_rng(seed).normal(size=(count, 12))).astype(np.float32)


def plain_gains(heard, written, barred, bar):
    totals, best = np.zeros(len(written)), np.zeros(len(written))
    for chroma in heard:
        moves = [
            np.pad(totals, (move, 0))[: len(totals)] - cost
            for move, cost in enumerate((STAY, 0, HURRY, RUSH))
        ]
        totals = np.maximum(np.max(moves, axis=0) + written @ chroma - bar, 0) * ~barred
        best = np.maximum(best, totals)
    return best


@settings(max_examples=30)
@given(st.integers(0, 99), st.integers(1, 30), st.sampled_from([1, 2, 511, 513, 514, 1100]))
def test_gains_carry_across_tiles_but_not_barred_frames(seed, rows, columns):
    heard, written = chromas(seed, rows), chromas(seed + 100, columns)
    barred = np.arange(columns) % 200 > 196
    gains = best_gains(heard[None], written, barred, 0.1)[0]
    np.testing.assert_allclose(gains, plain_gains(heard, written, barred, 0.1), atol=1e-4)


def test_a_path_leaves_the_score_and_comes_back_anywhere():
    written = chromas(0, 60)
    played = np.concatenate([np.arange(40), np.full(10, OUTSIDE), np.arange(10, 60)])
    heard = written[played] * (played != OUTSIDE)[:, None]
    path = best_path(heard.astype(np.float32), written, np.full(len(heard), 0.5), fee=3.0)
    assert path.tolist() == played.tolist()
