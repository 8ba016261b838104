"""A small network that judges, from its evidence, whether a key is sounding and is beginning.

scripts/train_transcriber.py makes its weights.
"""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.special

from smalti.base.arrays import Array
from smalti.indexer.audio.decode import Audio
from smalti.indexer.unscored.evidence import CONTEXT, KEYS, RATE, evidence, passages

WEIGHTS = Path(__file__).with_name("weights.npz")
_ECHO_DB = -60.0  # under the recording's peak: all that sounds there is the room


def probabilities(audio: Audio, tuning_cents: float) -> Iterator[Array]:
    """Batches of frames by keys by two: the probability that a key sounds, and that it begins."""
    gain = np.float32(1 / max(audio.peak, 1e-9))
    for levels in passages((block * gain for block in audio.mono_blocks(RATE)), tuning_cents):
        is_candidate, rows = evidence(levels)
        found = np.zeros((len(is_candidate), len(KEYS), 2), np.float32)
        found[is_candidate] = _judge(rows)
        found[levels[CONTEXT:-CONTEXT, 0].max(axis=1) < _ECHO_DB] = 0
        yield found


def _judge(rows: Array) -> Array:
    *hidden, last = _layers()
    for layer in hidden:
        rows = np.maximum(rows @ layer[:-1] + layer[-1], 0)
    return np.asarray(scipy.special.expit(rows @ last[:-1] + last[-1]))


@functools.cache
def _layers() -> list[Array]:
    """Each is inputs by outputs, with the biases as a last row."""
    with np.load(WEIGHTS) as file:
        return [file[name].astype(np.float32) for name in sorted(file)]
