"""Where each note starts, near its chord: the moment that the signs of an onset favour most."""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.indexer.align.features import without_ring
from smalti.indexer.align.spectra import BAND_KEYS, BANDS, FPS, Spectra
from smalti.indexer.align.voices import Voices

NO_KEY = -1
REACH = 25  # frames by which a note may start before or after its chord
OFFSETS = np.arange(-REACH, REACH + 1)
SPEAKS = 0.4  # a note has begun once it reaches this share of its amplitude
SETTLES = 60  # frames within which it reaches that amplitude
HARMONICS = np.rint(12 * np.log2(np.arange(1, 13))).astype(int)  # semitones up
FAINT = 0.02  # of the loud level: a band's logarithm stops falling here

# The log-odds that a unit of each sign is worth, as `scripts/fit_onsets.py` prints them.
WEIGHTS = {
    "early": -1.71,
    "late": -2.41,
    "apart": 0.80,
    "towards the last chord": -0.67,
    "towards the next chord": -1.48,
    "towards the last on its key": -1.08,
    "climb": 0.32,
    "logarithmic climb": 0.28,
    "sounded before": -1.72,
    "grew before": -1.92,
    "grew just before": -1.25,
    "repeat's climb": 0.89,
    "repeat's level": -0.85,
    "repeat grew just before": -0.93,
    "last note lasted": 1.32,
    "last note falls": 0.47,
    "partials rise": 0.20,
    "partials will rise": -0.32,
    "repeat's partials rise": 0.18,
    "partials now": -0.17,
    "partials next": 1.03,
    "partials next, short window": 0.09,
}

_WINDOW = np.arange(-REACH - 20, REACH + 11)  # the frames that the signs look at
# Choose the moment likeliest to be within 40 ms of the onset, which is steadier than the peak.
_NEAR = np.maximum(1 - (np.subtract.outer(OFFSETS, OFFSETS) / 5) ** 2, 0)

Signs = dict[str, Array]  # each is notes by OFFSETS


class Context(NamedTuple):
    """What surrounds each note."""

    repeated: Array  # true if its key is sounding already
    last_key: Array  # of the note that it takes over from, or NO_KEY
    since_chord: Array  # seconds since the chord before its own
    until_chord: Array  # and until the next
    since_key: Array  # since its key was last struck

    def of(self, rows: slice) -> "Context":
        return Context(*(column[rows] for column in self))


def best_offsets(signs: Signs) -> Array:
    """For each note, the seconds from its chord to its onset."""
    odds = np.sum([WEIGHTS[name] * sign for name, sign in signs.items()], axis=0)
    likely = np.exp(odds - odds.max(axis=1, keepdims=True)) @ _NEAR
    return np.asarray(OFFSETS[likely.argmax(axis=1)] / FPS)


def onset_signs(spectra: Spectra, voices: Voices, notes: Table, context: Context) -> Signs:
    """`notes` start with their chords."""
    frames = np.rint(notes["onset"] * FPS).astype(int)[:, None] + _WINDOW
    return (
        _timing(context)
        | _loudness(voices, notes, frames, context.repeated[:, None])
        | _handover(voices, frames, context.last_key[:, None])
        | _partials(spectra, notes["key"], frames, context.repeated[:, None])
    )


def _timing(context: Context) -> Signs:
    """Players keep together, and the more so the quicker the notes."""
    offsets = np.tile(OFFSETS, (len(context.repeated), 1))
    early, late = np.maximum(-offsets, 0), np.maximum(offsets, 0)

    def share(frames: Array, seconds: Array) -> Array:
        return np.asarray(np.minimum(frames / (FPS * seconds[:, None] + 3), 1.5))

    return {
        "early": early / 10,
        "late": late / 10,
        "apart": np.minimum(abs(offsets), 5) / 5,
        "towards the last chord": share(early, context.since_chord),
        "towards the next chord": share(late, context.until_chord),
        "towards the last on its key": share(early, context.since_key),
    }


def _loudness(voices: Voices, notes: Table, frames: Array, repeated: Array) -> Signs:
    """A new key climbs from silence and stays. A repeated one dips first."""
    keys, fresh = notes["key"][:, None], ~repeated
    lengths = np.clip((notes["offset"] - notes["onset"]) * FPS, 8, SETTLES)[:, None]
    settling = frames[:, _WINDOW == 0] + (lengths * np.linspace(0, 1, 16)).astype(int)
    amplitude = voices.at(frames, keys) / _usual(voices.at(settling, keys))
    dry = np.sqrt(without_ring(np.ascontiguousarray(amplitude.T**2, np.float32))).T.clip(max=1.5)
    level, logarithm = amplitude.clip(max=1.5), np.log(amplitude + 0.05)
    climb = _at(level, 2) - _at(level, -2)
    return {
        "climb": fresh * climb,
        "logarithmic climb": fresh * (_at(logarithm, 2) - _at(logarithm, -2)),
        "sounded before": fresh * _so_far(_at(level, 0).clip(max=2 * SPEAKS) - SPEAKS),
        "grew before": fresh * _so_far(_at(dry, 0)),
        "grew just before": fresh * _at(dry, -4),
        "repeat's climb": repeated * climb,
        "repeat's level": repeated * _at(level, 0),
        "repeat grew just before": repeated * _at(dry, -4),
    }


def _handover(voices: Voices, frames: Array, last_keys: Array) -> Signs:
    """The note before it in its part lasts until then, and falls."""
    amplitude = voices.at(frames, last_keys)
    level = np.minimum(amplitude / _usual(_at(amplitude, 0)[:, : REACH + 1]), 1)
    follows = last_keys != NO_KEY
    return {
        "last note lasted": follows * _so_far(_at(level, 0) - 0.5),
        "last note falls": follows * (_at(level, -2) - _at(level, 3)),
    }


def _partials(spectra: Spectra, keys: Array, frames: Array, repeated: Array) -> Signs:
    """A hall swells a note slowly, but its partials leave their floor as the first sound comes."""
    bands = keys[:, None] - BAND_KEYS[0] + HARMONICS
    inside = (bands >= 0) & (bands < BANDS)
    cells = frames.clip(0, len(spectra) - 1)[:, :, None] * BANDS + bands.clip(0, BANDS - 1)[:, None]
    short, long = (
        np.log(levels.take(cells).astype(np.float32) / spectra.loud + FAINT)
        for levels in (spectra.attack, spectra.sustain)
    )
    in_short, in_long = _newness(short) * inside, _newness(long) * inside

    def pooled(values: Array, weights: Array) -> Array:
        return np.asarray(5 * (values @ weights[:, :, None].astype(np.float32))[:, :, 0])

    short_level, long_level = pooled(short, in_short), pooled(long, in_long)
    highest = np.maximum(np.maximum(_at(short, -2), _at(short, -5)), _at(short, -9))
    again = np.maximum(_at(short, 3) - _at(short, -1), 0)
    return {
        "partials rise": pooled(np.maximum(_at(short, 2) - _at(short, -2), 0), in_short),
        "partials will rise": pooled(np.maximum(_at(short, 5) - highest, 0), in_short),
        "repeat's partials rise": repeated * pooled(again, inside / len(HARMONICS)),
        "partials now": _at(long_level, 0),
        "partials next": _at(long_level, 4),
        "partials next, short window": _at(short_level, 4),
    }


def _newness(logarithms: Array) -> Array:
    """Weights for a note's partials: those that grow across its chord are the most its own."""
    before, after = (_WINDOW >= -20) & (_WINDOW < -5), (_WINDOW >= 3) & (_WINDOW <= 20)
    growth = logarithms[:, after].mean(axis=1) - logarithms[:, before].mean(axis=1)
    weights = np.maximum(growth, 0) + 0.05
    return np.asarray(weights / (weights.sum(axis=1, keepdims=True) + 0.3))


def _at(values: Array, later: int) -> Array:
    """From values over the window, those so many frames after each of OFFSETS."""
    first = OFFSETS[0] - _WINDOW[0] + later
    return values[:, first : first + len(OFFSETS)]


def _so_far(values: Array) -> Array:
    return np.asarray(np.cumsum(values, axis=1) / 10)


def _usual(amplitudes: Array) -> Array:
    return np.asarray(np.percentile(amplitudes, 80, axis=1, keepdims=True) + 1e-5)
