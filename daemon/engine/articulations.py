"""Key switches: keys that make no sound, but choose among a library's articulations."""

from collections import defaultdict

import numpy as np

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.midi.channel import Channel
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.selection.catalog import NO_KEY, Catalog

_REACH = 2  # keys: another instrument's sample this near would have played the note


class Articulations:
    """One layer's. Each keyboard's choice lasts until the layer is given another instrument."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._instruments = catalog, catalog.instruments
        self._by_key = defaultdict(list)
        for number, instrument in enumerate(catalog.instruments):
            for key in instrument.switches:
                self._by_key[key].append(number)
        self._switched: dict[Channel, tuple[int, int]] = {}  # from which instrument, and to which

    def instrument_for(self, note: Note, chosen: int) -> int:
        """`chosen` is the one that it would have with no key switch."""
        before, after = self._switched.get(note.keyboard, (chosen, chosen))
        return after if before == chosen else chosen

    def is_switch(self, key: int) -> bool:
        return key in self._by_key

    def switch(self, note: Note, chosen: int) -> bool:
        """Obey a note if it is a switch of the library that would play it. Returns whether."""
        numbers, now = self._by_key[note.key], self.instrument_for(note, chosen)
        if now != ANY_INSTRUMENT:
            own = self._instruments[now]
            numbers = [
                n for n in numbers if n == now or 0 < self._instruments[n].library == own.library
            ]
            numbers.sort(key=lambda n: self._instruments[n].microphone != own.microphone)
        elif self._is_anothers(note.key, self._instruments[numbers[0]].library):
            return False
        if numbers:
            self._switched[note.keyboard] = chosen, numbers[0]
        return bool(numbers)

    def _is_anothers(self, key: int, library: int) -> bool:
        index = self._catalog.index
        first, stop = index.key_starts[
            ANY_INSTRUMENT, np.clip([key - _REACH, key + _REACH + 1], 0, NO_KEY)
        ]
        near = index.sounds[index.by_key[first:stop]]
        owners = np.unique(near["instrument"][near["moved"] == 0])
        return any(self._instruments[number].library != library for number in owners)
