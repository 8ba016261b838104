"""Read one part of a MusicXML score, bar by bar, at sounding pitch."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from smalti.score.limits import Unreadable
from smalti.score.percussion import Kit
from smalti.score.xml_document import number

TICKS = 20_160  # in a quarter note; every common tuplet divides it
GRACE_TICKS = TICKS // 8

_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_VALUES = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25}
_VELOCITIES = {"pppp": 12, "ppp": 20, "pp": 33, "p": 49, "mp": 64, "mf": 80, "f": 96, "ff": 112}
_VELOCITIES |= {"fff": 124, "ffff": 127, "fp": 49, "sfp": 49}
_ACCENTS = {"accent", "strong-accent", "sf", "sfz", "sffz", "fz", "rf", "rfz", "fp", "sfp"}
_FORTE = 90  # the velocity that the format calls 100%
_PEDAL_VALUES = {"start": [127], "stop": [0], "change": [0, 127], "yes": [127], "no": [0]}
_WEDGES = {"crescendo": 1, "diminuendo": -1, "stop": 0}


@dataclass
class Written:
    """A note. `at` counts ticks from the bar line, and is early for a grace note."""

    at: int
    ticks: int
    key: int
    voice: str
    tied: bool  # to the next
    accented: bool
    velocity: float  # 0 to follow the dynamics
    grace: bool
    drum: bool


class Mark(NamedTuple):
    at: int
    kind: str  # tempo, level, wedge, accent or pedal
    value: float


@dataclass
class Bar:
    ticks: int = 0  # as filled
    meter: int = 0  # as the time signature has it
    notes: list[Written] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)


class PartReader:
    """Keeps what a part carries from one bar to the next."""

    def __init__(self, kit: Kit) -> None:
        self._kit = kit
        self._divisions = 1.0
        self._meter = 4 * TICKS
        self._shifts: dict[str | None, int] = {}  # by staff; None for all of them
        self._percussion: dict[str, bool] = {}
        self._graces: list[list[Written]] = []  # chords that wait for their main note
        self._now = self._chord_start = 0.0

    def read(self, measure: Element) -> Bar:
        bar = Bar()
        self._now = self._chord_start = 0.0
        for element in measure:
            if element.tag == "note":
                self._note(element, bar)
            elif element.tag in ("backup", "forward"):
                self._place_graces(bar)
                ticks = self._ticks(element, "duration")
                self._now = max(self._now + (ticks if element.tag == "forward" else -ticks), 0)
            elif element.tag == "attributes":
                self._attributes(element)
            elif element.tag in ("direction", "sound"):
                offset = self._ticks(element, "offset[@sound='yes']")
                bar.marks += _marks(element, round(max(self._now + offset, 0)))
            bar.ticks = max(bar.ticks, round(self._now))
        self._place_graces(bar)
        bar.meter = self._meter
        return bar

    def _ticks(self, element: Element, child: str) -> float:
        return number(element.findtext(child)) * TICKS / self._divisions

    def _attributes(self, element: Element) -> None:
        self._divisions = number(element.findtext("divisions"), self._divisions)
        if self._divisions < 1e-3:
            raise Unreadable("its <divisions> is not a positive number")
        if (time := element.find("time")) is not None:
            self._meter = _meter(time) or self._meter
        for clef in element.iterfind("clef"):
            self._percussion[clef.get("number", "1")] = clef.findtext("sign") == "percussion"
        for transpose in element.iterfind("transpose"):
            octaves = number(transpose.findtext("octave-change"))
            if (staff := transpose.get("number")) is None:
                self._shifts.clear()
            self._shifts[staff] = round(number(transpose.findtext("chromatic")) + 12 * octaves)

    def _note(self, element: Element, bar: Bar) -> None:
        in_chord, grace = element.find("chord") is not None, element.find("grace") is not None
        ticks = max(self._ticks(element, "duration"), 0)
        if not grace and not in_chord:
            self._place_graces(bar)
            self._chord_start, self._now = self._now, self._now + ticks
        drum = self._is_drum(element)
        if (key := self._key(element, drum)) is None:
            return
        at = round(self._chord_start)
        ties = (*element.iterfind("tie"), *element.iterfind("notations/tied"))
        note = Written(
            at=at,
            ticks=GRACE_TICKS if grace else round(self._chord_start + ticks) - at,
            key=key,
            voice=(element.findtext("voice") or "1").strip(),
            tied=any(tie.get("type") in ("start", "continue") for tie in ties),
            accented=any(sign.tag in _ACCENTS for sign in element.iterfind("notations/*/*")),
            velocity=number(element.get("dynamics")) * _FORTE / 100,
            grace=grace,
            drum=drum,
        )
        if not grace:
            bar.notes.append(note)
            bar.marks += _levels(element.findall("notations/dynamics/*"), at)
        elif in_chord and self._graces:
            self._graces[-1].append(note)
        else:
            self._graces.append([note])

    def _is_drum(self, note: Element) -> bool:
        if self._percussion.get((note.findtext("staff") or "1").strip()):
            return True
        is_unpitched = note.find("unpitched") is not None
        return self._kit.is_percussion if is_unpitched else self._kit.pitches_are_keys

    def _key(self, note: Element, drum: bool) -> int | None:
        """None for a rest, a cue, a spoken note, or a pitch that MIDI lacks."""
        pitch, staff = note.find("pitch"), (note.findtext("staff") or "1").strip()
        if note.find("rest") is not None or note.find("cue") is not None:
            return None
        if drum and (pitch is None or self._percussion.get(staff)):
            return self._kit.key(note)
        if pitch is None:
            return None
        if (step := (pitch.findtext("step") or "").strip().upper()) not in _STEPS:
            raise Unreadable(f"it has {step[:20]!r} where a note name from A to G belongs")
        octave, alter = number(pitch.findtext("octave"), 4), number(pitch.findtext("alter"))
        shift = self._shifts.get(staff, self._shifts.get(None, 0))
        key = round(12 * (octave + 1) + _STEPS[step] + alter) + shift
        return key if 0 <= key <= 127 else None

    def _place_graces(self, bar: Bar) -> None:
        for place, chord in enumerate(self._graces, -len(self._graces)):
            for note in chord:
                note.at = round(self._now) + place * GRACE_TICKS
                bar.notes.append(note)
        self._graces = []


def _meter(time: Element) -> int:
    """0 where there is none. A signature may be a sum, as in 3+2/8 or 2/4 + 3/8."""
    quarters = 0.0
    for beats, unit in zip(time.iterfind("beats"), time.iterfind("beat-type"), strict=False):
        counts = [count.strip() for count in (*(beats.text or "").split("+"), unit.text or "")]
        if all(count.isdecimal() and len(count) < 5 and int(count) for count in counts):
            quarters += 4 * sum(map(int, counts[:-1])) / int(counts[-1])
    return round(quarters * TICKS)


def _marks(element: Element, at: int) -> list[Mark]:
    """What a direction prints, and then, overruling that, what it says of its sound."""
    marks = _levels(element.findall("direction-type/dynamics/*"), at)
    pedals = [pedal.get("type", "") for pedal in element.iter("pedal")]
    for wedge in element.iter("wedge"):
        if (kind := wedge.get("type", "")) in _WEDGES:
            marks.append(Mark(at, "wedge", _WEDGES[kind]))
    marks += [Mark(at, "tempo", _printed_tempo(sign)) for sign in element.iter("metronome")]
    for sound in element.iter("sound"):
        marks.append(Mark(at, "tempo", number(sound.get("tempo"))))
        if not any(mark.kind == "accent" for mark in marks):
            marks.append(Mark(at, "level", number(sound.get("dynamics")) * _FORTE / 100))
        pedals = pedals or [sound.get("damper-pedal", "")]
    marks += [Mark(at, "pedal", value) for p in pedals for value in _PEDAL_VALUES.get(p, [])]
    return [mark for mark in marks if mark.value > 0 or mark.kind in ("wedge", "pedal")]


def _levels(signs: list[Element], at: int) -> list[Mark]:
    levels = [Mark(at, "level", _VELOCITIES[s.tag]) for s in signs if s.tag in _VELOCITIES]
    return levels + [Mark(at, "accent", 1) for sign in signs if sign.tag in _ACCENTS]


def _printed_tempo(metronome: Element) -> float:
    """In quarter notes a minute, or 0. The number may be as vague as "c. 60-66"."""
    count = re.search(r"\d{1,4}(\.\d+)?", metronome.findtext("per-minute") or "")
    unit = _VALUES.get((metronome.findtext("beat-unit") or "").strip(), 0)
    dots = len(metronome.findall("beat-unit-dot"))
    return float(count[0]) * unit * (2 - 0.5**dots) if count else 0.0
