"""Draw a performance against the flat score."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from smalti.base.arrays import Table
from smalti.base.atomic import replacing
from smalti.dsp.pitch import key_name

_FLAT, _PLAYED = "0.65", "tab:blue"


def plot_performance(path: Path, notes: Table, flat: Table | None) -> None:
    """Both are PERFORMED rows. An annotated score that was read from text has no flat one."""
    end = float(notes["offset"][-1])
    figure = Figure(figsize=(float(np.clip(end / 3, 12, 60)), 9), layout="constrained")
    roll, timing, energy, legato = figure.subplots(4, sharex=True, height_ratios=(3, 1, 1, 1))
    if flat is not None:
        _draw_notes(roll, flat, -0.2, _FLAT, "as written")
        links = [flat["onset"], notes["onset"]], [flat["key"] - 0.2, notes["key"] + 0.2]
        roll.plot(*links, color=_FLAT, linewidth=0.4, linestyle=":")
        ratios = np.diff(notes["onset"]) / np.diff(flat["onset"])
        timing.axhline(1, color=_FLAT)
        timing.stairs(ratios, notes["onset"], baseline=None, color=_PLAYED)
    _draw_notes(roll, notes, 0.2, _PLAYED, "as played")
    roll.yaxis.set_major_locator(MaxNLocator(integer=True))
    roll.yaxis.set_major_formatter(lambda key, _: key_name(round(key)))
    roll.legend(loc="upper right")
    timing.set(ylabel="played / written time")
    edges = np.append(notes["onset"], end)
    for axes, column, label in ((energy, "energy", "energy (dB)"), (legato, "legato", "legato")):
        if flat is not None:
            axes.stairs(flat[column], edges, baseline=None, color=_FLAT)
        axes.stairs(notes[column], edges, baseline=None, color=_PLAYED)
        axes.set(ylabel=label)
    legato.set(ylim=(-0.05, 1.05), xlabel="seconds")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)


def _draw_notes(axes: Axes, notes: Table, lift: float, colour: str, label: str) -> None:
    lengths, keys = notes["offset"] - notes["onset"], notes["key"] + lift
    axes.barh(keys, lengths, 0.38, notes["onset"], color=colour, edgecolor="white", label=label)
