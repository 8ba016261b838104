"""From chords to notes: players do not start together, nor hold a note as long as it is written."""

import numpy as np

from smalti.corpus.arrays import Array, Table
from smalti.indexer.align.chords import Chords
from smalti.indexer.align.features import rows_at, templates
from smalti.indexer.align.spectra import FPS, SHORT_WINDOW, Spectra

SHORTEST = 0.03  # seconds
FADED = 0.25  # of a note's greatest level, which is a square root: -24 dB


def place_notes(spectra: Spectra, notes: Table, chords: Chords, times: Array) -> Table:
    """Move `notes` to the recording's clock, given the time of each of their chords."""
    placed = notes.copy()
    placed["onset"] = times[chords.of_note]
    for column in ("release", "offset"):
        placed[column] = np.interp(notes[column], chords.written, times)
    placed["offset"] = np.maximum(_faded(spectra, placed), placed["onset"] + SHORTEST)
    placed["release"] = np.clip(placed["release"], placed["onset"] + SHORTEST, placed["offset"])
    return placed


def _faded(spectra: Spectra, notes: Table) -> Array:
    """Each note's offset, brought forward to where its partials die away, as before a breath."""
    offsets = notes["offset"].copy()
    weights = templates(SHORT_WINDOW) ** 2
    for row, (onset, offset, key) in enumerate(notes[["onset", "offset", "key"]].tolist()):
        frames = np.arange(round(onset * FPS), round(offset * FPS))
        if len(frames) > 10:
            level = rows_at(spectra.attack, frames) @ weights[key]
            last = np.flatnonzero(level >= FADED * level.max())[-1]
            if last < len(frames) - 1:
                offsets[row] = (frames[last] + 1) / FPS
    return np.asarray(offsets)
