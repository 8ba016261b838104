"""Find where each movement of a file begins. MusicXML has no mark for that."""

from collections.abc import Sequence

from smalti.score.musicxml.signposts import Signposts

FINAL_LINE, DOUBLE_LINE = "light-heavy", "light-light"

_SHORTEST_UNTITLED = 32  # bars; a new tempo and meter sooner than this only ends an introduction


def movements(bars: Sequence[Signposts]) -> list[range]:
    """A trio or a coda stays with its movement, however it is numbered and headed."""
    renumbered = _renumbered(bars)
    starts = [0]
    for at in range(1, len(bars)):
        bar, before = bars[at], bars[at - 1]
        if "trio" in bar.headings or "coda" in bar.signs or bar.turns:
            continue
        if before.line == FINAL_LINE:
            begins = bar.has_meter or bool(bar.headings)
        elif "title" in bar.headings:
            begins = bar.has_meter or bool(before.times) or before.jumps
        else:
            is_new = bar.has_meter and "tempo" in bar.headings and before.line != DOUBLE_LINE
            is_due = at - starts[-1] >= _SHORTEST_UNTITLED or before.jumps
            begins = is_new and is_due and not renumbered
        if begins or at in renumbered:
            starts.append(at)
    found: list[range] = []
    for start, stop in zip(starts, [*starts[1:], len(bars)], strict=True):
        if found and _leads_back(bars, found[-1], range(start, stop)):
            start = found.pop().start
        found.append(range(start, stop))
    return found


def _renumbered(bars: Sequence[Signposts]) -> set[int]:
    """Where the count begins again. A split bar or an ending may be called 0 or 1 in passing."""
    counted = [
        (at, int(bar.label))
        for at, bar in enumerate(bars)
        if bar.label.isdecimal() and len(bar.label) < 9
    ]
    found = set()
    for place, (at, count) in enumerate(counted[1:], 1):
        following = counted[place + 1][1] if place + 1 < len(counted) else count
        if count <= 1 and count < counted[place - 1][1] and following <= count + 1:
            has_upbeat = count == 1 and bars[at - 1].has_meter and counted[place - 1][0] < at - 1
            found.add(at - has_upbeat)
    return found


def _leads_back(bars: Sequence[Signposts], first: range, second: range) -> bool:
    """Whether a jump in the second stretch needs a sign that only the first one has."""
    jump = next((at for at in second if bars[at].jumps), None)
    if jump is None or any(bars[at].jumps for at in first):
        return False
    own = {sign for at in range(second.start, jump + 1) for sign in bars[at].signs}
    earlier = {sign for at in first for sign in bars[at].signs}
    if "dalsegno" in own:
        return "segno" in earlier - own
    has_trio = any("trio" in bars[at].headings for at in range(second.start, jump + 1))
    stops = {"fine", "tocoda"}
    return bool(stops & earlier) and not stops & own and not has_trio
