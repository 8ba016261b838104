"""One layer's way into the searches: its settings in their terms, and its memory of choices."""

import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.corpus.tables import DESCRIPTORS
from smalti.daemon.engine.selection.catalog import NO_KEY, Catalog, comparable, nearest_key
from smalti.daemon.engine.selection.costs import (
    HISTORY,
    NOTE_REQUEST,
    SELECTION_STATE,
    NoteRequest,
)
from smalti.daemon.engine.selection.nearest import nearest_sound
from smalti.daemon.engine.selection.search import COVER, Workspace, search_covers
from smalti.presets.schema import LayerSettings


class Cover(NamedTuple):
    """A row of `search.COVER`."""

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
        self.catalog, self._settings, self._rng = catalog, settings, rng
        self._states = np.zeros(1, SELECTION_STATE)
        self._state = self._states[0]
        self._state["last_sound"] = -1
        self._last_used = np.zeros(len(catalog.sounds), np.int64)
        self._found = np.zeros(2, COVER)
        self._workspace = Workspace.allocate()
        self._choices = self._played = 0
        self.sets_on = np.ones(len(catalog.corpus.sound_sets), np.bool_)
        self.refresh()
        self.cover([NoteRequest(60, 60.0, 0.5)])  # these compile the searches before the first note
        self.nearest(None)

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

    def request(self, pitch: float, dynamic: float, time: float) -> NoteRequest:
        """The request of a new note, which enters the history of what was played."""
        key, place = nearest_key(pitch), self._played
        self._state["played_keys"][place % HISTORY] = key
        self._state["played_times"][place % HISTORY] = time
        self._state["played"] = self._played = place + 1
        return NoteRequest(key, pitch, dynamic, place=place)

    @property
    def is_steered(self) -> bool:
        """Whether the layer asks for sounds by their descriptors."""
        return bool(self._state["described"])

    def hear_chord(self, keys: Iterable[int]) -> None:
        """Note the chord that the next one follows."""
        self._state["last_chord"] = key_mask(keys)

    def cover(self, requests: Sequence[NoteRequest]) -> Cover:
        """The best cover of up to MOST_WANTS notes, given from the lowest."""
        cost, unit, shift, sounds, covered = self._search(requests, self._found)[0].item()
        sounds = sounds[: len(requests)].tolist()
        for n, request in enumerate(requests):
            if sounds[n] < 0 and self._settings.beyond_limit == "nearest":
                sounds[n] = self.nearest(request.pitch, anyhow=True, instrument=request.instrument)
            if request.held < 0:
                sounds[n] = self.next_take(sounds[n])
        return Cover(cost, unit, shift, sounds, (covered[: len(requests)] > 0).tolist())

    def covers(self, requests: Sequence[NoteRequest], count: int) -> Table:
        """Up to `count` covers, best first, for a search that looks ahead."""
        found = self._search(requests, np.zeros(count + 1, COVER))[:-1]
        return found[: np.isfinite(found["cost"]).sum()]

    def nearest(
        self,
        pitch: float | None,
        scatter: float = 0.0,
        anyhow: bool = False,
        among: Array | None = None,
        instrument: int = ANY_INSTRUMENT,
    ) -> int:
        """The sound nearest to the descriptor targets and to `pitch`, if given; -1 for none.

        `anyhow` lifts the limit on transposition. `among` narrows the choice.
        """
        self._state["salt"] = self._rng.getrandbits(31)
        limit = np.inf if anyhow else self._settings.max_transposition
        wanted = np.nan if pitch is None else float(pitch)
        arguments = (self._states, self.sets_on, self._last_used, wanted, float(limit), scatter)
        candidates = self._near(pitch, limit, instrument) if among is None else among
        return nearest_sound(self.catalog.sounds, candidates, *arguments)

    def next_take(self, sound: int) -> int:
        """Among the takes of a sampled note, the one that has waited longest."""
        if self.is_steered or sound not in self.catalog.takes:
            return sound
        return min(self.catalog.takes[sound], key=self._last_used.__getitem__)

    def use(self, sounds: Iterable[int], shift: int = 0) -> None:
        """Remember one choice."""
        self._state["choices"] = self._choices = self._choices + 1
        latest = -1
        for sound in sounds:
            self._last_used[sound] = self._choices
            latest = max(latest, sound)
        self._state["last_sound"], self._state["last_shift"] = latest, shift

    def _near(self, pitch: float | None, limit: float, instrument: int) -> Array:
        """An instrument's sounds, or with a `pitch` those on the keys within `limit` of it."""
        if pitch is None:
            return self.catalog.sounds_of(instrument)
        starts = self.catalog.index.key_starts[instrument]
        low, high = (
            int(min(max(key, 0), NO_KEY)) for key in (pitch - limit - 1, pitch + limit + 2)
        )
        return self.catalog.index.by_key[starts[low] : starts[high]]

    def _search(self, requests: Sequence[NoteRequest], found: Table) -> Table:
        self._state["salt"] = self._rng.getrandbits(31)
        table = np.array(list(map(tuple, requests)), NOTE_REQUEST)
        layer = (self._states, self.sets_on, self._last_used)
        search_covers(self.catalog.index, *layer, table, self._workspace, found)
        return found
