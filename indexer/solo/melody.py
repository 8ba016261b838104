"""From the notes of a score to one line of them."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.tables import WRITTEN
from smalti.indexer.solo.meter import with_true_beats

_TOGETHER_SECONDS = 0.025
_OVERLAP_SHARE = 0.5  # a note that is over by this far into the next was only slurred to it
_OVERLAP_SECONDS = 0.15


def top_line(notes: Table) -> Array:
    """The rows, of a table in order of onset, that begin with no higher note sounding."""
    onsets, keys = notes["onset"].tolist(), notes["key"].tolist()
    ends = _ends(notes).tolist()
    line: list[int] = []
    for row, (onset, key) in enumerate(zip(onsets, keys, strict=True)):
        if line and onset - onsets[line[-1]] < _TOGETHER_SECONDS:
            line[-1] = row if key > keys[line[-1]] else line[-1]
        elif not line or key >= keys[line[-1]] or ends[line[-1]] <= _clear_by(onset, ends[row]):
            line.append(row)
    return np.array(line, int)


def sounds_alone(notes: Table) -> Array:
    """For each note, in order of onset, whether no other sounds with it."""
    onsets, ends = notes["onset"], _ends(notes)
    clear_by = np.array(list(map(_clear_by, onsets, ends)))
    covered = np.append(False, np.maximum.accumulate(ends)[:-1] > clear_by[1:])
    covering = np.append(ends[:-1] > clear_by[1:], False)
    alone: Array = ~covered & ~covering
    return alone


def melody_of(notes: Table) -> tuple[Table, Array]:
    """The top line of a score's notes as WRITTEN rows, and which of the notes those are."""
    rows = top_line(notes)
    line = with_true_beats(notes[rows])
    melody = np.zeros(len(line), WRITTEN)
    for column in ("key", "beat", "bar_beat", "bar_beats", "velocity"):
        melody[column] = line[column]
    melody["place"] = np.arange(len(line)) + 1
    melody["written_onset"] = line["onset"]
    melody["written_offset"] = np.minimum(line["offset"], np.append(line["onset"][1:], np.inf))
    melody["beats"] = np.minimum(line["beats"], np.diff(line["beat"], append=np.inf))
    return melody, rows


def _ends(notes: Table) -> Array:
    """A pedal does not make a melody into chords."""
    return notes["release" if "release" in (notes.dtype.names or ()) else "offset"]


def _clear_by(onset: float, end: float) -> float:
    return onset + min(_OVERLAP_SHARE * (end - onset), _OVERLAP_SECONDS)
