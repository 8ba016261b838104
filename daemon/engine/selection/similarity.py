"""The compiled search of Dannenberg's selection (2006), by its five terms."""

from typing import Annotated, NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.selection.catalog import Index
from smalti.daemon.engine.selection.units import bits

_LONG_ENOUGH = 0.1  # a unit gains nothing by outlasting its target by more than this log ratio


class Units(NamedTuple):
    """The arrays go by partition, like the index."""

    index: Index  # type: ignore[assignment]
    tops: Annotated[Array, "i4"]  # each unit's top key,
    sets: Annotated[Array, "i4"]  # and that note's sound set
    players: Annotated[Array, "i4"]  # and instrument
    lengths: Annotated[Array, "f8"]  # as logarithms
    last_used: Annotated[Array, "i8"]
    sets_on: Annotated[Array, "?"]
    keys: Annotated[Array, "u8"]  # the target's, as two masks


class Target(NamedTuple):
    classes: int
    top: int
    length: float
    turn: int  # how many units have been used
    instrument: int
    # The weights of the terms.
    pitch: float
    pitch_class: float
    top_note: float
    duration: float
    recency: float


@realtime_kernel
def most_similar(units: Units, target: Target) -> int:
    """Try the best partition first, and then only those that could still hold a better unit."""
    index, nearest = units.index, 0
    for n in range(len(index.partitions)):
        if _class_score(index, n, target) > _class_score(index, nearest, target):
            nearest = n
    most_besides = target.pitch + target.top_note + _LONG_ENOUGH * target.duration + target.recency
    best, highest = -1, -np.inf
    for turn in range(-1, len(index.partitions) if len(index.partitions) else -1):
        n = nearest if turn < 0 else turn
        shared = target.pitch_class * _class_score(index, n, target)
        if turn == nearest or shared + most_besides < highest:
            continue
        classes = index.partitions[n]
        for row in range(index.partition_starts[classes], index.partition_starts[classes + 1]):
            score, unit = shared + _own_score(units, row, target), index.partition_units[row]
            allowed = units.sets_on[units.sets[row]] and (
                target.instrument < 0 or units.players[row] == target.instrument
            )
            if allowed and (score > highest or (score == highest and unit < best)):
                best, highest = unit, score
    return best


@realtime_kernel
def _class_score(index: Index, n: int, target: Target) -> float:
    classes = index.partitions[n]
    return _f_score(bits(classes & target.classes), bits(classes), bits(target.classes))


@realtime_kernel
def _own_score(units: Units, row: int, target: Target) -> float:
    """The four terms in which the units of one partition differ."""
    own, keys, top = units.index.partition_keys[row], units.keys, units.tops[row]
    shared = bits(own[0] & keys[0]) + bits(own[1] & keys[1])
    score = target.pitch * _f_score(
        shared, bits(own[0]) + bits(own[1]), bits(keys[0]) + bits(keys[1])
    )
    score += target.top_note * (1.0 if top == target.top else 0.5 * ((top - target.top) % 12 == 0))
    score += target.duration * min(_LONG_ENOUGH, units.lengths[row] - target.length)
    since = target.turn - units.last_used[row] - 1
    return float(
        score + target.recency * (1.0 if units.last_used[row] < 0 or since == 0 else 1 - 1 / since)
    )


@realtime_kernel
def _f_score(shared: int, one: int, other: int) -> float:
    return 2 * shared / (one + other)
