"""Decide whether a recording plays a score, from how its chords sit once they are placed.

Warping can make any score resemble a recording somewhere, but not without a price: either the
chords fit badly or their rhythm is mangled. Merit weighs both, and many chords make it sure.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from smalti.base.arrays import Array
from smalti.indexer.align.chords import Chords
from smalti.indexer.align.evidence import mean_levels
from smalti.indexer.align.features import peaks, unit
from smalti.indexer.align.spectra import Spectra

ACCEPT = 0.5  # a score whose confidence is under this is refused

# These weights come from a logistic regression on right and wrong pairings, rounded. BOTH_WHOLE
# and ENOUGH are then set so that no wrong pairing of the benchmark passes, but a lone chord does.
PREFERENCE, UNEVENNESS = 2.0, 4.0
MAX_CHORDS = 80  # a related piece keeps up a slight similarity for any length, so count no more
WHOLE, BOTH_WHOLE = 3.0, 2.0  # for covering all of the score or the recording, and all of both
FAIR_MERIT = 0.4  # under this, covering counts for less: a short score fits in anywhere
ENOUGH = 5.9  # the evidence that gives ACCEPT

# What a further passage needs, beside the best one.
MIN_EVIDENCE = 2.6
MIN_SHARE_OF_BEST_MERIT = 0.55

RIVALS = 300  # neighbouring chords with which each is compared
TEMPO_CHORDS = 9
SLACK = 0.04  # seconds added to both lengths, since short notes vary most


class Rating(NamedTuple):
    merit: float  # about 1 for the right music, and about 0 for other music
    chords: int
    heard: float  # seconds of the recording
    written: float  # and of the score

    @property
    def evidence(self) -> float:
        return self.merit * float(np.sqrt(min(self.chords, MAX_CHORDS)))


def rate(spectra: Spectra, chords: Chords, times: Array) -> Rating:
    """Rate one passage, whose chords were placed at `times`."""
    heard = unit(peaks(mean_levels(spectra, times[:-1], times[1:])))
    lengths, values = np.diff(times), np.diff(chords.written)
    preference = np.average(_preference(heard, chords.sustain), weights=lengths.clip(0.01, 1))
    merit = (
        _change_agreement(heard, chords.sustain)
        + PREFERENCE * (preference - 0.5)
        - UNEVENNESS * _unevenness(lengths, values)
    )
    return Rating(float(merit), len(heard), float(lengths.sum()), float(values.sum()))


def believed(ratings: list[Rating]) -> list[bool]:
    """Which passages are really played. The others are chance, as in a neighbouring movement."""
    best = max(ratings, key=lambda rating: rating.evidence)
    return [
        rating is best
        or (
            rating.evidence >= MIN_EVIDENCE and rating.merit >= MIN_SHARE_OF_BEST_MERIT * best.merit
        )
        for rating in ratings
    ]


def confidence(ratings: list[Rating], heard: float, written: float) -> float:
    """From 0 to 1, for a recording and a score that last so many seconds."""
    merits, counts, heards, writtens = np.array(ratings).T
    pooled = Rating(np.average(merits, weights=counts), counts.sum(), heards.sum(), writtens.max())
    less, more = sorted((min(pooled.heard / heard, 1), min(pooled.written / written, 1)))
    covering = (WHOLE * more + BOTH_WHOLE * less**2) * min(pooled.merit / FAIR_MERIT, 1)
    odds = (max(pooled.evidence + covering, 0) / ENOUGH) ** 3
    return float(odds / (1 + odds))


def _change_agreement(heard: Array, predicted: Array) -> float:
    """The cosine between changes from chord to chord, which a shared key does not raise."""
    changes = (unit(np.diff(rows, axis=0, prepend=0).ravel()) for rows in (heard, predicted))
    return float(np.dot(*changes))


def _preference(heard: Array, predicted: Array) -> Array:
    """How well each chord fits its place, over the best that any chord near it would."""
    blocks = len(heard) // RIVALS + 1
    pairs = zip(np.array_split(heard, blocks), np.array_split(predicted, blocks), strict=True)
    fits = (spectra @ chords.T for spectra, chords in pairs)
    return np.concatenate([fit.diagonal() / (fit.max(axis=1) + 1e-9) for fit in fits])


def _unevenness(lengths: Array, values: Array) -> float:
    """The mean logarithm by which chords stray from the tempo around them."""
    paces = np.log((lengths + SLACK) / (values * lengths.sum() / values.sum() + SLACK))
    around = median_filter(np.pad(paces, TEMPO_CHORDS, "symmetric"), TEMPO_CHORDS)
    return float(np.minimum(abs(paces - around[TEMPO_CHORDS:-TEMPO_CHORDS]), 1).mean())
