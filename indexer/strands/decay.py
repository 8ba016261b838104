"""Tell struck and plucked notes, which die away by nature, from bowed, blown and sung ones.

One note is poor evidence: a short piano note barely falls, and a wind player may fade. So each
note casts a vote, weighted by its length, and a part follows its votes and the recording's.
"""

import numpy as np

from smalti.corpus.arrays import Array, Table

_SLOWEST, _FASTEST = 1.5, 60.0  # dB a second
_RECORDING_VOTES = 3.0  # the weight, beside a part's own votes, of the whole recording's verdict


def decays(notes: Table, levels: list[Array], wobbles: Array, weights: Array, step: float) -> Array:
    """Each note's decay in dB a second, from its level in dB at each `step` while it is written.

    `wobbles` is the cents by which each note's pitch wanders.
    """
    seconds = np.array([len(level) for level in levels]) * step
    weights = weights * np.clip(seconds - 0.1, 0.01, 1.0) + 1e-9
    votes = np.array([_looks_struck(level, step) for level in levels])
    votes *= np.interp(wobbles, [2.5, 7.0], [1.0, 0.2])  # nobody can bend a struck string much
    everyone = np.average(votes, weights=weights)
    usual = _piano_decay(notes["key"])
    falls = np.array([_fall(level, step) for level in levels])
    result = np.zeros(len(notes))
    for part in np.unique(notes["part"]):
        own = notes["part"] == part
        verdict = votes[own] @ weights[own] + _RECORDING_VOTES * everyone
        if verdict > 0.5 * (weights[own].sum() + _RECORDING_VOTES):
            ratios = np.log(np.clip(falls[own], _SLOWEST, _FASTEST) / usual[own])
            shared = np.average(ratios, weights=weights[own] * seconds[own] ** 2)
            evidence = seconds[own] ** 2 / (seconds[own] ** 2 + 1)
            mixed = evidence * ratios + (1 - evidence) * min(shared, 0.7)
            result[own] = np.clip(usual[own] * np.exp(mixed), _SLOWEST, _FASTEST)
    return result


def _piano_decay(keys: Array) -> Array:
    decay: Array = 7 * np.exp2((keys - 60) / 20)
    return decay


def _looks_struck(level: Array, step: float) -> float:
    """1 for a note that is loudest at once and falls from there."""
    early = min(round(0.13 / step), len(level) - 1)
    peak, later = level[: early + 1].max(), level[early : early + round(1.5 / step)]
    later = later[: max(len(later) * 3 // 4, 1)]  # a release would look like a decay
    seconds = (early + len(later) / 2) * step
    at_once = np.interp(later.max() - peak, [-0.3, 1.0], [1.0, 0.0])
    falls = np.interp((peak - np.median(later)) / seconds, [1.5, 4.0], [0.0, 1.0])
    return float(at_once * falls)


def _fall(level: Array, step: float) -> float:
    """The slope of a line through the level, down to 40 dB under its peak."""
    top = int(level.argmax())
    level = level[top : np.flatnonzero(level > level[top] - 40)[-1] + 1]
    times = (np.arange(len(level)) - (len(level) - 1) / 2) * step
    return float(-(times @ level) / (times @ times + 1e-9))
