"""Check that each unit holds the notes claimed for it. It is as sure as the worst of its checks."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from smalti.base.arrays import Array, Table
from smalti.indexer.align.evidence import mean_levels, weigh
from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.audio.decode import Audio
from smalti.score.concurrency import Concurrency

KEEP = 0.5  # a unit whose confidence is at least this is kept

# The value at which each check gives KEEP.
MIN_FIT = 0.35
MIN_SHARE_OF_USUAL_FIT = 0.8  # timbre and hall set a recording's usual fit, so allow for them
MAX_RIVAL = 0.68
MAX_STRAY = 0.5  # of a claimed key's fair share
MIN_FUNDAMENTAL = 0.36
MIN_AGREEMENT = 0.6
MIN_LEVEL = 0.05  # of the loud level: 52 dB under it
# With fewer notes than a neighbour, a short unit is a ragged change and a quiet one an echo.
MIN_THIN_SECONDS = 0.2
MIN_THIN_LEVEL = 0.4
SHARPNESS = 12.0  # a check passed by a quarter of its bar gives 0.95


def unit_confidence(
    audio: Audio, notes: Table, spans: Sequence[Concurrency], tuning_cents: float
) -> Array:
    """For each span, from 0 to 1, how surely the audio holds its notes and no others."""
    if not spans:
        return np.zeros(0)
    spectra = spectra_of(audio, tuning_cents)
    starts, ends = np.array([(span.start, span.end) for span in spans]).T
    claimed = np.zeros((len(spans), 128), bool)
    for row, span in enumerate(spans):
        claimed[row, notes["key"][list(span.notes)]] = True
    levels = mean_levels(spectra, starts, ends)
    evidence = weigh(levels, claimed)
    level = np.linalg.norm(levels, axis=1) / spectra.loud
    voices = claimed.sum(axis=1)
    thin = _is_thin(voices)
    margins = [
        evidence.fit / max(MIN_FIT, MIN_SHARE_OF_USUAL_FIT * float(np.median(evidence.fit))) - 1,
        1 - evidence.rival / MAX_RIVAL,
        1 - evidence.stray * voices / MAX_STRAY,
        evidence.faintest / MIN_FUNDAMENTAL - 1,
        _agreement(notes, starts, ends, claimed) / MIN_AGREEMENT - 1,
        level / np.where(thin, MIN_THIN_LEVEL, MIN_LEVEL) - 1,
        np.where(thin, (ends - starts) / MIN_THIN_SECONDS - 1, 1),
    ]
    return np.asarray(expit(SHARPNESS * np.min(margins, axis=0)))


def _is_thin(voices: Array) -> Array:
    around = np.pad(voices, 1)
    return np.asarray(voices < np.maximum(around[:-2], around[2:]))


def _agreement(notes: Table, starts: Array, ends: Array, claimed: Array) -> Array:
    """The share of each span for which the notes themselves sound just the keys claimed."""
    moments = starts[:, None] + (ends - starts)[:, None] * np.linspace(0.05, 0.95, 10)
    agrees = np.ones(moments.shape, bool)
    for key in np.unique(notes["key"]):
        rows = notes[notes["key"] == key]
        begun, ended = (np.searchsorted(np.sort(rows[c]), moments) for c in ("onset", "offset"))
        agrees &= (begun > ended) == claimed[:, key, None]
    return np.asarray(agrees.mean(axis=1))
