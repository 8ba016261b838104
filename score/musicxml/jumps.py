"""Follow the da capo, dal segno, fine and coda of one movement."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from smalti.score.limits import check_bars
from smalti.score.musicxml.endings import Ending
from smalti.score.musicxml.movements import DOUBLE_LINE, FINAL_LINE
from smalti.score.musicxml.signposts import JUMPS, Signposts

_WORDS_REACH = 2  # bars by which long words may start before the bar line that they belong to
_PHRASE_BARS = 8  # in less music than this, every bar is near an end


class _Return(NamedTuple):
    """The bars that a jump plays again, and where the music goes on after them."""

    first: int
    last: int
    resume: int


def settle_signs(bars: Sequence[Signposts], groups: Sequence[Sequence[Ending]]) -> None:
    """Move each jump to the bar at whose end it takes effect."""
    for at, bar in enumerate(bars):
        for sign in sorted(bar.loose & {*JUMPS}) if at >= _PHRASE_BARS else ():
            reach = range(at, min(at + _WORDS_REACH + 1, len(bars)))
            ends = (n for n in reach if _is_end(bars, n) or (n > at and sign in bars[n].signs))
            _move(sign, bar, bars[next(ends, at)])
    for group in groups:
        for at in (at for ending in group if ending.repeats for at in ending.bars):
            for sign in bars[at].signs.keys() & JUMPS:
                _move(sign, bars[at], bars[group[-1].bars.stop - 1])


def _is_end(bars: Sequence[Signposts], at: int) -> bool:
    if at + 1 == len(bars) or bars[at].times or bars[at].line in (FINAL_LINE, DOUBLE_LINE):
        return True
    following = bars[at + 1]
    return following.opens or "coda" in following.signs or following.turns is not None


def _move(sign: str, source: Signposts, target: Signposts) -> None:
    target.signs.setdefault(sign, source.signs.pop(sign))
    target.words = target.words or source.words
    target.repeats_after_jump |= source.repeats_after_jump


def follow_jumps(
    bars: Sequence[Signposts], groups: Sequence[Sequence[Ending]], unfolded: Sequence[int]
) -> tuple[list[int], list[int]]:
    """The order of play, and the bars of any dal segno that has no segno.

    A jump is taken once the repeats around it are done. After its fine, the music goes on from the
    bar after the jump, so nothing that follows is lost.
    """
    last_places = {at: place for place, at in enumerate(unfolded)}
    order: list[int] = []
    lost = []
    resume = 0
    for place, at in enumerate(unfolded):
        if at < resume:
            continue
        resume = 0
        order.append(at)
        if bars[at].jumps and place == last_places[at]:
            if (back := _plan(bars, at)) is None:
                lost.append(at)
                continue
            passage = range(back.first, back.last + 1)
            with_repeats = any(bars[n].repeats_after_jump for n in (at, *passage))
            if with_repeats and back.first in last_places and back.last in last_places:
                order += unfolded[unfolded.index(back.first) : last_places[back.last] + 1]
            else:
                order += _without_repeats(bars, groups, passage, at, last_places)
            check_bars(len(order))
            resume = back.resume
    return order, lost


def _without_repeats(
    bars: Sequence[Signposts],
    groups: Sequence[Sequence[Ending]],
    passage: range,
    jump: int,
    last_places: dict[int, int],
) -> Iterator[int]:
    """Of each set of endings, only the one that leads on is played, or the one with the fine."""
    skipped: set[int] = set()
    for group in groups:
        onward = max(group, key=lambda ending: last_places.get(ending.bars.stop - 1, -1))
        for ending in group:
            if passage[-1] in ending.bars:
                is_left = passage[-1] == jump and ending is not group[-1]
                onward = group[-1] if is_left else ending
        skipped.update(at for ending in group if ending is not onward for at in ending.bars)
    return (at for at in passage if at not in skipped)


def _plan(bars: Sequence[Signposts], jump: int) -> _Return | None:
    is_dal_segno = "dalsegno" in bars[jump].signs
    segno = _segno(bars, jump) if is_dal_segno else 0
    if segno is None:
        return None
    passage = range(segno, jump + 1)
    fine = _last_with(bars, passage, "fine")
    way_out = None if fine is not None and "fine" in bars[jump].words else _coda(bars, passage)
    last, resume = way_out or (_unmarked_fine(bars, passage) if fine is None else fine, jump + 1)
    if is_dal_segno:
        return _Return(segno, last, resume)
    # A final bar line before the fine ends some earlier piece, unless a trio follows it.
    starts = (n for n in range(last, 0, -1) if _is_new_piece(bars, n))
    return _Return(next(starts, 0), last, resume)


def _is_new_piece(bars: Sequence[Signposts], at: int) -> bool:
    before = bars[at - 1]
    is_over = before.line == FINAL_LINE and "fine" not in before.signs
    return is_over and "trio" not in bars[at].headings and bars[at].turns is None


def _last_with(bars: Sequence[Signposts], passage: range, sign: str) -> int | None:
    return next((at for at in reversed(passage) if sign in bars[at].signs), None)


def _segno(bars: Sequence[Signposts], jump: int) -> int | None:
    """The nearest of its name. One in the jump's own bar is most likely part of its words."""
    found = [at for at in (*range(jump - 1, -1, -1), jump) if "segno" in bars[at].signs]
    name = bars[jump].signs["dalsegno"]
    named = [at for at in found if name and bars[at].signs["segno"] == name]
    return next(iter(named or found), None)


def _coda(bars: Sequence[Signposts], passage: range) -> tuple[int, int] | None:
    """The bar after which to leave for the coda, and the coda's first."""
    later = range(passage.stop, len(bars))
    coda = next((at for at in later if "coda" in bars[at].signs), None)
    leave = _last_with(bars, passage, "tocoda")
    if leave is None and coda is not None:  # older scores have the same symbol in both places
        leave = _last_with(bars, passage[:-1], "coda")
    if leave is None or not later:
        return None
    if coda is None:
        return leave, later.start
    if any(bars[at].jumps for at in range(later.start, coda)):  # the coda is that jump's
        return None
    return leave, coda


def _unmarked_fine(bars: Sequence[Signposts], passage: range) -> int:
    """A minuet ends where its trio begins, and anything else at a final bar line.

    A trio with no heading is known by its new key, straight after a repeat.
    """
    trios = (at - 1 for at in passage[1:] if "trio" in bars[at].headings)
    lines = (at for at in reversed(passage[:-1]) if _ends_piece(bars[at]))
    keys = (at - 1 for at in passage[1:] if bars[at].has_key and _follows_repeat(bars, at))
    return next(chain(trios, lines, keys), passage[-1])


def _follows_repeat(bars: Sequence[Signposts], at: int) -> bool:
    before = bars[at - 1]
    return before.closes_ending if not before.times else bars[at].turns is None


def _ends_piece(bar: Signposts) -> bool:
    return bar.line == FINAL_LINE and not bar.jumps
