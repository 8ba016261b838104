"""Lay an ensemble out along the keyboard, for a line that has no player yet."""

from collections.abc import Sequence

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.tables import Instrument
from smalti.dsp.viterbi import cheapest_path

_KEYS = np.arange(128)
_KEYS_WIDE = 2.0  # how far to each side a note still stands for a key
# The cost of a boundary between instruments, where a key with e times fewer notes costs 1.
_CHANGE = 3.0
_STRUCK_TO_HELD = 40.0  # so high that one kind takes over only where the other cannot reach
_MAX_CANDIDATES = 48


def home_instruments(sounds: Table, instruments: Sequence[Instrument]) -> list[int]:
    """For each key, an instrument with many good notes near it. Each gets a run of keys."""
    sounds = sounds[sounds["instrument"] >= 0]
    worth = np.zeros((len(instruments), len(_KEYS)))
    np.add.at(worth, (sounds["instrument"], sounds["key"]), _worth(sounds))
    candidates = np.sort(np.argsort(-worth.sum(axis=1), kind="stable")[:_MAX_CANDIDATES])
    near = np.exp(-abs(np.subtract.outer(_KEYS, _KEYS)) / _KEYS_WIDE)
    costs = -np.log(np.sqrt(worth[candidates]) @ near + 1e-30)
    costs += _off_centre(worth[candidates])
    is_beyond = (sounds["key"].min(initial=127) > _KEYS) | (sounds["key"].max(initial=0) < _KEYS)
    costs[:, is_beyond] *= 0.1  # keys that nobody played should not decide who has the others
    struck = np.array([instruments[number].struck for number in candidates])
    changes = np.where(struck[:, None] != struck, _STRUCK_TO_HELD, _CHANGE)
    np.fill_diagonal(changes, 0)
    homes: list[int] = candidates[cheapest_path(list(costs.T), lambda _: changes)].tolist()
    return homes


def _off_centre(worth: Array) -> Array:
    """A line that begins at the edge of an instrument's range is likely to leave it."""
    shares = np.sqrt(worth) / (np.sqrt(worth).sum(axis=1, keepdims=True) + 1e-30)
    away = _KEYS - (shares @ _KEYS)[:, None]
    variances = (shares * away**2).sum(axis=1, keepdims=True) + _KEYS_WIDE**2
    return np.asarray(np.minimum(away**2 / variances, 6.0))


def _worth(sounds: Table) -> Array:
    return np.asarray((sounds["quality"] * (1 - sounds["blend"]) + 0.01) ** 2)
