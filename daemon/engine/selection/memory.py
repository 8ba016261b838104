"""All that one layer's searches read and write, and what they remember of its choices."""

from typing import Annotated, NamedTuple

import numpy as np

from smalti.base.arrays import Array, Record, Table
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.selection.catalog import SOUND, Index
from smalti.daemon.engine.selection.costs import HISTORY, NOTE_REQUEST, SELECTION_STATE

MAX_REQUESTS = 12

COVER = np.dtype(
    [
        ("cost", "f8"),
        ("unit", "i8"),  # -1 where every note has a sound of its own
        ("shift", "i8"),
        ("sounds", "i8", MAX_REQUESTS),  # for each request; -1 for silence
        ("covered", "u1", MAX_REQUESTS),  # which of them the unit gives
    ],
    align=True,
)


class Search(NamedTuple):
    index: Index  # type: ignore[assignment]
    sounds: Annotated[Table, SOUND]
    state: Annotated[Record, SELECTION_STATE]
    sets_on: Annotated[Array, "?"]
    last_used: Annotated[Array, "i8"]  # by sound: the number of the choice
    requests: Annotated[Table, NOTE_REQUEST]  # from the lowest; `state.requests` counts them
    alone: Annotated[Array, "i8"]  # each request's best sound by itself
    alone_costs: Annotated[Array, "f8"]
    units: Annotated[Array, "i8"]  # those that are about to be tried
    found: Annotated[Table, COVER]  # the cheapest covers, best first; the last row is scratch


@realtime_kernel
def new_salt(state: Record) -> None:
    state.salt = (state.salt * 1103515245 + 12345) & 0x7FFFFFFF


@realtime_kernel
def note_played(state: Record, key: int, time: float) -> int:
    """Enter a note in the history of what was played. Returns its place there."""
    place: int = state.played
    state.played_keys[place % HISTORY], state.played_times[place % HISTORY] = key, time
    state.played = place + 1
    return place


@realtime_kernel
def begin_choice(search: Search, shift: int) -> None:
    """Remember a choice. `use_sound` is then given each of its sounds."""
    search.state.choices += 1
    search.state.last_sound, search.state.last_shift = -1, shift


@realtime_kernel
def use_sound(search: Search, number: int) -> None:
    search.last_used[number] = search.state.choices
    search.state.last_sound = max(search.state.last_sound, number)
