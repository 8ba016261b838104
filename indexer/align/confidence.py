"""Check that a stretch of audio holds the notes claimed for it."""

from collections.abc import Sequence

import numpy as np

from smalti.corpus.arrays import Array, Table
from smalti.corpus.concurrency import Concurrency
from smalti.indexer.align.features import peaks, rows_at, templates, unit
from smalti.indexer.align.spectra import FPS, Spectra, spectra_of
from smalti.indexer.decode import Audio

KEEP = 0.5  # a unit whose confidence is above this is kept


def unit_confidence(
    audio: Audio, notes: Table, spans: Sequence[Concurrency], tuning_cents: float
) -> Array:
    """For each span, from 0 to 1, how surely the audio holds its notes and no others."""
    return check_spans(spectra_of(audio, tuning_cents), notes["key"], spans)


def check_spans(spectra: Spectra, keys: Array, spans: Sequence[Concurrency]) -> Array:
    found = np.zeros(len(spans))
    for row, span in enumerate(spans):
        frames = np.arange(round(span.start * FPS), round(span.end * FPS) + 1)
        heard = unit(peaks(rows_at(spectra.sustain, frames).mean(axis=0)), 0.03 * spectra.loud)
        found[row] = heard @ unit(peaks(templates()[keys[list(span.notes)]].max(axis=0)))
    return found
