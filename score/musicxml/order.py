"""The order in which a score's bars are played, with a remark on any that never are."""

from collections.abc import Sequence
from itertools import groupby

from smalti.base.text import printable
from smalti.score.limits import MAX_JUMPS, Unreadable, check_bars
from smalti.score.musicxml.endings import find_endings
from smalti.score.musicxml.jumps import follow_jumps, settle_signs
from smalti.score.musicxml.movements import movements
from smalti.score.musicxml.repeats import unfold_repeats
from smalti.score.musicxml.signposts import Signposts


def playing_order(bars: Sequence[Signposts]) -> tuple[list[int], list[str]]:
    """The bars, counted from 0, and the remarks. Each movement keeps to its own signs."""
    check_bars(len(bars))
    if sum(bar.jumps or "fine" in bar.signs or "tocoda" in bar.signs for bar in bars) > MAX_JUMPS:
        marks = "D.C., D.S., Fine and To Coda marks"
        raise Unreadable(f"it has more than {MAX_JUMPS} {marks}, the limit for a score")
    order: list[int] = []
    remarks = []
    found = movements(bars)
    for number, movement in enumerate(found, 1):
        own = bars[movement.start : movement.stop]
        groups = find_endings(own)
        settle_signs(own, groups)
        played, lost = follow_jumps(own, groups, unfold_repeats(own, groups))
        order += (movement.start + at for at in played)
        check_bars(len(order))
        where = f" of movement {number}" if len(found) > 1 else ""
        if lost:
            named = _named(own, lost, movement.start)
            remarks.append(f"the D.S. in {named}{where} is not taken: it has no segno")
        if unplayed := sorted(set(range(len(own))) - set(played)):
            named = _named(own, unplayed, movement.start)
            remarks.append(f"the repeats and jumps never lead to {named}{where}")
    return order, remarks


def _named(bars: Sequence[Signposts], chosen: Sequence[int], offset: int) -> str:
    """Such as "bars 3, 7 to 9", by their printed numbers."""

    def label(at: int) -> str:
        return printable(bars[at].label[:10]) or str(offset + at + 1)

    names = []
    for _, pairs in groupby(enumerate(chosen), lambda pair: pair[1] - pair[0]):
        first, *rest = (at for _, at in pairs)
        names.append(f"{label(first)} to {label(rest[-1])}" if rest else label(first))
    return ("bars " if len(chosen) > 1 else "bar ") + ", ".join(names)
