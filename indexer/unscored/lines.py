"""Sort transcribed notes into parts, by their tone and by the lines that they make."""

import numpy as np
import scipy.sparse
from scipy.special import softmax

from smalti.base.arrays import Array, Table
from smalti.dsp.levels import NEPERS_PER_DB, power_decibels, power_from_decibels
from smalti.indexer.audio.decode import Audio
from smalti.indexer.instruments.profile import TELLING, Profile, telling
from smalti.indexer.strands.decay import are_struck, vote_weights
from smalti.indexer.strands.survey import Survey, survey

_MAX_PARTS = 5
_FEWEST_NOTES = 12  # for each part
_ROUNDS = 14
_TONE_DB = 6.0  # the spread of one player's partials
_TONE, _LINE, _RIVAL, _PLACE = 0.5, 1.5, 2.0, 1.0  # what each sign counts for
_FOLLOWS_SECONDS, _STEP_SEMITONES = 0.2, 4.0
_NEIGHBOURS = 24  # notes before and after, in order of onset
_FEWEST_HELD = 0.15  # of the evidence, for held notes to be believed beside struck ones


def find_parts(audio: Audio, notes: Table, tuning_cents: float) -> Array:
    """A part for each note, from the highest. Struck notes all go in one. `notes` is by onset."""
    parts, lengths = np.zeros(len(notes), int), notes["offset"] - notes["onset"]
    if len(notes) < 2 * _FEWEST_NOTES:
        return parts
    together, follows = _neighbours(notes)
    voices = np.quantile(1 + together.sum(axis=1), 0.7, weights=lengths, method="inverted_cdf")
    count = min(round(float(voices)), _MAX_PARTS, len(notes) // _FEWEST_NOTES)
    if count < 2:
        return parts
    found = survey(audio, notes, tuning_cents, np.ones(len(notes)), whole=True)
    parts = _cluster(notes, found, count, together, follows)
    struck = are_struck(parts, found.signs)
    if np.average(~struck, weights=vote_weights(found.signs)) < _FEWEST_HELD:
        return np.zeros_like(parts)
    return np.asarray(np.unique(np.where(struck, count, parts), return_inverse=True)[1])


def _neighbours(notes: Table) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
    """Notes by notes: how much of one the other sounds through, and how well they make a line."""
    rows = np.repeat(np.arange(len(notes)), 2 * _NEIGHBOURS + 1)
    columns = rows + np.resize(np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), len(rows))
    is_pair = (columns >= 0) & (columns < len(notes)) & (columns != rows)
    rows, columns = rows[is_pair], columns[is_pair]
    one, other = (notes[["onset", "offset", "key"]][which] for which in (rows, columns))
    overlap = np.minimum(one["offset"], other["offset"]) - np.maximum(one["onset"], other["onset"])
    shares = overlap.clip(0) / (one["offset"] - one["onset"])
    follows = np.exp(
        -((overlap / _FOLLOWS_SECONDS) ** 2) - abs(one["key"] - other["key"]) / _STEP_SEMITONES
    )
    values, shape = (shares * (shares > 0.3), follows * (shares < 0.5)), (len(notes), len(notes))
    together, lines = (scipy.sparse.csr_array((v, (rows, columns)), shape) for v in values)
    return together, lines


def _cluster(
    notes: Table,
    found: Survey,
    count: int,
    together: scipy.sparse.csr_array,
    follows: scipy.sparse.csr_array,
) -> Array:
    """Begin from each note's place in its chord, and then let every sign revise the others."""
    keys, weights = notes["key"].astype(int), found.seen.weights[:, :TELLING]
    levels = found.seen.logs / NEPERS_PER_DB
    partials = telling(levels - power_decibels(power_from_decibels(levels).sum(axis=1))[:, None])
    pairs = together.tocoo()
    above = np.bincount(pairs.row, pairs.data * (keys[pairs.col] > keys[pairs.row]), len(keys))
    others = together.sum(axis=1)
    by_key = (len(keys) - 1 - np.argsort(np.argsort(keys, kind="stable"))) / len(keys)
    places = (above + by_key) / (others + 1) * count - 0.5
    by_place = -((places[:, None] - np.arange(count)) ** 2)
    shares = softmax(2 * by_place, axis=1)
    for _ in range(_ROUNDS):
        by_tone = np.transpose([_tone_odds(keys, partials, weights, own) for own in shares.T])
        odds = (
            _TONE * by_tone
            + _PLACE * by_place.clip(-3)
            + (_LINE * follows - _RIVAL * together) @ shares
        )
        shares = (shares + softmax(odds, axis=1)) / 2
    return np.asarray(shares.argmax(axis=1))


def _tone_odds(keys: Array, partials: Array, weights: Array, shares: Array) -> Array:
    """The log-likelihood of each note's tone, by the other notes that are a part's."""
    own = weights * shares[:, None]
    usual, support = (values[keys] for values in Profile.of(keys, partials, own).usual())
    others = np.maximum(support - own, 1e-6)
    usual = (usual * support - own * partials) / others
    variance = _TONE_DB**2 * (1 + 1 / (others + 0.3))
    squares = np.minimum((partials - usual) ** 2 / variance, 9) + np.log(variance)
    return np.asarray(-0.5 * (weights * squares).sum(axis=1))
