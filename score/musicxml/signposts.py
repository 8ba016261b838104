"""What each bar's lines, signs and words say about the order of play."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from smalti.score.musicxml.document import number

JUMPS = ("dacapo", "dalsegno")

_SIGNS = (*JUMPS, "fine", "tocoda", "segno", "coda")  # as <sound> names them
_WORDS = {  # for files that print a direction and do not say how it sounds
    "dalsegno": re.compile(r"\bd\. ?s\b|\bds al\b|\bdal? segno|^al segno"),
    "dacapo": re.compile(r"\bd\. ?c\b|\bdc al\b|\bda ?capo"),
    "fine": re.compile(r"^\W*(il )?(fine|fin|ende)\W*$|^fine (del|di)"),
    "tocoda": re.compile(r"^\W*(to|alla|al|zur|à la) coda"),
    "coda": re.compile(r"^\W*coda\b"),
}
# "Tacet on D.S." speaks of a jump, and is not one.
_MENTION = re.compile(
    r"\b(on|in|the|at|after|before|for|no|without|senza|nel|ohne|beim?) (d\. ?[cs]\b|da ?capo|dal )"
)
_WITH_REPEATS = re.compile(r"\b(with|con|mit|avec) (le |les )?(rep|rip|wieder)")
_DANCES = r"(m[ei]nuet|scherz|gavott|bourr[eé]|passepied|rigaudon)\w*"
_HEADINGS = {
    "trio": re.compile(rf"^\W*(trio|alternativo|minore|maggiore|{_DANCES} (ii|2)\w{{0,2}})\b"),
    "title": re.compile(rf"^([ivx]+\.|no\.? ?\d|{_DANCES}|finale|rond[oe]|\w+ (movement|satz))"),
    "tempo": re.compile(r"allegr|andant|adagi|prest|larg[oh]|lento|vivace|moderat|grave|tempo di"),
}


@dataclass
class Signposts:
    """Those of one bar, gathered from all the parts."""

    label: str = ""  # its printed number
    signs: dict[str, str] = field(default_factory=dict)  # with the name that the file gives each
    loose: set[str] = field(default_factory=set)  # signs that are only words
    words: str = ""  # those of a jump
    headings: set[str] = field(default_factory=set)  # keys of _HEADINGS
    has_meter: bool = False
    has_key: bool = False
    line: str = ""  # the style of the bar line after it, if that is not a repeat sign
    opens: bool = False
    times: int = 0  # how often the passage that ends here is played; 0 if none does
    repeats_after_jump: bool = False
    turns: frozenset[int] | None = None  # of an ending that starts here; empty if not numbered
    closes_ending: bool = False

    @property
    def jumps(self) -> bool:
        return any(sign in self.signs for sign in JUMPS)


def read_signposts(parts: Sequence[Sequence[Element]]) -> list[Signposts]:
    """`parts` holds the bars of each part."""
    count = max(map(len, parts), default=0)
    bars = [Signposts() for _ in range(count + 1)]  # the spare takes signs that fall off an end
    for measures in parts:
        for at, measure in enumerate(measures):
            bars[at].label = bars[at].label or measure.get("number", "").strip()
            for element in measure:
                if element.tag == "barline":
                    _read_barline(element, bars, at)
                elif element.tag == "attributes":
                    bars[at].has_meter |= element.find("time") is not None
                    bars[at].has_key |= element.find("key") is not None
                elif element.tag != "note":
                    _read_direction(element, bars[at])
    return bars[:count]


def _read_barline(barline: Element, bars: Sequence[Signposts], at: int) -> None:
    """A sign may be written on either side of its line."""
    side, repeat = barline.get("location"), barline.find("repeat")
    before, after = bars[at - (side == "left")], bars[at + (side == "right")]
    if repeat is None:
        before.line = barline.findtext("bar-style", "").strip() or before.line
    elif repeat.get("direction") == "forward":
        after.opens = True
    else:
        before.times = max(round(number(repeat.get("times"), 2)), 1)
        before.repeats_after_jump |= repeat.get("after-jump") == "yes"
    for ending in barline.findall("ending"):
        if ending.get("type") == "start":
            turns = max(_turns(ending.get("number", "")), _turns(ending.text or ""), key=len)
            bars[at].turns = bars[at].turns or turns
        else:
            before.closes_ending = True
    for sign in ("segno", "coda"):
        if barline.find(sign) is not None:
            (after if sign == "segno" else bars[at]).signs.setdefault(sign, barline.get(sign, ""))


def _turns(text: str) -> frozenset[int]:
    """From "1, 2" or "1.-3."."""
    spans = re.findall(r"(?<!\d)(\d\d?)(?!\d)(?:\.? ?[-–] ?(\d\d?))?", text[:200])
    return frozenset(n for a, b in spans for n in range(max(int(a), 1), int(b or a) + 1))


def _read_direction(element: Element, bar: Signposts) -> None:
    stated = {
        sign: name
        for sound in element.iter("sound")
        for sign in _SIGNS
        if (name := sound.get(sign, "no")) != "no"
    }
    text = " ".join(" ".join(w.text or "" for w in element.iter("words")).lower().split())[:200]
    printed = _printed_sign(text) if text else None
    if printed and not stated:
        if printed not in bar.signs:
            bar.loose.add(printed)
        bar.signs.setdefault(printed, "")
    bar.signs |= stated
    bar.loose -= stated.keys()
    signs = {printed, *stated}
    if signs & {*JUMPS}:
        bar.words += text
        bar.repeats_after_jump |= bool(_WITH_REPEATS.search(text))
    elif "tocoda" not in signs:
        for symbol in ("segno", "coda"):
            if next(element.iter(symbol), None) is not None:
                bar.signs.setdefault(symbol, "")
        if text:
            bar.headings |= {kind for kind, pattern in _HEADINGS.items() if pattern.search(text)}


def _printed_sign(text: str) -> str | None:
    if _MENTION.search(text):
        return None
    return next((sign for sign, pattern in _WORDS.items() if pattern.search(text)), None)
