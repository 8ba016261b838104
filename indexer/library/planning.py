"""Decide which sustains and far keys an instrument needs, and which of its notes make each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from smalti.base.arrays import Array
from smalti.corpus.tables import Hold
from smalti.indexer.instruments.profile import telling
from smalti.indexer.library.material import Material

SUSTAIN_SECONDS = 5.0
LONGEST_STRETCH_SECONDS = 1.6
# A held and a struck note with this much of its own needs no more.
_LONG_ENOUGH_SECONDS = (2.0, 3.0)
_KEYS_APART = 3  # from one sustain to the next
_REACH = 5  # keys to each side from which stretches are taken
_MAX_STRETCHES = 64
_LEFT_AFTER_JOINS = (0.0, 0.3, 1.6), (0.0, 0.12, 1.15)  # seconds of a stretch, and of a sustain
_WORSE = 1.8  # than the best: the most that a stretch may cost
_UNLIKE_DB, _LOOPS_WELL_SECONDS = 9.0, 0.5
_FAR_KEYS, _FURTHEST = 6, 24  # so that no key is more than three from one that keeps its formants
_USABLE = 0.3  # of the best quality near a key


@dataclass(eq=False)
class Chain:
    """A sustain to be made."""

    pitch: float
    stretches: list[int]  # notes, in the order in which they are to be heard
    weights: list[float]
    notes: list[int] = field(default_factory=list)  # those that go on into it


@dataclass(eq=False)
class FarKeys:
    """Keys to be reached from one note, and the sustain that it is to go on into there."""

    note: int
    keys: list[int]
    chain: Chain | None


def plan_chains(material: Material, rows: Array) -> Iterator[Chain]:
    """For the notes of one instrument."""
    for own in _by_kind(material, rows):
        short = own[_is_short(material, own)]
        keys = material.notes["key"][short]
        while len(short):
            is_near = keys < keys.min() + _KEYS_APART
            key = round(float(keys[is_near].mean()))
            chain = _chain(material, own, key, float(key))
            chain.notes = _alike(material, short[is_near], chain).tolist()
            short, keys = short[~is_near], keys[~is_near]
            if chain.notes:
                yield chain


def plan_far_keys(material: Material, rows: Array) -> Iterator[FarKeys]:
    """Beyond each end of an instrument's range, and into each wide gap in it."""
    notes = material.notes[rows]
    rows = rows[notes["quality"] >= _USABLE * notes["quality"].max(initial=0)]
    keys = np.unique(material.notes["key"][rows]).tolist()
    for low, high in pairwise([None, *keys, None] if keys else []):
        reach = _FURTHEST if low is None or high is None else min((high - low) // 2 + 2, _FURTHEST)
        for edge, way in ((low, 1), (high, -1)):
            if edge is not None:
                far = [edge + way * n for n in range(_FAR_KEYS, reach + 1, _FAR_KEYS)]
                if far := [key for key in far if 12 <= key < 120]:
                    yield _far_keys(material, rows, edge, far)


def _far_keys(material: Material, rows: Array, edge: int, keys: list[int]) -> FarKeys:
    notes, traits = material.notes[rows], material.traits[rows]
    costs = _costs(material, rows, edge) + 2 * traits["rise"] + 0.5 * (1 - notes["attack"])
    note = int(rows[np.argmin(costs + abs(notes["dynamic"] - 0.65))])
    if not _is_short(material, np.array([note]))[0]:
        return FarKeys(note, keys, None)
    kin = rows[(notes["decay"] > 0) == (material.notes["decay"][note] > 0)]
    key, pitch = material.notes[["key", "pitch"]][note].item()
    return FarKeys(note, keys, _chain(material, kin, key, pitch))


def _by_kind(material: Material, rows: Array) -> list[Array]:
    is_struck = material.notes["decay"][rows] > 0
    return [own for own in (rows[is_struck], rows[~is_struck]) if len(own)]


def _steady(material: Material, rows: Array) -> Array:
    return np.asarray(material.notes["sustain_end"][rows] - material.notes["sustain_start"][rows])


def _is_short(material: Material, rows: Array) -> Array:
    """A struck sample has been left to die away, however soon it does."""
    is_struck = material.notes["decay"][rows] > 0
    is_short = _steady(material, rows) < np.take(_LONG_ENOUGH_SECONDS, is_struck)
    is_short &= material.holds[rows] == Hold.FREELY
    return np.asarray(
        is_short & ~(is_struck & material.is_sampled[rows]) & (material.notes["key"][rows] >= 12)
    )


def _costs(material: Material, rows: Array, key: int) -> Array:
    notes, traits = material.notes[rows], material.traits[rows]
    flaws = 2 * (1 - notes["quality"]) + traits["blend"] + 0.1 * traits["oddness"]
    flaws += 0.1 * (traits["stray"] + 28).clip(0)
    return np.asarray(flaws + 0.2 * abs(notes["key"] - key) - _steady(material, rows).clip(0, 0.6))


def _chain(material: Material, rows: Array, key: int, pitch: float) -> Chain:
    apart = abs(material.notes["key"][rows] - key)
    rows = rows[apart <= max(_REACH, apart.min())]
    costs = _costs(material, rows, key)
    order = np.argsort(costs, kind="stable")
    order = order[costs[order] <= costs.min() + _WORSE]
    clips = material.notes[["recording", "clip"]][rows[order]]
    order = order[np.sort(np.unique(clips, return_index=True)[1])][:_MAX_STRETCHES]
    lengths = _steady(material, rows[order]).clip(0, LONGEST_STRETCH_SECONDS)
    filled = np.interp(lengths, *_LEFT_AFTER_JOINS).cumsum()
    order = order[: np.searchsorted(filled, SUSTAIN_SECONDS) + 1]
    # The best are the likeliest to begin a note too, so they come last and are not heard twice.
    order = np.roll(order, -min(2, len(order) // 2))
    weights = np.exp(
        costs.min() - costs[order] - 0.3 * abs(material.notes["key"][rows[order]] - key)
    )
    return Chain(pitch, rows[order].tolist(), weights.tolist())


def _alike(material: Material, rows: Array, chain: Chain) -> Array:
    """A note of another colour, such as another vowel, keeps to itself if it can."""
    partials = material.traits["partials"]
    colour = np.average(telling(partials[chain.stretches]), axis=0, weights=chain.weights)
    unlike = np.sqrt(np.mean((telling(partials[rows]) - colour) ** 2, axis=1)) > _UNLIKE_DB
    return np.asarray(rows[~(unlike & (_steady(material, rows) > _LOOPS_WELL_SECONDS))])
