"""Play written notes as people would: in phrases that swell, slow down and breathe."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.score.model import Event, Score
from smalti.studio.demo.tunes import TESSERAE, Tune, phrase_edges
from smalti.studio.demo.voicing import PARTS, arrange

_STEPS_IN_BEAT = 8
_BREATH_SECONDS = 0.22
_DYING_SECONDS = 3.2
_EXPRESSION = 11  # the controller
_VELOCITIES = np.array([78, 58, 56, 64])  # for each part, so that the tune sings out


def demo_piece() -> Score:
    """A short piece that is not in the demo's corpus."""
    notes = perform(TESSERAE, arrange(TESSERAE), np.random.default_rng(0))
    columns = notes[["onset", "offset", "channel", "key", "velocity"]].tolist()
    events = [Event(on, bytes([0x90 | c, key, velocity])) for on, _, c, key, velocity in columns]
    events += [Event(off, bytes([0x80 | c, key, 64])) for _, off, c, key, _ in columns]
    events += _dying_away(float(notes["offset"].max()))
    return Score(notes, tuple(sorted(events)), PARTS, max(events).time)


def _dying_away(end: float) -> list[Event]:
    """A diminuendo on the last chord, undone once that has gone so that a keyboard is not soft."""
    times = np.linspace(end - _DYING_SECONDS, end, 64).tolist()
    levels = np.linspace(127, 45, len(times)).astype(int).tolist()
    return [
        Event(time, bytes([0xB0 | channel, _EXPRESSION, level]))
        for time, level in zip([*times, end + 1], [*levels, 127], strict=True)
        for channel in range(len(PARTS))
    ]


def perform(tune: Tune, written: Table, rng: np.random.Generator) -> Table:
    """The same notes, with the times and velocities of one performance."""
    edges = np.array(phrase_edges(tune))
    beats, seconds = _clock(tune, edges, rng)
    notes = written.copy()
    ends = notes["beat"] + notes["beats"]
    notes["onset"] = np.interp(notes["beat"], beats, seconds)
    notes["offset"] = np.interp(ends, beats, seconds) - _BREATH_SECONDS * np.isin(ends, edges)
    for part in range(len(PARTS)):
        own = np.flatnonzero(notes["part"] == part)
        notes["offset"][own[:-1][np.diff(notes["key"][own]) == 0]] -= 0.07  # to strike it again
    notes["release"] = notes["offset"]

    arch = np.sin(np.pi * _place_in_phrase(notes["beat"], edges) ** 1.3)
    height = (notes["key"] - notes["key"][notes["part"] == 0].mean()) * (notes["part"] == 0)
    shape = 30 * arch - 10 + 1.1 * height + 4 * (notes["bar_beat"] == 0)
    notes["velocity"] = _VELOCITIES[notes["part"]] + shape + rng.normal(0, 2, len(notes))
    return np.sort(notes, order=["onset", "key"])


def _clock(tune: Tune, edges: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Beats, and the second on which each falls."""
    beats = np.arange(edges[-1] * _STEPS_IN_BEAT + 1) / _STEPS_IN_BEAT
    place = _place_in_phrase(beats[:-1], edges)
    knots = np.arange(0, edges[-1] + 2, 2)
    whim = np.interp(beats[:-1], knots, rng.normal(0, 0.04, len(knots)))
    closing = np.interp(beats[:-1], [edges[-1] - 3 * tune.bar_beats, edges[-1]], [0, 0.2])
    stretch = 1 - 0.07 * np.sin(np.pi * place) + 0.2 * place**6 + closing + whim
    return beats, np.append(0, np.cumsum(stretch)) * 60 / tune.tempo / _STEPS_IN_BEAT


def _place_in_phrase(beats: Array, edges: Array) -> Array:
    """From 0 where a phrase begins to 1 where it ends."""
    place: Array = np.interp(beats, edges, np.arange(len(edges))) % 1
    return place
