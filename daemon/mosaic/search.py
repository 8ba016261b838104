"""The compiled search for a nearest frame.

Frames that are alike share a leaf, and a leaf is opened only if its bounding box is near enough
to hold a much better frame. Boxes hold for any weights, so those may move while it plays.
"""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.base.compiled import kernel

SLACK = 2.0  # the most by which the answer's cost may exceed the best's, which it seldom does

_LEAF = 64
_MIN_DISTANCE = 1e-4  # so that a penalty can tell against a perfect match too
_RANDOM_SPREAD = 3.0


class Leaves(NamedTuple):
    frames: Array  # by leaf and place; the last leaf is filled up with copies
    points: Array  # by leaf, dimension and place
    lows: Array  # by dimension and leaf
    highs: Array

    @classmethod
    def of(cls, points: Array, weights: Array) -> "Leaves":
        """They serve any weights, and are quickest for those that they were parted by."""
        order = np.arange(-(-len(points) // _LEAF) * _LEAF) % len(points)
        parts = [order]
        while parts:
            part = parts.pop()
            if len(part) > _LEAF:
                widest = _widest(points, part, weights)
                half = len(part) // _LEAF // 2 * _LEAF
                part[:] = part[np.argpartition(points[part, widest], half)]
                parts += [part[:half], part[half:]]
        frames = order.reshape(-1, _LEAF)
        return cls(frames, *_boxed(points, frames))


@kernel
def _widest(points: Array, part: Array, weights: Array) -> int:
    """The dimension in which an even sample of these frames is most spread."""
    sums, squares = np.zeros(len(weights)), np.zeros(len(weights))
    for n in range(_LEAF):
        point = points[part[n * len(part) // _LEAF]]
        for dimension in range(len(weights)):
            sums[dimension] += point[dimension]
            squares[dimension] += float(point[dimension]) ** 2
    return int(np.argmax((squares - sums * sums / _LEAF) * (weights + 1e-3)))


@kernel
def _boxed(points: Array, frames: Array) -> tuple[Array, Array, Array]:
    blocks = np.empty((len(frames), points.shape[1], _LEAF), np.float32)
    lows = np.empty((points.shape[1], len(frames)), np.float32)
    highs = np.empty_like(lows)
    for leaf in range(len(frames)):
        for dimension in range(points.shape[1]):
            low = high = points[frames[leaf, 0], dimension]
            for place in range(_LEAF):
                value = blocks[leaf, dimension, place] = points[frames[leaf, place], dimension]
                low, high = min(low, value), max(high, value)
            lows[dimension, leaf], highs[dimension, leaf] = low, high
    return blocks, lows, highs


class Query(NamedTuple):
    point: Array
    weights: Array  # for each dimension
    allowed: Array  # for each frame, as are the next two
    pitches: Array
    last_used: Array
    lowest: float  # of the pitches that will do
    highest: float
    now: float
    repeat_penalty: float
    memory: float
    salt: int  # if not 0, chance multiplies each cost


@kernel
def next_frame(
    leaves: Leaves, query: Query, onward: int, onward_point: Array, continuity: float
) -> int:
    """The cheapest frame, or -1. All but `onward`, if there is one, cost more by `continuity`."""
    staying = np.inf
    if onward >= 0:
        distance = 0.0
        for dimension, weight in enumerate(query.weights):
            distance += weight * (onward_point[dimension] - query.point[dimension]) ** 2
        staying = _cost(query, onward, distance)
    frame = nearest_frame(leaves, query, staying / (1 + continuity))
    return onward if frame < 0 and staying < np.inf else frame


@kernel
def nearest_frame(leaves: Leaves, query: Query, least: float) -> int:
    """The cheapest frame that costs under `least`, or -1."""
    bounds = np.zeros(len(leaves.frames), np.float32)
    for dimension in np.flatnonzero(query.weights):
        value, weight = query.point[dimension], query.weights[dimension]
        lows, highs = leaves.lows[dimension], leaves.highs[dimension]
        for leaf in range(len(bounds)):
            gap = max(max(lows[leaf] - value, value - highs[leaf]), np.float32(0))
            bounds[leaf] += weight * gap * gap
    best, distances = -1, np.empty(_LEAF, np.float32)
    # The few nearest leaves go first: what they find lets most of the others stay shut.
    near = np.partition(bounds, len(bounds) // 64)[len(bounds) // 64]
    for nearer in (True, False):
        for leaf in range(len(bounds)):
            if (
                bounds[leaf] * (1.0 if nearer else SLACK) >= least
                or (bounds[leaf] <= near) != nearer
            ):
                continue
            if not _measure(leaves.points[leaf], query, distances, least):
                continue
            for place in range(_LEAF):
                if distances[place] < least:
                    frame = leaves.frames[leaf, place]
                    cost = _cost(query, frame, distances[place])
                    if cost < least:
                        best, least = frame, cost
    return best


@kernel
def _cost(query: Query, frame: int, distance: float) -> float:
    """Penalties multiply the squared distance, so a perfect match outlives any mild one."""
    if not (query.allowed[frame] and query.lowest <= query.pitches[frame] <= query.highest):
        return np.inf
    recency = 0.5 ** ((query.now - query.last_used[frame]) / query.memory)
    cost: float = (distance + _MIN_DISTANCE) * (1 + query.repeat_penalty * recency)
    if query.salt:
        mixed = np.uint64(frame + query.salt) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        cost = (cost + 0.05) * (1 + _RANDOM_SPREAD * float(mixed >> np.uint64(40)) / 2.0**24)
    return cost


@kernel
def _measure(points: Array, query: Query, distances: Array, least: float) -> bool:
    """Fill in a leaf's squared distances, unless it shows on the way that all are too great."""
    distances[:] = 0
    for dimension in range(len(query.weights)):
        value, weight = query.point[dimension], query.weights[dimension]
        if weight > 0:
            row = points[dimension]
            for place in range(_LEAF):
                distances[place] += weight * (row[place] - value) * (row[place] - value)
        if dimension % 8 == 7:
            hopeful = 0
            for place in range(_LEAF):
                hopeful += distances[place] < np.float32(least)
            if not hopeful:
                return False
    return True


@kernel
def read_mono(
    stored: Array, mix: tuple[float, float], first: float, step: float, count: int
) -> Samples:
    """Nearest samples, whose level is true where interpolated ones would be duller."""
    samples = np.zeros(count, np.float32)
    for n in range(count):
        at = int(np.floor(first + n * step + 0.501))
        if 0 <= at < len(stored):
            samples[n] = mix[0] * stored[at, 0] + mix[1] * stored[at, -1]
    return samples
