"""Read the tempos, dynamics and pedals that stand between the notes."""

import re
from xml.etree.ElementTree import Element

from smalti.score.musicxml.document import number
from smalti.score.musicxml.written import Mark

FORTE = 90  # the velocity that the format calls 100%
NOTE_VALUES = {"long": 16, "breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 1 / 2}
NOTE_VALUES |= {"16th": 1 / 4, "32nd": 1 / 8, "64th": 1 / 16, "128th": 1 / 32}

_VELOCITIES = {"pppp": 12, "ppp": 20, "pp": 33, "p": 49, "mp": 64, "mf": 80, "f": 96, "ff": 112}
_VELOCITIES |= {"fff": 124, "ffff": 127, "fp": 49, "sfp": 49, "sfzp": 49, "sfpp": 33}
_ACCENTS = {"sf": 1, "sfz": 1, "sffz": 2, "fz": 1, "rf": 1, "rfz": 1}  # in steps of dynamic
_ACCENTS |= {"fp": 3, "sfp": 3, "sfzp": 3, "sfpp": 4}  # forte, over the level that they set
_PEDAL_VALUES = {"start": [127], "stop": [0], "change": [0, 127], "yes": [127], "no": [0]}
_WEDGES = {"crescendo": 1, "diminuendo": -1, "stop": 0}
_WEDGE_WORDS = re.compile(r"\b(?:(cresc|cres\b)|decresc|dimin|dim\b)", re.IGNORECASE)


def read_marks(element: Element, at: int) -> list[Mark]:
    """What a direction prints, and then, overruling that, what it says of its sound."""
    marks = read_dynamics(element, at)
    pedals = [pedal.get("type", "") for pedal in element.iter("pedal")]
    for wedge in element.iter("wedge"):
        if (kind := wedge.get("type", "")) in _WEDGES:
            marks.append(Mark(at, "wedge", _WEDGES[kind]))
    for words in element.iter("words"):
        if found := _WEDGE_WORDS.search(words.text or ""):
            marks.append(Mark(at, "wedge", 1 if found[1] else -1))
    marks += [Mark(at, "tempo", _printed_tempo(sign)) for sign in element.iter("metronome")]
    for sound in element.iter("sound"):
        marks.append(Mark(at, "tempo", number(sound.get("tempo"))))
        if not any(mark.kind == "accent" for mark in marks):
            marks.append(Mark(at, "level", number(sound.get("dynamics")) * FORTE / 100))
        pedals = pedals or [sound.get("damper-pedal", "")]
    marks += [Mark(at, "pedal", value) for p in pedals for value in _PEDAL_VALUES.get(p, [])]
    return [mark for mark in marks if mark.value > 0 or mark.kind in ("wedge", "pedal")]


def read_dynamics(element: Element, at: int) -> list[Mark]:
    signs = [sign.tag for dynamics in element.iter("dynamics") for sign in dynamics]
    levels = [Mark(at, "level", _VELOCITIES[sign]) for sign in signs if sign in _VELOCITIES]
    return levels + [Mark(at, "accent", _ACCENTS[sign]) for sign in signs if sign in _ACCENTS]


def _printed_tempo(metronome: Element) -> float:
    """In quarter notes a minute, or 0. The number may be as vague as "c. 60-66"."""
    count = re.search(r"\d{1,4}(\.\d+)?", metronome.findtext("per-minute") or "")
    unit = NOTE_VALUES.get((metronome.findtext("beat-unit") or "").strip(), 0)
    dots = len(metronome.findall("beat-unit-dot"))
    return float(count[0]) * unit * (2 - 0.5**dots) if count else 0.0
