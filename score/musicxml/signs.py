"""Read the signs on a note: articulations, tremolos, rolls and ornaments."""

from collections.abc import Callable
from xml.etree.ElementTree import Element

from smalti.score.musicxml.directions import NOTE_VALUES
from smalti.score.musicxml.document import number
from smalti.score.musicxml.written import TICKS, Ornament, Signs

PORTATO = 0.75

_SHARES = {"staccato": 0.5, "staccatissimo": 0.3, "spiccato": 0.3, "detached-legato": PORTATO}
_SHARES |= {"breath-mark": 0.85, "caesura": PORTATO}
_ACCENTS = {"accent": 1.0, "strong-accent": 1.5, "stress": 0.5}
_TRILLS = ("trill-mark", "shake")
_FIGURES = {  # in steps from the written note, which follows each of them
    "mordent": (0, -1),
    "inverted-mordent": (0, 1),
    "turn": (1, 0, -1),
    "vertical-turn": (1, 0, -1),
    "haydn": (1, 0, -1),
    "delayed-turn": (1, 0, -1),
    "inverted-turn": (-1, 0, 1),
    "inverted-vertical-turn": (-1, 0, 1),
    "delayed-inverted-turn": (-1, 0, 1),
}
_ALTERS = {"sharp": 1, "natural": 0, "flat": -1, "double-sharp": 2, "sharp-sharp": 2}
_ALTERS |= {"flat-flat": -2}
_TRILL_STEPS = {"half": 1, "whole": 2, "unison": 0}
_UNMEASURED_STROKES = 3

Neighbour = Callable[[int, float | None], int]  # the key in a direction, with any accidental


def read_signs(note: Element, marks: dict[str, Element], signs: Signs) -> None:
    """Add those of one note to its chord's. `marks` is all that its <notations> hold, by tag."""
    for tag in marks:
        signs.accent = max(signs.accent, _ACCENTS.get(tag, 0))
        signs.share = min(signs.share, _SHARES.get(tag, 1))
    if "tenuto" in marks and "staccato" in marks:
        signs.share = PORTATO
    if "arpeggiate" in marks:
        signs.roll = -1 if marks["arpeggiate"].get("direction") == "down" else signs.roll or 1
    if "tremolo" in marks:
        kind = marks["tremolo"].get("type", "")
        signs.tremolo = kind if kind in ("start", "stop") else "single"
        strokes = round(number(marks["tremolo"].text))
        strokes = min(strokes, 8) if strokes > 0 else _UNMEASURED_STROKES
        signs.tremolo_ticks = _beamed_ticks(note, signs.tremolo != "single") / 2**strokes


def _beamed_ticks(note: Element, is_pair: bool) -> float:
    """The value that a tremolo's first stroke halves: a quarter, or less if the note has beams."""
    value = min(NOTE_VALUES.get(note.findtext("type", "").strip(), 1), 1)
    actual, normal = (
        max(number(note.findtext(f"time-modification/{kind}-notes")), 1)
        for kind in ("actual", "normal")
    )
    ratio = normal / actual
    # Each of a pair is written at the length of both, which the file states as a tuplet.
    return TICKS * value * (2 * ratio if is_pair and ratio <= 0.5 else ratio)


def read_ornament(
    note: Element, marks: dict[str, Element], key: int, neighbour: Neighbour
) -> Ornament | None:
    tag = next((tag for tag in (*_TRILLS, *_FIGURES) if tag in marks), None)
    if tag is None:
        return None
    sign, steps = marks[tag], _FIGURES.get(tag, (0, 1))
    alters = _alters(note, [step for step in (1, -1) if step in steps])
    keys = {0: key} | {step: neighbour(step, alters.get(step)) for step in steps if step}
    if (size := _TRILL_STEPS.get(sign.get("trill-step", ""))) is not None and len(steps) == 2:
        keys[steps[1]] = key + steps[1] * size
    if tag in _TRILLS and sign.get("start-note") == "upper":
        steps = steps[::-1]
    elif sign.get("long") == "yes":
        steps *= 2
    return Ornament(tuple(keys[step] for step in steps), tag in _TRILLS, "delayed" in tag)


def _alters(note: Element, steps: list[int]) -> dict[int, float]:
    """An accidental under a turn is for its lower note."""
    alters: dict[int, float] = {}
    for mark in note.iter("accidental-mark"):
        if (alter := _ALTERS.get((mark.text or "").strip())) is not None:
            is_lower = mark.get("placement") == "below" or steps[0] in alters
            alters[steps[-1] if is_lower else steps[0]] = alter
    return alters
