"""What the spectra of some stretches say for and against the keys claimed for each."""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.indexer.align.features import mixed, peaks, rows_at, templates, unit
from smalti.indexer.align.spectra import BAND_KEYS, BANDS, FPS, Spectra

MARGIN = 2  # frames at each end of a stretch, which belong as much to its neighbours
MAX_FRAMES = 200  # that are looked at in one stretch
ROUNDS = 15
CONTRAST = 1.5  # the power to which levels are raised before they are shared among keys
HEARD_KEYS = slice(28, 106)
OVERTONES = (19, 28, 31, 34)  # semitones up to harmonics 3, 5, 6 and 7

_KEYS = np.arange(128)
_SAME_CLASS = (_KEYS[:, None] % 12 == _KEYS % 12).astype(np.float32)


class Evidence(NamedTuple):
    """One value for each stretch."""

    fit: Array  # the cosine between its partials and those predicted
    rival: Array  # from 0 to 1: how far a key one or two away outweighs a claimed one
    stray: Array  # the share of the strongest key that no claim explains
    faintest: Array  # the weakest claimed fundamental, over what is predicted


def mean_levels(spectra: Spectra, starts: Array, ends: Array) -> Array:
    """The mean spectrum of each stretch, from and to a time in seconds."""
    firsts = np.rint(starts * FPS).astype(int) + MARGIN
    stops = np.maximum(np.rint(ends * FPS).astype(int) - MARGIN + 1, firsts + 1)
    levels = np.empty((len(firsts), BANDS), np.float32)
    for row, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
        frames = np.arange(first, stop, (stop - first) // MAX_FRAMES + 1)
        levels[row] = rows_at(spectra.sustain, frames).mean(axis=0)
    return levels


def weigh(levels: Array, claimed: Array) -> Evidence:
    """`claimed` is stretches by 128 keys, and true where a key is said to sound."""
    partials = peaks(levels)
    fit = np.sum(unit(partials) * unit(peaks(mixed(claimed, templates()))), axis=1)

    # A bright or hollow tone lends some of its share to the keys of its own harmonics.
    shares = _shares(partials)
    own = shares + _up(shares, -12) + (_up(shares, -19) + _up(shares, -24)) / 2
    explained = np.any([claimed @ _SAME_CLASS, *(_up(claimed, by) for by in OVERTONES)], axis=0)
    others = shares * ~explained
    others += _up(others, -12)
    rivals = np.max([_up(others, by) for by in (-2, -1, 1, 2)], axis=0)
    rival = np.max(claimed * rivals / (rivals + own + 0.01), axis=1)

    predicted = peaks(templates())[BAND_KEYS, np.arange(BANDS)] + 0.01
    fundamentals = np.where(claimed[:, BAND_KEYS], unit(levels) / predicted, 1).min(axis=1)
    faintest = fundamentals * np.sqrt(claimed.sum(axis=1))
    return Evidence(fit, rival, others.max(axis=1), faintest)


def _shares(partials: Array) -> Array:
    """Each key's share of each spectrum, with no help from the score."""
    shapes = peaks(templates()[HEARD_KEYS]) ** CONTRAST
    shapes /= shapes.sum(axis=1, keepdims=True)
    heard = partials**CONTRAST + 1e-9
    noise = 1e-3 * heard.mean(axis=1, keepdims=True)
    levels = heard @ shapes.T
    for _ in range(ROUNDS):
        levels *= (heard / (levels @ shapes + noise)) @ shapes.T
    shares = np.zeros((len(partials), 128), np.float32)
    shares[:, HEARD_KEYS] = levels / (levels.sum(axis=1, keepdims=True) + 1e-12)
    return shares


def _up(by_key: Array, semitones: int) -> Array:
    sources = _KEYS - semitones
    return np.asarray(by_key[:, sources % 128] * ((sources >= 0) & (sources < 128)))
