"""Who plays in a corpus: the instruments of its notes, its units and its recordings."""

from typing import Any

import numpy as np

from smalti.base.arrays import Array
from smalti.corpus.corpus import Corpus
from smalti.corpus.instruments import ANY_INSTRUMENT


class Roster:
    """Instruments count from 0. ANY_INSTRUMENT stands for several, or for none."""

    def __init__(self, corpus: Corpus) -> None:
        self._corpus = corpus
        self.of_notes: Array = corpus.note_instruments()
        self.of_grains: Array = corpus.recording_instruments()  # by recording

    def instruments(self) -> list[dict[str, Any]]:
        """Each with the number and the range of the notes that it can play."""
        notes = self._corpus.notes
        playable = notes["clip"] >= 0
        keys, owners = notes["key"][playable], self.of_notes[playable]
        listed = []
        for number, instrument in enumerate(self._corpus.instruments):
            own = keys[owners == number]
            span = [int(own.min()), int(own.max())] if len(own) else None
            listed.append({"name": instrument.name, "notes": len(own), "range": span})
        return listed

    def in_recordings(self) -> list[list[int]]:
        found = [{instrument} for instrument in self.of_grains.tolist()]
        recordings = self._corpus.notes["recording"].tolist()
        for recording, instrument in zip(recordings, self.of_notes.tolist(), strict=True):
            found[recording].add(instrument)
        return [sorted(own - {ANY_INSTRUMENT}) for own in found]

    def of_units(self) -> Array:
        units = self._corpus.units
        owners = self.of_notes[self._corpus.members]
        pitched = units["members"] > 0
        first = units["first_member"][pitched]
        last = first + units["members"][pitched] - 1
        changes = np.append(0, np.cumsum(np.diff(owners) != 0))
        found = self.of_grains[units["recording"]]
        found[pitched] = np.where(changes[first] == changes[last], owners[first], ANY_INSTRUMENT)
        return np.asarray(found)
