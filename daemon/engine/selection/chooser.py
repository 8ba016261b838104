"""One layer's way into the searches: its settings in their terms, and its memory of choices."""

import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.native.arguments import Packed
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.corpus.tables import DESCRIPTORS
from smalti.daemon.engine import compiled
from smalti.daemon.engine.selection.catalog import NO_KEY, Catalog, comparable
from smalti.daemon.engine.selection.costs import NOTE_REQUEST, SELECTION_STATE, NoteRequest
from smalti.daemon.engine.selection.memory import COVER, MAX_REQUESTS, Search
from smalti.daemon.engine.selection.nearest import Among
from smalti.daemon.engine.selection.search import MAX_UNITS
from smalti.presets.schema import LayerSettings


class Cover(NamedTuple):
    """A row of `memory.COVER`."""

    cost: float
    unit: int
    shift: int
    sounds: list[int]
    covered: list[bool]


def key_mask(keys: Iterable[int]) -> tuple[int, int]:
    high, low = divmod(sum({1 << key for key in keys if 0 <= key < NO_KEY}), 1 << 64)
    return low, high


class Chooser:
    def __init__(self, catalog: Catalog, settings: LayerSettings, rng: random.Random) -> None:
        self.catalog, self._settings = catalog, settings
        self._state = np.zeros(1, SELECTION_STATE)[0]
        self._state["last_sound"], self._state["salt"] = -1, rng.getrandbits(31)
        self.sets_on = np.ones(len(catalog.corpus.sound_sets), np.bool_)
        self.search = Search(
            catalog.index,
            catalog.sounds,
            self._state,
            self.sets_on,
            last_used=np.zeros(len(catalog.sounds), np.int64),
            requests=np.zeros(MAX_REQUESTS, NOTE_REQUEST),
            alone=np.zeros(MAX_REQUESTS, np.int64),
            alone_costs=np.zeros(MAX_REQUESTS),
            units=np.zeros(MAX_UNITS, np.int64),
            found=np.zeros(2, COVER),
        )
        self._packed = Packed(self.search)
        self._wider: dict[int, Packed] = {}  # by how many covers they find
        self.refresh()

    def refresh(self) -> None:
        """Take up the layer's settings again."""
        settings, state = self._settings, self._state
        for name, weight in settings.weights:
            state[name] = weight
        state["exactness"], state["max_shift"] = settings.exactness, settings.max_shift
        state["max_transposition"], state["formants"] = (
            settings.max_transposition,
            settings.formants,
        )
        state["beyond_limit"] = settings.beyond_limit == "nearest"
        state["pulls"], state["lows"], state["highs"] = 0, -np.inf, np.inf
        state["described"] = False
        for place, name in enumerate(DESCRIPTORS):
            wish = getattr(settings, name)
            columns = {"targets": wish.target, "lows": wish.min, "highs": wish.max}
            for column, value in columns.items():
                if value is not None:
                    state[column][place], state["described"] = comparable(name, value), True
            if wish.target is not None:
                state["pulls"][place] = wish.weight / self.catalog.spreads[place]
        self.sets_on[:] = [settings.sets[name].on for name in self.catalog.corpus.sound_sets]

    @property
    def is_steered(self) -> bool:
        """Whether the layer asks for sounds by their descriptors."""
        return bool(self._state["described"])

    def hear_chord(self, keys: Iterable[int]) -> None:
        """Note the chord that the next one follows."""
        self._state["last_chord"] = key_mask(keys)

    def cover(self, requests: Sequence[NoteRequest]) -> Cover:
        """The best cover of up to MAX_REQUESTS notes, given from the lowest."""
        compiled.choose_cover(self._packed, count := self._ask(requests))
        cost, unit, shift, sounds, covered = self.search.found.item(0)
        return Cover(cost, unit, shift, sounds[:count].tolist(), (covered[:count] > 0).tolist())

    def covers(self, requests: Sequence[NoteRequest], count: int) -> Table:
        """Up to `count` covers, best first, for a search that looks ahead."""
        if count not in self._wider:
            self._wider[count] = Packed(self.search._replace(found=np.zeros(count + 1, COVER)))
        compiled.search_covers(self._wider[count], self._ask(requests))
        found: Table = self._wider[count].value.found[:-1]
        return found[: np.isfinite(found["cost"]).sum()].copy()

    def nearest(
        self,
        pitch: float | None,
        scatter: float = 0.0,
        anyhow: bool = False,
        among: Array | None = None,
        instrument: int = ANY_INSTRUMENT,
    ) -> int:
        """The sound nearest to the descriptor targets and to `pitch`, if given; -1 for none.

        `anyhow` lifts the limit on transposition. `among` narrows the choice to these sounds,
        whatever their pitch.
        """
        if among is not None:
            return compiled.nearest_among(self._packed, Among(among.astype("i4")), scatter)
        limit = np.inf if anyhow else self._settings.max_transposition
        wanted = np.nan if pitch is None else pitch
        return compiled.nearest_of_instrument(self._packed, instrument, wanted, limit, scatter)

    def next_take(self, sound: int, dynamic: float) -> int:
        """Among the takes of a sampled note, the one that has waited longest."""
        return compiled.next_take(self._packed, sound, dynamic)

    def use(self, sounds: Iterable[int], shift: int = 0) -> None:
        """Remember one choice."""
        compiled.begin_choice(self._packed, shift)
        for sound in sounds:
            compiled.use_sound(self._packed, sound)

    def _ask(self, requests: Sequence[NoteRequest]) -> int:
        for n, request in enumerate(requests):
            self.search.requests[n] = request
        return len(requests)
