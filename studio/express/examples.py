"""What a player did with each written note: the examples that the trees learn from."""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.studio.express.context import context_of
from smalti.studio.express.phrases import around

ASPECTS = ("onset", "duration", "energy", "legato", "hold")
RATIOS = (0.25, 4.0)  # a duration beyond these is a slip of the aligner, or a pause between takes

_FEWEST_NOTES = 6
_PAUSE_SECONDS = 0.2  # a note that is held this much too long stops the pulse


class Piece(NamedTuple):
    """An unbroken run of written notes. An aspect is NaN where a note says nothing of it.

    onset: seconds late against the pulse of the notes around
    duration: played over written time to the next note, at the piece's usual tempo
    energy: dB over the piece's mean
    legato: into the next note, 0 to 1
    hold: the share of its written length, at that duration, for which it sounds
    """

    recording: int
    context: Array
    aspects: dict[str, Array]


def pieces_of(solo: Table) -> list[Piece]:
    """Cut SOLO rows at each new recording, repeat or skip. Notes with no score are left out."""
    solo = solo[solo["place"] > 0]
    steps = np.diff(solo["place"])
    breaks = (np.diff(solo["recording"]) != 0) | (steps < 1) | (steps > 3)
    runs = np.split(solo, np.flatnonzero(breaks) + 1)
    return [_piece(run) for run in runs if len(run) >= _FEWEST_NOTES]


def onset_shifts(written: Array, played: Array) -> Array:
    """Each onset against the mean of what its neighbours foretell. `written` is at tempo."""
    lost = np.diff(played) - np.diff(written)
    drift = np.append(0, np.cumsum(lost * (abs(lost) < _PAUSE_SECONDS)))
    shifts: Array = (drift - around(drift, 2).mean(axis=1)) * 5 / 4
    return shifts


def _piece(run: Table) -> Piece:
    written, played = np.diff(run["written_onset"]).clip(1e-3), np.diff(run["onset"]).clip(1e-3)
    pace = float(np.median(played / written))
    ratios = played / written / pace
    lengths = (run["written_offset"] - run["written_onset"])[:-1].clip(1e-3) * pace * ratios
    aspects = {
        "duration": ratios.clip(*RATIOS),
        "legato": run["legato_right"][:-1],
        "hold": ((run["offset"] - run["onset"])[:-1] / lengths).clip(0, 1.5),
    }
    aspects = {name: np.append(values, np.nan) for name, values in aspects.items()}
    aspects["onset"] = onset_shifts(run["written_onset"] * pace, run["onset"])
    aspects["energy"] = run["energy"] - run["energy"].mean(dtype=float)
    return Piece(int(run["recording"][0]), context_of(run, pace), aspects)
