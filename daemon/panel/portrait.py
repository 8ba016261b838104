"""What the page draws of one corpus: its waveforms, its notes, its units and its chords."""

import math
from typing import Any

import numpy as np

from smalti.base.arrays import Array
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import DESCRIPTORS, ENVELOPE_HOP
from smalti.daemon.panel.roster import Roster

_OVERVIEW_LEVELS = 30_000  # shared among the recordings: more than a screen has room for
_RECORDING_FIELDS = ("name", "sound_set", "kind", "confidence", "remarks")
_UNIT_COLUMNS = (*DESCRIPTORS, "recording", "start", "classes")
_NOTE_COLUMNS = (*DESCRIPTORS, "recording", "onset", "key", "clip")
_WAVE_CURVE = 0.7  # lifts quiet passages into view


class Portrait:
    def __init__(self, corpus: Corpus) -> None:
        self._corpus, self._roster = corpus, Roster(corpus)
        own = corpus.clips[corpus.recording_clips]
        self._seconds: Array = own["frames"] / own["rate"].astype(float)
        recordings = np.arange(len(corpus.recordings) + 1)
        self._first_units = np.searchsorted(corpus.units["recording"], recordings)
        self._unit_starts = np.ascontiguousarray(corpus.units["start"])
        clips = corpus.notes["clip"]
        strands = np.flatnonzero((clips >= 0) & ~np.isin(clips, corpus.recording_clips))
        self._strand_notes = dict(zip(clips[strands].tolist(), strands.tolist(), strict=True))
        self._strand_notes |= _library_notes(corpus)

    def overview(self) -> dict[str, Any]:
        corpus, keys = self._corpus, self._corpus.notes["key"]
        levels = np.ceil(_OVERVIEW_LEVELS * self._seconds / max(self._seconds.sum(), 1e-9))
        units, players = np.diff(self._first_units).tolist(), self._roster.in_recordings()
        recordings = [
            {name: getattr(recording, name) for name in _RECORDING_FIELDS}
            | {"units": units[n], "seconds": self._seconds[n], "wave": self._wave(n, levels[n])}
            | {"instruments": players[n]}
            for n, recording in enumerate(corpus.recordings)
        ]
        return {
            "name": corpus.path.stem,
            "units": len(corpus.units),
            "notes": len(corpus.notes),
            "minutes": self._seconds.sum() / 60,
            "range": [int(keys.min()), int(keys.max())] if len(keys) else None,
            "sets": corpus.sound_sets,
            "instruments": self._roster.instruments(),
            "recordings": recordings,
            "chords": self._chords(),
            "descriptors": DESCRIPTORS,
            "columns": (*_UNIT_COLUMNS, "instrument"),
            "note_columns": (*_NOTE_COLUMNS, "instrument"),
        }

    def units(self) -> bytes:
        columns = [self._corpus.units[name] for name in _UNIT_COLUMNS]
        return _packed([*columns, self._roster.of_units()])

    def notes(self) -> bytes:
        columns = [self._corpus.notes[name] for name in _NOTE_COLUMNS]
        return _packed([*columns, self._roster.of_notes])

    def close_up(self, recording: int) -> dict[str, Any]:
        """Raises IndexError if there is no such recording."""
        corpus = self._corpus
        rate = int(corpus.clips["rate"][corpus.recording_clips[recording]])
        rows = slice(*corpus.rows_of("notes", recording))
        notes = corpus.notes[rows]
        return {
            "step": ENVELOPE_HOP / rate,
            "wave": self._wave(recording, math.inf),
            "notes": np.stack([notes["onset"], notes["offset"], notes["key"]], 1).round(3).tolist(),
            "instruments": self._roster.of_notes[rows].tolist(),
        }

    def piece(self, voice: dict[str, Any]) -> dict[str, Any]:
        """The unit under a voice, and the span and notes of what it sounds: one strand, or all."""
        corpus, unit = self._corpus, self._unit_at(voice["recording"], voice["time"])
        rows, span = np.zeros(0, int), (voice["time"], voice["time"])
        is_whole = voice["clip"] == corpus.recording_clips[voice["recording"]]
        if (note := self._strand_notes.get(voice["clip"])) is not None:
            rows = np.array([note])
            span = corpus.notes["onset"][note].item(), corpus.notes["offset"][note].item()
        elif unit >= 0:
            # Any other clip, such as what is left between the notes, holds none of them.
            rows = corpus.notes_of(unit) if is_whole else rows
            span = corpus.units["start"][unit].item(), corpus.units["end"][unit].item()
        notes, players = corpus.notes[rows], self._roster.of_notes[rows].tolist()
        if is_whole and not players and self._roster.of_grains[voice["recording"]] >= 0:
            players = [int(self._roster.of_grains[voice["recording"]])]
        return {
            "unit": unit,
            "start": round(span[0], 3),
            "end": round(span[1], 3),
            "keys": notes["key"].tolist(),
            "pitches": np.where(notes["pitch"] > 0, notes["pitch"], notes["key"]).tolist(),
            "notes": rows.tolist(),
            "instruments": players,
        }

    def _unit_at(self, recording: int, time: float) -> int:
        first, stop = self._first_units[recording : recording + 2].tolist()
        begun = int(np.searchsorted(self._unit_starts[first:stop], time, "right"))
        return first + max(begun - 1, 0) if first < stop else -1

    def _chords(self) -> Any:
        """For each pitch-class set: its mask, how many units hold it, and the longest of them."""
        units = self._corpus.units
        order = np.argsort(-units["duration"], kind="stable")
        classes, firsts, counts = np.unique(
            units["classes"][order], return_index=True, return_counts=True
        )
        return np.stack([classes, counts, order[firsts]], 1)[classes > 0].tolist()

    def _wave(self, recording: int, most: float) -> list[int]:
        """Up to `most` levels, from 0 to 99."""
        levels = self._corpus.envelope_of(self._corpus.recording_clips[recording])
        count = int(max(min(most, len(levels)), 1))
        peaks = np.maximum.reduceat(levels, np.arange(count) * len(levels) // count)
        heights: list[int] = (99 * (peaks / (peaks.max() or 1)) ** _WAVE_CURVE).astype(int).tolist()
        return heights


def _packed(columns: list[Array]) -> bytes:
    """Little-endian 32-bit floats, one column after another."""
    return bytes(np.nan_to_num(np.stack(columns).astype("<f4")).data)


def _library_notes(corpus: Corpus) -> dict[int, int]:
    """The note that stands for each far key's clip, and the one that leads each sustain."""
    if "sustains" not in corpus.arrays:
        return {}
    notes = dict(corpus.arrays["transposed"][["clip", "note"]].tolist())
    for recording, clip in corpus.arrays["sustains"][["recording", "clip"]].tolist():
        first, stop = corpus.rows_of("notes", recording)
        apart = abs(corpus.notes["sustain_start"][first:stop] - corpus.clips["start"][clip])
        notes[clip] = first + int(apart.argmin())
    return notes
