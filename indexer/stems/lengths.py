"""Tracks that were recorded or exported together are usually of one length."""

from collections.abc import Sequence

_SAME_SECONDS = 0.06  # a lossy format pads its last frame


def of_one_length(seconds: Sequence[float]) -> list[list[int]]:
    """The places in `seconds`, in groups of the same length."""
    groups: list[list[int]] = []
    for place in sorted(range(len(seconds)), key=seconds.__getitem__):
        if not groups or seconds[place] - seconds[groups[-1][0]] > _SAME_SECONDS:
            groups.append([])
        groups[-1].append(place)
    return sorted(map(sorted, groups))
