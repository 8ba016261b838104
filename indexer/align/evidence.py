"""What the spectra of some stretches say for and against the keys claimed for each."""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.dsp.levels import decibels, from_decibels
from smalti.indexer.align.features import mixed, peaks, rows_at, templates, unit
from smalti.indexer.align.spectra import BAND_KEYS, BANDS, FPS, Spectra

MARGIN = 2  # frames at each end of a stretch, which belong as much to its neighbours
MAX_FRAMES = 200  # that are looked at in one stretch
ROUNDS = 15
CONTRAST = 1.5  # the power to which levels are raised before they are shared among keys
HEARD_KEYS = slice(28, 106)
OVERTONES = (19, 28, 31, 34)  # semitones up to harmonics 3, 5, 6 and 7
SLOWEST_DECAY, FASTEST_DECAY = 8.0, 80.0  # dB a second, of a note that rings on after its end
SOFTEST = 0.5  # the level at which a claimed key is expected, at least, beside the loudest
SPILL = 0.6  # of a key's share, this much may show a semitone away: a choir's partials are wide
SLIGHT = 0.02  # a key with less of a spectrum than this is not heard
RUMBLE_KEYS = (28, 46)  # between these, a pitch goes from being rumble to being plainly heard

_KEYS = np.arange(128)
_SAME_CLASS = (_KEYS[:, None] % 12 == _KEYS % 12).astype(np.float32)


class ChordEvidence(NamedTuple):
    fit: Array  # for each stretch, the cosine between its partials and those predicted
    stray: Array  # the share of its strongest key that neither a claim nor a ring explains
    ring: Array  # the share of keys that are left over from earlier stretches
    faintest: Array  # its weakest claimed fundamental, over what is predicted
    # These have a row for each claim, in the order of `np.nonzero`.
    cues: Array  # signs of whether the key sounds, or one beside it does instead
    masked: Array  # true if another claim's partial hides it, and no foreign key is near


def mean_levels(spectra: Spectra, starts: Array, ends: Array) -> Array:
    """The mean spectrum of each stretch, from and to a time in seconds."""
    firsts = np.rint(starts * FPS).astype(int) + MARGIN
    stops = np.maximum(np.rint(ends * FPS).astype(int) - MARGIN + 1, firsts + 1)
    levels = np.empty((len(firsts), BANDS), np.float32)
    for row, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
        frames = np.arange(first, stop, (stop - first) // MAX_FRAMES + 1)
        levels[row] = rows_at(spectra.sustain, frames).mean(axis=0)
    return levels


def weigh(levels: Array, claimed: Array, times: Array) -> ChordEvidence:
    """`claimed` is stretches by 128 keys, and true where a key is said to sound at `times`."""
    partials = peaks(levels)
    strengths = _strengths(partials)
    explained = np.any([claimed @ _SAME_CLASS, *(_up(claimed, by) for by in OVERTONES)], axis=0)
    total = strengths.sum(axis=1, keepdims=True) + 1e-12
    shares, ring = strengths / total, _ringing(strengths, explained, times) / total

    # A bright or hollow tone lends some of its share to the keys of its own harmonics.
    own = shares + _up(shares, -12) + (_up(shares, -19) + _up(shares, -24)) / 2
    others = (shares * ~explained - ring) * np.interp(_KEYS, RUMBLE_KEYS, (0.25, 1))
    spilt = SPILL * np.maximum(*(_up(shares * explained, by) for by in (-1, 1)))
    strays = np.maximum(others - spilt, 0)
    stray = np.max(strays + _up(strays, -12), axis=1)

    loudest = np.max(own * claimed, axis=1, keepdims=True) + 1e-9
    balance = np.minimum((own * claimed + ring) / loudest, 1) ** (1 / CONTRAST)
    expected = mixed(np.maximum(balance, SOFTEST * claimed), templates())
    fit = np.sum(unit(partials) * unit(peaks(expected)), axis=1)

    predicted = peaks(templates())[BAND_KEYS, np.arange(BANDS)] + 0.01
    fundamentals = np.where(claimed[:, BAND_KEYS], unit(levels) / predicted, 1).min(axis=1)
    faintest = fundamentals * np.sqrt(claimed.sum(axis=1))
    cues = _cues(levels, claimed, shares, own, ring)
    masked = _masked(claimed, shares - ring)
    return ChordEvidence(fit, stray, ring.sum(axis=1), faintest, cues, masked)


def _cues(levels: Array, claimed: Array, shares: Array, own: Array, ring: Array) -> Array:
    """For each claim: its share alone and with its harmonics, its neighbours', and its bands."""
    rows, keys = np.nonzero(claimed)
    voices = claimed.sum(axis=1)[rows]
    level, peak = np.zeros((2, *claimed.shape), np.float32)
    level[:, BAND_KEYS], peak[:, BAND_KEYS] = unit(levels), unit(peaks(levels))

    def beside(by_key: Array, semitones: int) -> Array:
        sides = ((keys + way * semitones).clip(0, 127) for way in (-1, 1))
        return np.asarray(np.max([by_key[rows, at] * ~claimed[rows, at] for at in sides], axis=0))

    fresh = shares - ring
    by_share = [shares[rows, keys], own[rows, keys], beside(fresh, 1), beside(fresh, 2)]
    by_band = [level[rows, keys], peak[rows, keys], beside(peak, 1)]
    return np.vstack([by_share * voices, by_band * np.sqrt(voices)]).T


def _masked(claimed: Array, shares: Array) -> Array:
    partials = np.any([_up(claimed, by) for by in (0, 12, 19, 24)], axis=0)
    foreign = np.max([_up(shares * ~partials, by) for by in (-2, -1, 1, 2)], axis=0)
    covered = np.any([_up(partials, by) for by in (-2, -1, 1, 2)], axis=0)
    return np.asarray((covered & (foreign < SLIGHT))[claimed])


def _ringing(strengths: Array, explained: Array, times: Array) -> Array:
    """How much of each unexplained key was explained earlier, and has only faded since."""
    decay = _ring_decay(strengths, explained, times)
    fades = from_decibels(-decay * np.diff(times, prepend=times[0])) ** (CONTRAST / 2)
    ring, left = np.zeros_like(strengths), np.zeros(128)
    for row, fade in enumerate(fades):
        left = fade * left
        ring[row] = np.minimum(left, strengths[row]) * ~explained[row]
        # Partials beat, so what is left follows the measured strength down only halfway.
        left = np.where(
            explained[row], np.maximum(strengths[row], left / 2), (left + ring[row]) / 2
        )
    return ring


def _ring_decay(strengths: Array, explained: Array, times: Array) -> float:
    """In dB a second, half the rate at which the slowest of this recording's ended keys fade."""
    strong = strengths > 0.1 * strengths.sum(axis=1, keepdims=True)
    rows, keys = np.nonzero((strong & explained)[:-1] & ~explained[1:])
    if len(rows) < 20:
        return FASTEST_DECAY
    drops = -decibels(strengths[rows + 1, keys] / strengths[rows, keys]) / (CONTRAST / 2)
    slow = np.percentile(drops / np.diff(times)[rows].clip(0.01), 10)
    return float(np.clip(slow / 2, SLOWEST_DECAY, FASTEST_DECAY))


def _strengths(partials: Array) -> Array:
    """Each key's part of each spectrum, with no help from the score."""
    shapes = peaks(templates()[HEARD_KEYS]) ** CONTRAST
    shapes /= shapes.sum(axis=1, keepdims=True)
    heard = partials**CONTRAST + 1e-9
    noise = 1e-3 * heard.mean(axis=1, keepdims=True)
    levels = heard @ shapes.T
    for _ in range(ROUNDS):
        levels *= (heard / (levels @ shapes + noise)) @ shapes.T
    strengths = np.zeros((len(partials), 128), np.float32)
    strengths[:, HEARD_KEYS] = levels
    return strengths


def _up(by_key: Array, semitones: int) -> Array:
    sources = _KEYS - semitones
    return np.asarray(by_key[:, sources % 128] * ((sources >= 0) & (sources < 128)))
