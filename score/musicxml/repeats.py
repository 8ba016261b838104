"""Unfold the repeats and endings of one movement."""

from collections.abc import Sequence

from smalti.score.limits import check_bars
from smalti.score.musicxml.endings import Ending
from smalti.score.musicxml.movements import FINAL_LINE
from smalti.score.musicxml.signposts import Signposts


def unfold_repeats(bars: Sequence[Signposts], groups: Sequence[Sequence[Ending]]) -> list[int]:
    """With no sign to go back to, a repeat begins after the last one, or with its section."""
    order: list[int] = []
    signs: list[int] = []  # the places in `order` of the forward signs that are still open
    section = at = 0
    waiting = list(groups[::-1])
    # A repeat sign just before a second ending is that of the first, even if that is empty.
    claimed = {ending.bars.stop - 1 for group in groups for ending in group if ending.repeats}
    while at < len(bars):
        bar = bars[at]
        if waiting and waiting[-1][0].bars.start <= at:
            group = waiting.pop()
            start = signs.pop() if signs else _unmarked_start(bars, order, section, group)
            _play_endings(bars, order, start, group)
            section, at = len(order), max(group[-1].bars.stop, at)
            if bars[group[-1].bars.start].opens and not group[-1].repeats:
                signs.append(len(order) - len(group[-1].bars))
            continue
        if bar.opens:
            signs.append(len(order))
        if "trio" in bar.headings or (at and _ends_section(bars[at - 1])):
            section = len(order)
        if "trio" in bar.headings:
            del signs[: len(signs) - bar.opens]
        order.append(at)
        if bar.times and at not in claimed:
            passage = order[signs.pop() if signs else section :]
            check_bars(len(order) + len(passage) * (bar.times - 1))
            order += passage * (bar.times - 1)
            section = len(order)
            if signs and not _is_closed_later(bars, at):
                signs.clear()
        at += 1
    return order


def _ends_section(bar: Signposts) -> bool:
    return bar.jumps or (bar.line == FINAL_LINE and "fine" not in bar.signs)


def _is_closed_later(bars: Sequence[Signposts], at: int) -> bool:
    """Whether an outer repeat is real. Otherwise its forward sign was never answered."""
    following = (bars[n] for n in range(at + 1, len(bars)))
    return next((not bar.opens for bar in following if bar.opens or bar.times), False)


def _unmarked_start(
    bars: Sequence[Signposts], order: Sequence[int], section: int, group: Sequence[Ending]
) -> int:
    """The verses of a song often go back to a segno, with no repeat sign at either end."""
    if any(ending.repeats for ending in group):
        return section
    places = range(len(order) - 1, section, -1)
    return next((place for place in places if "segno" in bars[order[place]].signs), section)


def _play_endings(
    bars: Sequence[Signposts], order: list[int], start: int, group: Sequence[Ending]
) -> None:
    """`order` has reached the first ending, and the passage to repeat begins at `start` in it."""
    passage = order[start:]
    jumped = False
    for turn, ending in enumerate(_passes(bars, group)):
        if turn and not jumped:
            order += passage
        order += ending.bars if ending else ()
        check_bars(len(order))
        jumped = bool(ending and not ending.repeats and any(bars[n].jumps for n in ending.bars))


def _passes(bars: Sequence[Signposts], group: Sequence[Ending]) -> list[Ending | None]:
    """The ending of each pass. None is a pass that goes straight on to what follows them."""
    by_turn = {turn: ending for ending in group for turn in ending.turns}
    passes: list[Ending | None] = []
    ending = group[0]
    for turn in range(1, max(by_turn) + 1):
        passes.append(ending := by_turn.get(turn, ending))
        if not ending.repeats and (ending is group[-1] or _rest_await_jump(bars, group, ending)):
            break
    # Numbers in a muddle must not lose an ending.
    due = [e for e in group if e.repeats or ending is group[-1] or e.bars.start < ending.bars.start]
    passes[-1:-1] = [e for e in due if e not in passes]
    last = group[-1]
    if not last.repeats:
        return passes if passes[-1] and not passes[-1].repeats else [*passes, last]
    times = max(bars[last.bars.stop - 1].times, 2)
    if last.bars.stop == len(bars):  # there is nothing to go on to
        return [*passes, *[last] * (min(times, 100) - len(passes))]
    return [*passes, *[last] * (min(times, 100) - len(passes) - 1), None]


def _rest_await_jump(bars: Sequence[Signposts], group: Sequence[Ending], ending: Ending) -> bool:
    """Whether the endings after this one are for the way out after a da capo."""
    rest = range(ending.bars.stop, group[-1].bars.stop)
    leads_out = any(bars[n].signs.keys() & {"fine", "tocoda"} for n in rest)
    return leads_out and group[0].repeats and any(bar.jumps for bar in bars[rest.stop :])
