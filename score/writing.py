"""Write notes as a MIDI file whose clock is theirs."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.atomic import replacing
from smalti.score.model import DRUM_CHANNEL

_TICKS_IN_BEAT = 960
_TICKS_IN_SECOND = 2 * _TICKS_IN_BEAT  # at 120 beats a minute


def write_midi(
    path: str | os.PathLike[str],
    notes: Table,
    programs: Sequence[int | None] = (),
    names: Sequence[str] = (),
) -> None:
    """Write any table with `onset`, `offset` and `key`; each channel of each `part` gets a track.

    `velocity` and `channel` are kept where the table has them. `programs` and `names` are by part.
    """
    import mido  # these are slow to import, and reading does without them
    import pretty_midi

    midi = pretty_midi.PrettyMIDI(resolution=_TICKS_IN_BEAT, initial_tempo=120)
    parts, channels = _column(notes, "part", 0), _channels(notes)
    part_programs, part_names = dict(enumerate(programs)), dict(enumerate(names))
    tracks = sorted(set(zip(parts.tolist(), channels.tolist(), strict=True)))
    for part, channel in tracks:
        instrument = pretty_midi.Instrument(
            part_programs.get(part) or 0, name=part_names.get(part, "")
        )
        rows = _note_rows(notes[(parts == part) & (channels == channel)])
        instrument.notes = [pretty_midi.Note(*row) for row in rows]
        midi.instruments.append(instrument)
    midi.write(written := io.BytesIO())

    # pretty_midi picks its own channels, calls a part with no program a piano, and adds a tick.
    file = mido.MidiFile(file=io.BytesIO(written.getvalue()))
    for track in file.tracks:
        track[-1].time = 0
    for track, (part, channel) in zip(file.tracks[1:], tracks, strict=True):
        if part_programs.get(part) is None:
            track[:] = [message for message in track if message.type != "program_change"]
        for message in (message for message in track if not message.is_meta):
            message.channel = channel
    with replacing(Path(path)) as draft:
        file.save(draft)


def _note_rows(notes: Table) -> list[tuple[int, int, float, float]]:
    """The velocity, key, start and end of each note, which lasts for at least one tick."""
    downs = np.rint(notes["onset"] * _TICKS_IN_SECOND).clip(0)
    ups = np.maximum(np.rint(notes["offset"] * _TICKS_IN_SECOND), downs + 1)
    velocities = _column(notes, "velocity", 80).clip(1, 127).astype(int)
    keys = notes["key"].clip(0, 127).astype(int)
    columns = (velocities, keys, downs / _TICKS_IN_SECOND, ups / _TICKS_IN_SECOND)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _channels(notes: Table) -> Array:
    """Notes on the drum channel move to a spare one, or they would be read back as drums."""
    channels = _column(notes, "channel", 0).astype(int)
    spare = max(set(range(16)) - {DRUM_CHANNEL, *channels.tolist()}, default=0)
    return np.where(channels == DRUM_CHANNEL, spare, channels)


def _column(notes: Table, name: str, default: int) -> Array:
    return notes[name] if name in (notes.dtype.names or ()) else np.full(len(notes), default)
