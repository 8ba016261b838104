"""Check that each unit holds the notes claimed for it. It is as sure as the worst of its checks."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from smalti.base.arrays import Array, Table
from smalti.indexer.align.evidence import ChordEvidence, mean_levels, weigh
from smalti.indexer.align.spectra import Spectra, spectra_of
from smalti.indexer.audio.decode import Audio
from smalti.score.concurrency import Concurrency

KEEP = 0.5  # a unit whose confidence is at least this is kept

# The value at which each check gives KEEP.
MIN_FIT = 0.35
MIN_SHARE_OF_USUAL_FIT = 0.8  # timbre and hall set a recording's usual fit, so allow for them
MAX_STRAY = 0.38  # of a claimed pitch class's fair share
MAX_CLASSES = 4  # a fuller chord than this is allowed no smaller a stray
MAX_RING = 0.5
MIN_FUNDAMENTAL = 0.36
MIN_AGREEMENT = 0.6
MIN_LEVEL = 0.05  # of the loud level: 52 dB under it
# Where players change chord raggedly, a short unit is no chord at all, and a quiet one is an echo.
MIN_RAGGED_SECONDS = 0.2
MIN_SEAM_SECONDS = 0.15  # for a unit that lies within one written change of chord
MIN_RAGGED_LEVEL = 0.55  # of the louder neighbour's
BRIEF = 0.15  # seconds
SAME_BEAT = 0.01  # quarter notes
LEGATO_BEATS = 0.2  # by which notes may overlap in a score that was played in
# The log-odds that a note is right, from the logarithms of its cues. These come from a logistic
# regression on scores in which some notes were moved by a semitone or two, rounded.
CUE_WEIGHTS = np.array([0.9, 0.9, -1.2, -0.7, 1.9, 0.6, -0.8])
CUE_FLOOR = 0.05  # a cue says no more for being far under this
PRIOR_ODDS = 2.7
FULL_CHORD = 5  # keys: in so many, a soft note may be hidden by a louder one's partials
WRONG_ODDS = -1.5  # under these log-odds a note is plainly wrong
MAX_WRONG_SHARE = 0.01  # of the notes, in a score that is trusted
MASKED_ODDS = 0.3
ODDS_SCALE = 8.0  # the log-odds that count as passing a check by the whole of its bar
SHARPNESS = 12.0  # a check passed by a quarter of its bar gives 0.95


def unit_confidence(
    audio: Audio, notes: Table, spans: Sequence[Concurrency], tuning_cents: float
) -> Array:
    """For each span, from 0 to 1, how surely the audio holds its notes and no others."""
    if not spans:
        return np.zeros(0)
    margins = _margins(spectra_of(audio, tuning_cents), notes, spans)
    return np.asarray(expit(SHARPNESS * np.min(margins, axis=0)))


def _margins(spectra: Spectra, notes: Table, spans: Sequence[Concurrency]) -> list[Array]:
    """By what share of its bar each span passes each check."""
    starts, ends = np.array([(span.start, span.end) for span in spans]).T
    claimed = np.zeros((len(spans), 128), bool)
    classes = np.zeros((len(spans), 12), bool)
    for row, span in enumerate(spans):
        keys = notes["key"][list(span.notes)]
        claimed[row, keys] = classes[row, keys % 12] = True
    levels = mean_levels(spectra, starts, ends)
    evidence = weigh(levels, claimed, (starts + ends) / 2)
    level = np.linalg.norm(levels, axis=1) / spectra.loud
    voices = classes.sum(axis=1)
    remnant = np.append(False, np.all(claimed[1:] <= claimed[:-1], axis=1))
    partial = np.append(np.all(claimed[:-1] <= claimed[1:], axis=1), False)
    sizes = claimed.sum(axis=1)
    thin = remnant & (sizes < np.roll(sizes, 1)) | partial & (voices < np.roll(voices, -1))
    beats = _written_beats(notes, spans)
    seam = abs(beats) < SAME_BEAT
    ragged = thin & (seam | (beats < -LEGATO_BEATS))
    seam &= notes["beats"].any()  # notes that were found with no score have no written chords
    shortest = np.select([ragged, seam], [MIN_RAGGED_SECONDS, MIN_SEAM_SECONDS], 1e-3)
    return [
        evidence.fit / max(MIN_FIT, MIN_SHARE_OF_USUAL_FIT * float(np.median(evidence.fit))) - 1,
        _least_sure_class(notes, spans, evidence) / ODDS_SCALE,
        1 - evidence.stray * np.minimum(voices, MAX_CLASSES) / MAX_STRAY,
        1 - evidence.ring / MAX_RING,
        evidence.faintest / MIN_FUNDAMENTAL - 1,
        _agreement(notes, starts, ends, classes) / MIN_AGREEMENT - 1,
        level / np.maximum(ragged * MIN_RAGGED_LEVEL * _greater_neighbour(level), MIN_LEVEL) - 1,
        np.minimum((ends - starts) / shortest - 1, 1),
    ]


def _least_sure_class(notes: Table, spans: Sequence[Concurrency], evidence: ChordEvidence) -> Array:
    """For each span, the log-odds of its most doubtful pitch class.

    A note is judged on the whole of its length, and a soft doubling on the note that it doubles.
    """
    rows = np.concatenate([span.notes for span in spans])
    sizes = np.array([len(span.notes) for span in spans])
    owners = np.repeat(np.arange(len(spans)), sizes)
    seconds = np.array([span.end - span.start for span in spans])[owners]
    pooled = np.zeros((len(notes), len(CUE_WEIGHTS)))
    np.add.at(pooled, rows, evidence.cues * seconds[:, None])
    means = pooled[rows] / np.bincount(rows, seconds)[rows, None]
    odds = np.log(means + CUE_FLOOR) @ CUE_WEIGHTS + PRIOR_ODDS
    hidden = evidence.masked & (sizes[owners] >= FULL_CHORD)
    # A hidden note cannot be told from a wrong one, so it is trusted as far as the score is.
    plainly_wrong = np.unique(rows[~hidden & (odds < WRONG_ODDS)])
    if len(plainly_wrong) <= MAX_WRONG_SHARE * len(np.unique(rows[~hidden])):
        odds = np.where(hidden, np.maximum(odds, MASKED_ODDS), odds)
    by_class = np.full((len(spans), 12), np.nan)
    np.fmax.at(by_class, (owners, notes["key"][rows] % 12), odds)
    return np.asarray(np.nanmin(by_class, axis=1))


def _greater_neighbour(values: Array) -> Array:
    around = np.pad(values, 1)
    return np.asarray(np.maximum(around[:-2], around[2:]))


def _written_beats(notes: Table, spans: Sequence[Concurrency]) -> Array:
    """Each span's length in the score. It is negative for notes that are never written together."""
    begins, ends = notes["beat"].tolist(), (notes["beat"] + notes["beats"]).tolist()
    rows = [set(), *(set(span.notes) for span in spans), set()]
    written = []
    for before, own, after in zip(rows, rows[1:], rows[2:], strict=False):
        since = [begins[row] for row in own] + [ends[row] for row in before - own]
        until = [begins[row] for row in after - own]
        if own < before or not until:  # otherwise a pedal may hold notes past their written ends
            until += [ends[row] for row in own - after]
        written.append(min(until, default=np.inf) - max(since))
    return np.array(written)


def _agreement(notes: Table, starts: Array, ends: Array, classes: Array) -> Array:
    """The share of each span for which the notes themselves sound just the classes claimed."""
    moments = starts[:, None] + (ends - starts)[:, None] * np.linspace(0.05, 0.95, 10)
    agrees = np.ones(moments.shape, bool)
    for pitch_class, claimed in enumerate(classes.T):
        rows = notes[notes["key"] % 12 == pitch_class]
        begun, ended = (np.searchsorted(np.sort(rows[c]), moments) for c in ("onset", "offset"))
        # The notes of a quick figure share a span by design, though they take turns in it.
        brief = rows[rows["offset"] - rows["onset"] < BRIEF]
        middles = np.sort((brief["onset"] + brief["offset"]) / 2)
        in_figure = claimed & (np.searchsorted(middles, starts) < np.searchsorted(middles, ends))
        agrees &= ((begun > ended) == claimed[:, None]) | in_figure[:, None]
    return np.asarray(agrees.mean(axis=1))
