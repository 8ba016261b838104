"""Choose which strands of a passage to keep, and how much of their tails, within a size."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.indexer.strands.model import Model
from smalti.indexer.strands.quality import length_factor

_EDGE_FRAMES = 4  # that a stored strand has beyond those from its onset to its stop
_SHORTEST_TAIL_SECONDS = 0.1
_HOPELESS = 0.01
_DYNAMIC_DB = 8.0


def kept_stops(
    model: Model,
    notes: Array,
    rows: Table,
    parts: Array,
    ends_alone: Array,
    frames: float,
    step: float,
) -> Array:
    """The frame at which each of these notes' strands ends, or 0 for one that is not kept.

    The best come first. What `frames` then leaves goes to the tails that can end a note, and last
    to the other tails.
    """
    onset, stop = model.onset[notes], model.stop[notes]
    shortest = np.minimum(stop, model.offset[notes] + round(_SHORTEST_TAIL_SECONDS / step))
    costs, stops = shortest - onset + _EDGE_FRAMES, np.zeros(len(notes), int)
    order, fits = np.argsort(-_worth(rows, parts), kind="stable"), costs.sum() <= frames
    for row in order:
        if costs[row] <= frames and (fits or rows["quality"][row] > _HOPELESS):
            stops[row], frames = shortest[row], frames - costs[row]
    for row in order[ends_alone[order] & (stops[order] > 0)]:
        if stop[row] - stops[row] <= frames:
            stops[row], frames = stop[row], frames - (stop[row] - stops[row])
    wanted = np.where(stops > 0, stop - stops, 0)
    longest = sum(np.minimum(wanted, n).sum() <= frames for n in range(1, wanted.max() + 1))
    return np.asarray(stops + np.minimum(wanted, longest))


def _worth(rows: Table, parts: Array) -> Array:
    """A note's quality, counting for less the more of its part, key and dynamic are better."""
    quality = rows["quality"] * length_factor(rows)
    kinds = np.stack([parts, rows["key"], rows["loudness"] // _DYNAMIC_DB])
    return np.asarray(quality / (1 + _ranks(kinds, quality)) / (1 + _ranks(kinds[:2], quality) / 4))


def _ranks(kinds: Array, quality: Array) -> Array:
    """How many with the same column of `kinds` are better."""
    groups = np.unique(kinds, axis=1, return_inverse=True)[1].ravel()
    order = np.lexsort((-quality, groups))
    ranks = np.empty(len(groups))
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks
