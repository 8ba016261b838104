"""Tell struck and plucked notes, which die away by nature, from bowed, blown and sung ones.

One note is poor evidence: a short piano note barely falls, and a wind player may fade. So each
note casts a vote, weighted by its length, and a part follows its votes and the recording's.
"""

import numpy as np

from smalti.base.arrays import Array, Table

_SLOWEST, _FASTEST = 1.5, 60.0  # dB a second
_AFTERSOUND = 0.45
_MAJORITY = 0.45
_FIXED_CENTS = (1.3, 3.0)  # a piano repeats a pitch within one cent, a good saxophonist three
_ECHO_DB = 25.0  # a note this far under the loud ones may be the room's, which always dies away
_RECORDING_VOTES = 3.0  # the weight, beside a part's own votes, of the whole recording's verdict


STRIKE_SIGNS = np.dtype(
    [
        ("key", "i8"),
        ("pitch", "f8"),
        ("wobble", "f8"),  # the cents by which its pitch wanders
        ("weight", "f8"),  # how far to trust it
        ("seconds", "f8"),
        ("peak", "f8"),
        ("hinted", "f8"),  # from 0 to 1: it is loudest at once, and falls from there
        ("plain", "f8"),  # it falls too far to be blown
    ]
)


def strike_signs(level: Array, step: float) -> tuple[float, float, float, float]:
    """The last four of STRIKE_SIGNS, from a written note's level in dB at each `step`."""
    return len(level) * step, float(level.max()), *_looks_struck(level, step)


def vote_weights(signs: Table) -> Array:
    is_played = signs["peak"] > np.percentile(signs["peak"], 90) - _ECHO_DB
    return np.asarray(
        signs["weight"] * is_played * np.clip(signs["seconds"] - 0.1, 0.01, 1.0) + 1e-9
    )


def are_struck(parts: Array, signs: Table) -> Array:
    """For each note, the verdict on its part."""
    weights, votes = vote_weights(signs), np.empty(len(signs))
    groups = [parts == part for part in np.unique(parts)]
    for own in groups:
        fixed = _fixedness(
            signs["key"][own], signs["pitch"][own], signs["wobble"][own], weights[own]
        )
        votes[own] = np.maximum(signs["plain"][own], fixed * signs["hinted"][own])
    everyone, struck = np.average(votes, weights=weights), np.zeros(len(signs), bool)
    for own in groups:
        verdict = votes[own] @ weights[own] + _RECORDING_VOTES * everyone
        struck[own] = verdict > _MAJORITY * (weights[own].sum() + _RECORDING_VOTES)
    return struck


def decays(notes: Table, struck: Array, levels: list[Array], step: float) -> Array:
    """Each note's decay in dB a second, or 0 if it is not `struck`."""
    seconds, result = np.array([len(level) for level in levels]) * step, np.zeros(len(notes))
    for part in np.unique(notes["part"][struck]):
        own = notes["part"] == part
        falls = np.array([_fall(levels[note], step) for note in np.flatnonzero(own)])
        result[own] = _rates(notes["key"][own], falls, seconds[own])
    return result


def aftersound(decay: Array) -> Array:
    """How fast notes go on dying if they are held for longer than they were played.

    A string's first fall is its steepest: a piano's middle C loses about 20 dB in its first second,
    and only 10 more in the next two.
    """
    return np.where(decay > 0, np.maximum(_AFTERSOUND * decay, _SLOWEST), 0)


def _fixedness(keys: Array, pitches: Array, wobbles: Array, weights: Array) -> float:
    """1 where a key has the same pitch whenever it is played, which no bow or breath achieves."""
    clean = np.flatnonzero(weights >= np.median(weights))
    order = clean[np.argsort(keys[clean], kind="stable")]
    cents = 100 * np.abs(np.diff(pitches[order]))[np.diff(keys[order]) == 0]
    if len(cents) >= 4:
        return float(np.interp(np.median(cents), _FIXED_CENTS, [1.0, 0.0]))
    return float(np.interp(np.median(wobbles[clean]), [1.0, 2.0], [1.0, 0.0]))


def _rates(keys: Array, falls: Array, seconds: Array) -> Array:
    """A long note decays as it was heard to, and a short one as its part's long notes suggest."""
    usual = _piano_decay(keys)
    ratios = np.log(np.clip(falls, _SLOWEST, _FASTEST) / usual)
    evidence = seconds**2 / (seconds**2 + 1)
    shared = ratios @ evidence**2 / ((evidence**2).sum() + 0.1)
    mixed = evidence * ratios + (1 - evidence) * shared
    rates: Array = np.clip(usual * np.exp(mixed), _SLOWEST, _FASTEST)
    return rates


def _piano_decay(keys: Array) -> Array:
    decay: Array = 7 * np.exp2((keys - 60) / 20)
    return decay


def _looks_struck(level: Array, step: float) -> tuple[float, float]:
    """Whether a note is loudest at once and falls from there: at all, and too far to be blown."""
    early = min(round(0.13 / step), len(level) - 1)
    peak, later = level[: early + 1].max(), level[early : early + round(4.0 / step)]
    later = later[: max(len(later) * 3 // 4, 1)]  # a release would look like a decay
    seconds = (early + len(later) / 2) * step
    fallen = peak - np.median(later)
    at_once = np.interp(later.max() - peak, [0.0, 1.5], [1.0, 0.0])
    hinted = np.interp(fallen / seconds, [1.0, 3.0], [0.0, 1.0])
    plain = np.interp(fallen - 2 * seconds, [1.5, 4.5], [0.0, 1.0]) * (len(level) * step > 0.3)
    return float(at_once * hinted), float(at_once * plain)


def _fall(level: Array, step: float) -> float:
    """The slope of a line through the level, down to 40 dB under its peak."""
    top = int(level.argmax())
    level = level[top : np.flatnonzero(level > level[top] - 40)[-1] + 1]
    times = (np.arange(len(level)) - (len(level) - 1) / 2) * step
    return float(-(times @ level) / (times @ times + 1e-9))
