"""Draw the target, the result, and where in the corpus each frame came from."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smalti.base.arrays import Array, Samples
from smalti.base.atomic import replacing
from smalti.base.text import printable
from smalti.corpus.corpus import Corpus
from smalti.daemon.mosaic.tile import MatchStep
from smalti.dsp.levels import power_decibels
from smalti.dsp.mono import to_mono
from smalti.dsp.stft import Stft, frame_size
from smalti.indexer.align.plot import check_plot_path
from smalti.indexer.audio.decode import Audio

_COLUMNS = 1500
_MAX_DOTS = 20_000
_MAX_NAMES = 24
_RANGE_DB = 75


@contextlib.contextmanager
def drawing(
    path: Path, target: Audio, corpora: Sequence[Corpus], rate: int
) -> Iterator["MosaicPlot"]:
    """Yield a picture to fill in, which is saved if all goes well."""
    check_plot_path(path)
    with replacing(path) as draft, tempfile.TemporaryFile(prefix="smalti-") as store:
        picture = MosaicPlot(target, corpora, rate, store)
        yield picture
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
            picture.figure().savefig(draft, dpi=110)


class MosaicPlot:
    """It keeps the result on disk, and only as many dots as can be seen."""

    def __init__(
        self, target: Audio, corpora: Sequence[Corpus], rate: int, store: IO[bytes]
    ) -> None:
        self._target, self._corpora, self._rate, self._store = target, corpora, rate, store
        self._dots: dict[tuple[int, int], tuple[float, float]] = {}
        self._names: list[str] = []
        self._starts = [0.0]  # of each recording, with all the corpora laid end to end
        self._first: dict[Corpus, int] = {}
        for corpus in dict.fromkeys(corpora):
            self._first[corpus] = len(self._names)
            for recording, clip in zip(
                corpus.recordings, corpus.clips[corpus.recording_clips], strict=True
            ):
                self._names.append(printable(recording.name)[-32:])
                self._starts.append(
                    self._starts[-1] + clip["start"] + clip["frames"] / clip["rate"]
                )

    def beside(self, write: Callable[[Samples], None]) -> Callable[[Samples], None]:
        """A writer that keeps a copy for the picture."""

        def both(block: Samples) -> None:
            write(block)
            self._store.write(to_mono(block).tobytes())

        return both

    def add(self, layer: int, step: MatchStep) -> None:
        if step.tile:
            corpus = self._corpora[layer - 1]
            start = self._starts[self._first[corpus] + corpus.clips["recording"][step.tile.clip]]
            column = int(_MAX_DOTS * step.target_time / self._target.seconds)
            self._dots[layer, column] = (step.time, start + step.tile.time)

    def figure(self) -> Figure:
        figure, target = Figure(figsize=(14, 11), layout="constrained"), self._target
        above, middle, below = figure.subplots(3, 1, height_ratios=[2, 2, 3])
        frames = self._store.tell() // 4
        heard = _spectrogram(
            lambda *span: to_mono(target.read(*span), target.polarity), target.frames, target.rate
        )
        made, top = _spectrogram(self._read, frames, self._rate), float(heard[0].max())
        _draw(above, *heard, target.seconds, top, "Target")
        _draw(middle, *made, frames / self._rate, top, "Result")
        self._draw_sources(below)
        below.set(xlim=middle.get_xlim(), xlabel="seconds", title="Where each frame came from")
        return figure

    def _read(self, first: int, stop: int) -> Samples:
        self._store.seek(4 * first)
        return np.frombuffer(self._store.read(4 * (stop - first)), np.float32)

    def _draw_sources(self, axes: Axes) -> None:
        layers = sorted({layer for layer, _ in self._dots})
        for layer in layers:
            dots = np.array([dot for (own, _), dot in self._dots.items() if own == layer])
            axes.scatter(dots[:, 0], dots[:, 1], s=5, linewidths=0, label=f"layer {layer}")
        if len(layers) > 1:
            axes.legend(markerscale=3)
        starts, every = np.array(self._starts), len(self._names) // _MAX_NAMES + 1
        for start in starts[::every]:
            axes.axhline(start, color="0.85", linewidth=0.6, zorder=0)
        axes.set(ylim=(0, starts[-1]), ylabel="seconds into the corpus")
        middles = ((starts[:-1] + starts[1:]) / 2)[::every]
        names = axes.secondary_yaxis("right")
        names.set_yticks(middles, self._names[::every], fontsize=7, parse_math=False)


def _spectrogram(
    read: Callable[[int, int], Samples], frames: int, rate: int
) -> tuple[Array, Array]:
    """Levels in dB by bin and column, and the bins' frequencies."""
    size = frame_size(rate, 0.032)
    columns = np.zeros((_COLUMNS, size), np.float32)
    for column, centre in zip(columns, np.linspace(0, frames, _COLUMNS).astype(int), strict=True):
        samples = read(max(centre - size // 2, 0), centre + size // 2)
        column[: len(samples)] = samples
    stft = Stft.for_frames(columns, rate)
    return power_decibels(stft.band_power(columns).T / size**2, floor_db=-140.0), stft.band_hertz


def _draw(axes: Axes, levels: Array, hertz: Array, seconds: float, top: float, title: str) -> None:
    extent = (0, seconds, hertz[0] / 1000, hertz[-1] / 1000)
    axes.imshow(
        levels,
        "magma",
        origin="lower",
        aspect="auto",
        extent=extent,
        vmin=top - _RANGE_DB,
        vmax=top,
    )
    axes.set(title=title, ylabel="kHz", ylim=(0, min(8.0, hertz[-1] / 1000)))
