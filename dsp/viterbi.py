"""The cheapest path through a sequence of candidates."""

from collections.abc import Callable, Sequence

import numpy as np

from smalti.base.arrays import Array


def cheapest_path(target_costs: Sequence[Array], join_costs: Callable[[int], Array]) -> list[int]:
    """The candidate to take at each step.

    `join_costs(step)` is a matrix, from each candidate of the step before to each of this one.
    """
    if len(target_costs) == 0:
        return []
    totals, sources = np.asarray(target_costs[0], float), []
    for step in range(1, len(target_costs)):
        through = totals[:, None] + join_costs(step)
        sources.append(through.argmin(axis=0))
        totals = through.min(axis=0) + target_costs[step]
        totals -= totals.min()  # a huge cost that all paths share must not swamp the small ones
    path = [int(totals.argmin())]
    for best in reversed(sources):
        path.append(int(best[path[-1]]))
    return path[::-1]
