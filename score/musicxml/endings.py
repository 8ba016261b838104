"""Make sense of the brackets of first and second endings, which files often draw carelessly."""

from collections.abc import Sequence
from typing import NamedTuple

from smalti.score.musicxml.signposts import Signposts

_LONGEST_GUESS = 16  # bars by which a bracket is stretched when no second one confirms it
_MAX_ALTERNATIVES = 32


class Ending(NamedTuple):
    bars: range
    turns: frozenset[int]
    repeats: bool  # whether a repeat sign ends it


def find_endings(bars: Sequence[Signposts]) -> list[list[Ending]]:
    """The sets of alternatives in one movement. A bracket that offers no choice is in none."""
    groups: list[list[Ending]] = []
    for at, bar in enumerate(bars):
        if bar.turns is None:
            continue
        turns, group = bar.turns, groups[-1] if groups else []
        if group and group[-1].bars.stop == at and not _starts_afresh(bars, at, group):
            taken = frozenset().union(*(ending.turns for ending in group))
            turns = turns - taken or frozenset({max(taken) + 1})
        else:
            turns = turns or frozenset({2 if _follows_repeat(bars, at) else 1})
            groups.append(group := _unmarked_first(bars, at, turns))
        group.append(_ending(bars, at, turns, is_first=not group))
    return [group for group in groups if len(group) > 1 or group[0].repeats]


def _follows_repeat(bars: Sequence[Signposts], at: int) -> bool:
    return at > 0 and bars[at - 1].times > 0 and not bars[at].times


def _starts_afresh(bars: Sequence[Signposts], at: int, group: Sequence[Ending]) -> bool:
    is_over = 1 not in group[-1].turns and not group[-1].repeats
    return len(group) >= _MAX_ALTERNATIVES or (is_over and 1 in (bars[at].turns or ()))


def _unmarked_first(bars: Sequence[Signposts], at: int, turns: frozenset[int]) -> list[Ending]:
    """A second ending after a repeat sign implies a first: one bar, if its end is marked."""
    if 1 in turns or at == 0 or not bars[at - 1].times:
        return []
    length = bars[at - 1].closes_ending and at > 1 and not bars[at - 1].opens
    return [Ending(range(at - length, at), frozenset(range(1, min(turns))), True)]


def _ending(bars: Sequence[Signposts], start: int, turns: frozenset[int], is_first: bool) -> Ending:
    """An ending that leads back runs to its repeat sign, wherever its bracket stops."""
    last = start
    while not bars[last].times and last + 1 < len(bars):
        if bars[last + 1].turns is not None or bars[last + 1].opens:
            break
        last += 1
    closed = next((at for at in range(start, last + 1) if bars[at].closes_ending), None)
    following = bars[last + 1].turns if last + 1 < len(bars) else None
    has_sequel = following is not None and 1 not in following
    is_near = last - (start if closed is None else closed) <= _LONGEST_GUESS
    if not bars[last].times:
        leads_back = has_sequel and is_near
    elif is_first:
        leads_back = has_sequel or (1 in turns and (is_near or closed is None))
    else:
        leads_back = has_sequel or (closed == last and not bars[start].opens)
    stop = last if leads_back else start if closed is None else closed
    return Ending(range(start, stop + 1), turns, leads_back and bars[last].times > 0)
