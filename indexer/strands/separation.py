"""The whole job: fit the model, choose the strands to keep, store them and describe their notes."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.tables import NOTE
from smalti.corpus.writer import CorpusWriter
from smalti.dsp.stft import Stft
from smalti.indexer.audio.decode import Audio
from smalti.indexer.strands.fitting import fit
from smalti.indexer.strands.masks import separate
from smalti.indexer.strands.measuring import measure_notes, measure_strand
from smalti.indexer.strands.model import Model, lay_out
from smalti.indexer.strands.quality import length_factor
from smalti.indexer.strands.spectra import OVERLAP, stft_for

_BUDGET = 6.7  # times the recording's samples, so that the whole corpus stays under 8
_ROW_SAMPLES = 300  # what a note's rows in the tables weigh
_TAILS = (1.0, 0.7, 0.5, 0.4, 0.3, 0.2)  # seconds: the longest with which every strand fits
_LONGEST_SECONDS = 60.0
_HOPELESS = 0.01


def add_strands(
    writer: CorpusWriter, audio: Audio, notes: Table, tuning_cents: float, trust: Array
) -> Table:
    """A NOTE row for each of the aligned `notes`. The recording must already be clip 0."""
    if len(notes) == 0:
        return np.zeros(0, NOTE)
    stft = stft_for(notes, audio.rate)
    model = lay_out(notes, tuning_cents, stft, audio.seconds)
    fit(model, audio, stft, notes)
    rows = measure_notes(model, stft, notes, trust, audio.seconds)
    for note, first, strand in separate(model, audio, stft, _stops(model, stft, rows, audio)):
        if len(strand):
            rows["clip"][note] = writer.add_clip(strand, audio.rate, first / audio.rate)
            measure_strand(rows[note], strand, audio.rate, first / audio.rate)
    return rows


def _stops(model: Model, stft: Stft, rows: Table, audio: Audio) -> Array:
    """The frame at which each stored strand ends. One that is not kept ends where it begins."""
    budget = _BUDGET * audio.frames - _ROW_SAMPLES * len(rows)
    longest = np.minimum(model.stop, model.first + round(_LONGEST_SECONDS / stft.hop_seconds))
    for tail in _TAILS:
        stops = np.minimum(longest, model.offset + round(tail / stft.hop_seconds))
        costs = (stops - model.first + OVERLAP - 1) * stft.hop
        if costs.sum() <= budget:
            return stops  # type: ignore[no-any-return]
    is_kept = np.zeros(len(rows), bool)
    for note in np.argsort(-_worth(rows), kind="stable"):
        if costs[note] <= budget and rows["quality"][note] > _HOPELESS:
            is_kept[note] = True
            budget -= costs[note]
    return np.where(is_kept, stops, model.first)


def _worth(rows: Table) -> Array:
    """A note's quality, counting for less the more notes on its key are better."""
    quality = rows["quality"] * length_factor(rows)
    order = np.lexsort((-quality, rows["key"]))
    keys = rows["key"][order]
    rank = np.empty(len(rows))
    rank[order] = np.arange(len(rows)) - np.searchsorted(keys, keys)
    worth: Array = quality / (1 + rank)
    return worth
