"""Play written notes as people would: in phrases that swell, slow down and breathe."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.presets.schema import Control
from smalti.score.model import Event, Route, Score
from smalti.studio.demo.tunes import SOLOS, TESSERAE, Tune, phrase_edges
from smalti.studio.demo.voicing import PARTS, PROGRAMS, arrange, hand_round

_STEPS_IN_BEAT = 8
_BREATH_SECONDS = 0.22
_DYING_SECONDS = 3.2
_EXPRESSION = 11  # the controller
_VELOCITIES = np.array([78, 58, 56, 64])  # for each part, so that the tune sings out
_CUE_SECONDS = _BREATH_SECONDS / 2  # by which a player is chosen before playing
_CUE_CONTROLLER, _CUE_CHANNEL = 102, 16  # unlikely to be a keyboard's

# Live MIDI has no parts, so the piece chooses each soloist with a controller, as a user might.
CUE_CONTROL = Control(cc=_CUE_CONTROLLER, channel=_CUE_CHANNEL, parameter="layer.1.instrument")


def demo_piece() -> Score:
    """A short piece that is not in the demo's corpus: each player alone, and then all together."""
    solos, tutti = _solos_and_tutti(np.random.default_rng(0))
    notes = np.concatenate([solos, tutti])
    columns = notes[["onset", "offset", "channel", "key", "velocity"]].tolist()
    events = [Event(on, bytes([0x90 | c, key, velocity])) for on, _, c, key, velocity in columns]
    events += [Event(off, bytes([0x80 | c, key, 64])) for _, off, c, key, _ in columns]
    events += _dying_away(float(notes["offset"].max()))
    events += [_cue(solos[solos["part"] == part], part + 1) for part in range(len(PARTS))]
    events = sorted([*events, _cue(tutti, 0)])
    routes = tuple(Route(data[0] & 0x0F) if data[0] >> 4 == 9 else Route() for _, data in events)
    return Score(notes, tuple(events), PARTS, events[-1].time, PROGRAMS, routes)


def _solos_and_tutti(rng: np.random.Generator) -> tuple[Table, Table]:
    tutti = perform(TESSERAE, arrange(TESSERAE), rng)
    solos = perform(SOLOS, hand_round(SOLOS), rng)
    solos["velocity"] += _VELOCITIES[0] - _VELOCITIES[solos["part"]]  # each has the tune
    start = solos["offset"].max() + 2 * _BREATH_SECONDS
    for column in ("onset", "release", "offset"):
        solos[column] += _CUE_SECONDS
        tutti[column] += start
    tutti["beat"] += phrase_edges(SOLOS)[-1]
    return solos, tutti


def _cue(notes: Table, instrument: int) -> Event:
    """Chooses an instrument, or with 0 the ensemble, just before these notes."""
    value = round(127 * instrument / len(PARTS))
    message = bytes([0xB0 + _CUE_CHANNEL - 1, _CUE_CONTROLLER, value])
    return Event(float(notes["onset"].min()) - _CUE_SECONDS, message)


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
