"""An open corpus: memory-mapped, read-only, and checked."""

import functools
import os
from pathlib import Path

import numpy as np

from smalti.base.arrays import Array, Samples, Table
from smalti.corpus.container import damaged, read_container
from smalti.corpus.tables import (
    ENVELOPE_HOP,
    LIBRARY_TABLES,
    REFERENCES,
    REGION,
    Instrument,
    Recording,
)
from smalti.corpus.validate import first_fault
from smalti.dsp.mono import polarity_of

_PROBES, _PROBE_FRAMES = 16, 256


class Corpus:
    """One `.smalti` file. Raises SmaltiError if it is cut off, damaged or too new."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.arrays, about = read_container(self.path)
        try:
            self.recordings = [Recording(**fields) for fields in about["recordings"]]
            found = [Instrument(**fields) for fields in about.get("instruments", ())]
        except (KeyError, TypeError) as error:
            raise damaged(self.path, "its list of recordings makes no sense") from error
        if fault := first_fault(self.arrays, len(self.recordings), len(found)):
            raise damaged(self.path, fault)
        self.clips: Table = self.arrays["clips"]
        self.notes: Table = self.arrays["notes"]
        self.units: Table = self.arrays["units"]
        self.members: Array = self.arrays["members"]["note"]
        self.regions: Table = self.arrays.get("regions", np.zeros(0, REGION))
        self.sound_sets = sorted({recording.sound_set for recording in self.recordings})
        # Without them, as from an early smalti, each sound set stands for an instrument.
        self.knows_players = bool(found)
        self.instruments = found or self._sets_as_instruments()
        # The clip that holds each recording's own audio.
        self.recording_clips: Array = np.searchsorted(
            self.clips["recording"], np.arange(len(self.recordings))
        )

    def close(self) -> None:
        """Let go of the file, which Windows cannot replace while it is mapped. For good."""
        vars(self).clear()

    def note_instruments(self) -> Array:
        """The number of each note's instrument, from 0."""
        if self.knows_players:
            return self.arrays["traits"]["instrument"]
        return np.asarray(self.recording_sets()[self.notes["recording"]])

    def recording_instruments(self) -> Array:
        """The instrument of each recording's sound that is in no note, or -1 for none."""
        if self.knows_players:
            return np.array([r.facts.get("instrument", -1) for r in self.recordings], int)
        return self.recording_sets()

    def recording_sets(self) -> Array:
        numbers = {name: number for number, name in enumerate(self.sound_sets)}
        return np.array([numbers[recording.sound_set] for recording in self.recordings], int)

    def notes_of(self, unit: int) -> Array:
        """Row numbers of a unit's notes, from the lowest."""
        row = self.units[unit]
        return self.members[row["first_member"] : row["first_member"] + row["members"]]

    def partition(self, classes: int) -> Array:
        """Row numbers of all the units with one pitch-class set."""
        starts = self.arrays["partition_starts"]
        return self.arrays["partition_units"][starts[classes] : starts[classes + 1]]

    def stored(self, clip: int) -> Array:
        """A clip's 16-bit frames by channels, not copied."""
        row = self.clips[clip]
        first, channels = row["first_sample"], row["channels"]
        return self.arrays["audio"][first : first + row["frames"] * channels].reshape(-1, channels)

    def read(self, clip: int, first: int = 0, stop: int | None = None) -> Samples:
        """Frames `first` to `stop` of a clip, by channels."""
        audio: Samples = self.stored(clip)[first:stop] * self.clips[clip]["scale"]
        return audio

    @functools.cached_property
    def polarities(self) -> Array:
        """For each recording, -1 if its right side is wired backwards, and otherwise 1.

        An indexer that finds the players has already turned such a side round.
        """
        found = np.ones(len(self.recordings))
        is_stereo = self.clips["channels"][self.recording_clips] == 2
        for recording in np.flatnonzero(is_stereo & (not self.knows_players)):
            audio = self.stored(self.recording_clips[recording])
            stride = max(len(audio) // _PROBES, _PROBE_FRAMES)
            probes = [audio[at : at + _PROBE_FRAMES] for at in range(0, len(audio) + 1, stride)]
            found[recording] = polarity_of(np.concatenate(probes))
        return found

    def envelope_of(self, clip: int) -> Array:
        """A clip's RMS, one value for each ENVELOPE_HOP frames."""
        row = self.clips[clip]
        first = row["first_level"]
        return self.arrays["envelope"][first : first + row["frames"] // ENVELOPE_HOP + 1]

    def rows_of(self, table: str, recording: int) -> tuple[int, int]:
        """The range of a table's rows that belong to one recording."""
        first, stop = np.searchsorted(self.arrays[table]["recording"], [recording, recording + 1])
        return int(first), int(stop)

    def own_clips(self, recording: int) -> tuple[int, int]:
        """The range of a recording's clips, less those that were made for the library."""
        first, stop = self.rows_of("clips", recording)
        for name in {"sustains", "transposed"} & self.arrays.keys():
            made = self.arrays[name]["clip"][slice(*self.rows_of(name, recording))]
            stop = int(made.min(initial=stop))
        return first, stop

    def remainder_clip(self, recording: int) -> int | None:
        """The clip of what is in none of a recording's strands, if it has one."""
        first, stop = self.rows_of("clips", recording)
        number = self.recordings[recording].facts.get("remainder")
        return first + number if isinstance(number, int) and 0 < number < stop - first else None

    def tables_of(self, recording: int) -> dict[str, Table]:
        """Copies of a recording's own rows, numbered as `CorpusWriter.add_recording` takes them."""
        tables = {}
        for name, array in self.arrays.items():
            if array.dtype.names and name != "clips" and name not in LIBRARY_TABLES:
                tables[name] = rows = array[slice(*self.rows_of(name, recording))].copy()
                for column in REFERENCES.keys() & set(array.dtype.names):
                    first, _ = self.rows_of(REFERENCES[column], recording)
                    rows[column][rows[column] >= 0] -= first
        return tables

    def _sets_as_instruments(self) -> list[Instrument]:
        sets, count = self.recording_sets()[self.notes["recording"]], len(self.sound_sets)
        votes = np.bincount(sets, np.where(self.notes["decay"] > 0, 1, -1), count)
        return [Instrument(name, bool(votes[n] > 0)) for n, name in enumerate(self.sound_sets)]
