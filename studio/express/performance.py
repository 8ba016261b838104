"""From a written melody to the annotated score: when each note is played, how loud, how joined."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.solo import SLURRED
from smalti.dsp.levels import decibels, from_decibels
from smalti.score.model import Join
from smalti.studio.express.context import context_of
from smalti.studio.express.examples import RATIOS, onset_shifts
from smalti.studio.express.model import PerformanceModel
from smalti.studio.express.phrases import rests_after

# All that selection and synthesis know of a note. None overlaps the next.
PERFORMED = np.dtype(
    [
        ("onset", "f8"),
        ("offset", "f8"),
        ("key", "i4"),
        ("energy", "f8"),  # dB over the player's usual level
        ("legato", "f8"),  # into the next note, if it touches it
    ]
)
ENERGIES = (-40.0, 20.0)
SHORTEST_SECONDS = 0.01

_VELOCITY_EXPONENT = 1.4  # amplitude goes as this power of velocity, as it does in `render`
_USUAL_VELOCITY = 80
_TOUCHING_SECONDS = 0.005
_BREATH_SECONDS, _BREATH_SHARE = 0.08, 0.08  # a smaller gap is only the dip of a tongued note
_WRITTEN_SLUR, _WRITTEN_BREAK = 0.9, 0.3  # the least legato under a slur, and the most outside one
_MAX_SHIFT = 0.3  # of the time to either neighbour


def perform(
    melody: Table, model: PerformanceModel | None, amount: float = 1.0, pace: float = 1.0
) -> Table:
    """PERFORMED rows for WRITTEN ones. `pace` is the seconds played for each that is written."""
    written = pace * melody["written_onset"]
    lengths = pace * (melody["written_offset"] - melody["written_onset"])
    spans = np.append(np.diff(written), lengths[-1])
    joined = np.append(rests_after(melody)[:-1] == 0, False)
    notes = np.zeros(len(melody), PERFORMED)
    notes["key"], notes["onset"], notes["legato"] = melody["key"], written, SLURRED
    velocities = melody["velocity"].clip(1)
    notes["energy"] = _VELOCITY_EXPONENT * decibels(velocities / np.median(velocities))
    ratios, holds = np.ones((2, len(melody)))
    if model:
        context = context_of(melody, pace)
        ratios = model.duration.predict(context).clip(*RATIOS)
        ratios = ((ratios / np.median(ratios)) ** amount).clip(RATIOS[0], 2 * RATIOS[1])
        notes["onset"] = written[0] + np.cumsum(spans * ratios) - spans * ratios
        notes["onset"] += _shifts(notes["onset"], written, model, context, amount)
        notes["energy"] += amount * model.energy.predict(context)
        usual = model.legato.mean
        notes["legato"] = (usual + amount * (model.legato.predict(context) - usual)).clip(0, 1)
        holds = (1 + amount * (model.hold.predict(context) - 1)).clip(0.3, 1.5)
    if "join" in (melody.dtype.names or ()):  # what the composer wrote overrules the player's habit
        slurred, short = (melody["join"] == join for join in (Join.SLURRED, Join.SHORT))
        most = np.where(melody["join"] == Join.SEPARATE, _WRITTEN_BREAK, 1)
        notes["legato"] = notes["legato"].clip(_WRITTEN_SLUR * slurred, most)
        joined &= ~short
        holds = np.where(short, 1, holds)
    room = np.diff(notes["onset"], append=np.inf)
    sounding = np.minimum(np.where(joined, room, lengths * ratios) * holds, room)
    breath = room - sounding > np.maximum(_BREATH_SECONDS, _BREATH_SHARE * room)
    joined &= ~breath | (notes["legato"] > SLURRED)
    notes["offset"] = notes["onset"] + np.where(joined, room, sounding)
    notes["legato"] *= joined
    return tidy(notes)


def tidy(notes: Table) -> Table:
    """Part overlapping notes, and round as the text does, so that it sounds the same read back."""
    notes = notes.copy()
    spacing = SHORTEST_SECONDS * np.arange(len(notes))
    notes["onset"] = (np.maximum.accumulate(notes["onset"].clip(0) - spacing) + spacing).round(4)
    following = np.append(notes["onset"][1:], np.inf)
    offsets = np.maximum(notes["offset"], notes["onset"] + SHORTEST_SECONDS).round(4)
    notes["offset"] = np.where(offsets > following - _TOUCHING_SECONDS, following, offsets)
    notes["energy"] = notes["energy"].clip(*ENERGIES).round(1) + 0.0
    notes["legato"] = notes["legato"].round(2)
    return notes


def touching(notes: Table) -> Array:
    """Whether each note lasts until the next begins."""
    return np.append(notes["offset"][:-1] >= notes["onset"][1:], False)


def with_velocities(notes: Table) -> Table:
    """The columns that `write_midi` takes. A slur overlaps a little, which is legato to a DAW."""
    columns = [("onset", "f8"), ("offset", "f8"), ("key", "i4"), ("velocity", "i4")]
    table = np.zeros(len(notes), columns)
    table[["onset", "offset", "key"]] = notes[["onset", "offset", "key"]]
    table["velocity"] = np.rint(
        _USUAL_VELOCITY * from_decibels(notes["energy"] / _VELOCITY_EXPONENT)
    )
    moves = np.diff(notes["key"], append=notes["key"][-1]) != 0
    table["offset"] += _TOUCHING_SECONDS * (touching(notes) & moves & (notes["legato"] >= SLURRED))
    return table


def _shifts(
    onsets: Array, written: Array, model: PerformanceModel, context: Array, amount: float
) -> Array:
    """The durations imply shifts already, so go halfway from those to the ones predicted."""
    wanted = amount * model.onset.predict(context) - model.onset.trust * onset_shifts(
        written, onsets
    )
    gaps = np.diff(onsets, prepend=-np.inf, append=np.inf)
    shifts: Array = (wanted / 2).clip(-_MAX_SHIFT * gaps[:-1], _MAX_SHIFT * gaps[1:])
    return shifts
