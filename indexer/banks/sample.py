"""One file of a library: what was measured in it, and what is said of it."""

from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np

from smalti.base.arrays import Table
from smalti.corpus.tables import NOTE, REGION, UNIT, Recording
from smalti.dsp.pitch import class_set
from smalti.indexer.banks.detector import CLEAR
from smalti.indexer.banks.model import Label

_OUT_OF_TUNE = 0.7  # semitones by which a note may miss its name


@dataclass(eq=False)
class BankSample:
    number: int  # of its recording
    recording: Recording
    tables: MutableMapping[str, Table]
    label: Label
    regions: Table = field(default_factory=lambda: np.zeros(1, REGION))

    def __post_init__(self) -> None:
        facts = self.recording.facts
        self.note, self.stem = self.tables["notes"][0], PurePosixPath(self.recording.name).stem
        self.measured_pitch: float = facts["measured_pitch"]
        self.clarity: float = facts["clarity"]
        self.partials: Sequence[float] = facts["partials"]
        self.stated_pitches: dict[str, float] = facts["stated_pitches"]
        self.is_note: bool = facts["sample"]["is_note"]
        self.is_looped: bool = facts["sample"]["is_looped"]
        self.seconds: float = facts["sample"]["seconds"]
        self.regions["low_key"] = self.regions["high_key"] = -1

    def partial_near(self, pitch: float) -> float | None:
        reach = np.interp(pitch, [96, 108], [0.5, 1.1])  # a piano's top octave is tuned that sharp
        return next((partial for partial in self.partials if abs(partial - pitch) < reach), None)

    def sounds(self, pitch: float) -> bool:
        if self.clarity < CLEAR and self.partial_near(pitch) is not None:
            return True
        return abs(self.measured_pitch - pitch) < _OUT_OF_TUNE


def unit_of(notes: Table) -> Table:
    """For a table of one note."""
    units = np.zeros(1, UNIT)
    for column in set(UNIT.names or ()) & set(NOTE.names or ()):
        units[column] = notes[column]
    units["start"], units["end"], units["classes"] = (
        notes["onset"],
        notes["offset"],
        class_set(notes["key"]),
    )
    units["members"] = units["confidence"] = 1
    return units
