"""Draw an alignment, so that a person can see whether it is right."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smalti.base.arrays import Table
from smalti.base.atomic import replacing
from smalti.base.errors import FileError
from smalti.dsp.pitch import key_name
from smalti.indexer.align.aligner import Alignment
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.spectra import BAND_KEYS, FPS, Spectra, spectra_of
from smalti.indexer.audio.decode import Audio
from smalti.score import ScoreSource, read_score

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
MAX_CELLS = 1500  # along a side of the similarity matrix
MAX_COLUMNS = 8000  # of the spectrogram


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise FileError(path, f"a plot's name must end in one of {', '.join(FORMATS)}")


def plot_alignment(path: Path, audio: Audio, score: ScoreSource, alignment: Alignment) -> None:
    """Save the similarity matrix with its path, over the spectrogram with its notes."""
    spectra = spectra_of(audio)
    inches = float(np.clip(audio.seconds / 4, 12, 60))
    figure = Figure(figsize=(inches, 11), layout="constrained")
    above, below = figure.subplots(2, 1, sharex=True)
    _draw_path(above, spectra, read_score(score).notes, alignment)
    _draw_notes(below, spectra, alignment.notes)
    below.set(xlim=(0, audio.seconds), xlabel="recording (s)")
    figure.suptitle(f"Confidence {alignment.confidence:.2f}")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)


def _draw_path(axes: Axes, spectra: Spectra, notes: Table, alignment: Alignment) -> None:
    heard, written = Chroma.of_recording(spectra), Chroma.of_score(notes)
    rows, columns = (c.frames(max(0.1, c.seconds / MAX_CELLS)) for c in (written, heard))
    similarity = np.roll(rows, alignment.shift, axis=1) @ columns.T
    extent = (0, heard.seconds, written.start, written.start + written.seconds)
    axes.imshow(similarity, "gray_r", origin="lower", aspect="auto", extent=extent, vmin=0, vmax=1)
    for times in alignment.passages:
        axes.plot(*times, color="tab:orange", linewidth=1.2)
    axes.set(ylabel="score (s)", title="Similarity (dark is alike) and the path through it")


def _draw_notes(axes: Axes, spectra: Spectra, notes: Table) -> None:
    levels = spectra.sustain[:: len(spectra) // MAX_COLUMNS + 1].astype(np.float32).T
    extent = (0, len(spectra) / FPS, BAND_KEYS[0] - 0.5, BAND_KEYS[-1] + 0.5)
    axes.imshow(levels, "magma", origin="lower", aspect="auto", extent=extent)
    keys = notes["key"]
    axes.hlines(keys, notes["onset"], notes["offset"], color="cyan", linewidth=0.8)
    axes.vlines(notes["onset"], keys - 0.6, keys + 0.6, color="white", linewidth=0.8)
    octaves = range(24, 120, 12)
    axes.set_yticks(octaves, [key_name(key) for key in octaves])
    axes.set(ylim=(keys.min() - 6, keys.max() + 18), title="The notes over the spectrogram")
