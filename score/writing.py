"""Write notes as a MIDI file whose clock is theirs."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.atomic import replacing
from smalti.score.model import DRUM_CHANNEL

_TICKS_IN_BEAT = 960
_TICKS_IN_SECOND = 2 * _TICKS_IN_BEAT  # at 120 beats a minute


def write_midi(path: str | os.PathLike[str], notes: Table) -> None:
    """Write any table with `onset`, `offset` and `key`; each `part` gets a track.

    `velocity` and `channel` are kept where the table has them.
    """
    import mido  # slow to import, and reading does without it

    file = mido.MidiFile(ticks_per_beat=_TICKS_IN_BEAT)
    file.add_track().append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(120)))
    parts = _column(notes, "part", 0)
    for part in np.unique(parts):
        track, now = file.add_track(), 0
        for tick, message in sorted(_messages(notes[parts == part])):
            track.append(mido.Message.from_bytes(message, time=tick - now))
            now = tick
    with replacing(Path(path)) as draft:
        file.save(draft)


def _messages(notes: Table) -> Iterator[tuple[int, tuple[int, int, int]]]:
    """Sorted, these put the releases of a tick before its strikes."""
    downs = np.rint(notes["onset"] * _TICKS_IN_SECOND).clip(0)
    ups = np.maximum(np.rint(notes["offset"] * _TICKS_IN_SECOND), downs + 1)
    channels = _column(notes, "channel", 0)
    spare = max(set(range(16)) - {DRUM_CHANNEL, *channels.tolist()}, default=0)
    channels = np.where(channels == DRUM_CHANNEL, spare, channels)  # or it would be read as drums
    velocities = _column(notes, "velocity", 80).clip(1, 127)
    rows = np.column_stack([downs, ups, channels, notes["key"].clip(0, 127), velocities])
    for down, up, channel, key, velocity in rows.astype(np.int64).tolist():
        yield down, (0x90 | channel, key, velocity)
        yield up, (0x80 | channel, key, 64)


def _column(notes: Table, name: str, default: int) -> Array:
    return notes[name] if name in (notes.dtype.names or ()) else np.full(len(notes), default)
