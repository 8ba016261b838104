"""The order in which bars are played: repeats, endings, da capo, dal segno and coda."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from smalti.score.limits import MAX_BARS, Unreadable
from smalti.score.xml_document import number

_WORDS = {  # for files that print a direction and do not say how it sounds
    "dacapo": re.compile(r"d\. ?c\.|da capo"),
    "dalsegno": re.compile(r"d\. ?s\.|dal segno"),
    "fine": re.compile(r"fine\.?$"),
    "tocoda": re.compile(r"to coda"),
}
_SIGNS = ("segno", "coda")


@dataclass
class Signposts:
    """What the bar lines and directions of one bar, in any part, say about where to go."""

    signs: set[str]  # keys of _WORDS, and _SIGNS
    opens: bool = False
    times: int = 0  # how often the passage that ends here is played; 0 if none does
    turns: frozenset[int] = frozenset()  # on which this ending is played
    closes_ending: bool = False


def read_signposts(measures: Iterable[Element]) -> Signposts:
    """`measures` are the same bar of each part."""
    posts = Signposts(set())
    for measure in measures:
        for repeat in measure.iterfind("barline/repeat"):
            if repeat.get("direction") == "forward":
                posts.opens = True
            else:
                posts.times = max(round(number(repeat.get("times"), 2)), 1)
        for ending in measure.iterfind("barline/ending"):
            if ending.get("type") == "start":
                turns = re.findall(
                    r"\d{1,3}", ending.get("number", "").strip() or ending.text or ""
                )
                posts.turns = frozenset(map(int, turns))
            else:
                posts.closes_ending = True
        for sound in measure.iter("sound"):
            posts.signs |= {s for s in (*_WORDS, *_SIGNS) if sound.get(s, "no") != "no"}
        for words in measure.iterfind("direction/direction-type/words"):
            text = (words.text or "").strip().lower()
            posts.signs |= {sign for sign, pattern in _WORDS.items() if pattern.match(text)}
        posts.signs |= {s for s in _SIGNS if next(measure.iter(s), None) is not None}
    return posts


def playing_order(bars: Sequence[Signposts]) -> list[int]:
    """After a da capo or dal segno, repeats are not taken and only last endings are played."""
    endings = _endings(bars)
    order: list[int] = []
    jumps: set[int] = set()
    at, start, turn, returned = 0, 0, 1, False
    while at < len(bars):
        bar, (turns, is_last) = bars[at], endings[at]
        after_ending = at > 0 and endings[at - 1][0] and not turns
        if (bar.opens or after_ending) and at != start:
            start, turn = at, 1
        if turns and not (
            is_last if returned else turn in turns or (is_last and turn > max(turns))
        ):
            at += 1
            continue
        order.append(at)
        if len(order) > MAX_BARS:
            raise Unreadable(f"it plays more than {MAX_BARS:,} bars, the limit for a score")
        if returned and "fine" in bar.signs:
            break
        if not returned and bar.times and (turn in turns or turn < bar.times):
            at, turn = start, turn + 1
        elif at not in jumps and (target := _jump(bars, at, returned)) is not None:
            jumps.add(at)
            at, start, turn, returned = target, target, 1, target <= at
        else:
            at += 1
            if bar.times and not turns:
                start, turn = at, 1
    return order


def _jump(bars: Sequence[Signposts], at: int, returned: bool) -> int | None:
    signs = bars[at].signs
    if returned and "tocoda" in signs:
        return next((n for n in range(at + 1, len(bars)) if "coda" in bars[n].signs), None)
    if "dalsegno" in signs:
        return next((n for n in range(at, -1, -1) if "segno" in bars[n].signs), None)
    return 0 if "dacapo" in signs else None


def _endings(bars: Sequence[Signposts]) -> list[tuple[frozenset[int], bool]]:
    """For each bar, the turns of the ending that it is in, and whether that leads onward."""
    endings: list[tuple[frozenset[int], bool]] = []
    while len(endings) < len(bars):
        first = last = len(endings)
        while bars[first].turns and last + 1 < len(bars):
            following = bars[last + 1]
            if bars[last].closes_ending or bars[last].times or following.turns or following.opens:
                break
            last += 1
        has_sequel = last + 1 < len(bars) and bool(bars[last + 1].turns)
        endings += [(bars[first].turns, not (bars[last].times or has_sequel))] * (last + 1 - first)
    return endings
