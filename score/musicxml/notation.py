"""Read one part of a MusicXML score, bar by bar, at sounding pitch."""

import dataclasses
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from smalti.score.limits import Unreadable, check_notes
from smalti.score.musicxml.directions import FORTE, read_dynamics, read_marks
from smalti.score.musicxml.document import number
from smalti.score.musicxml.percussion import Kit
from smalti.score.musicxml.pitches import Pitch, Pitches
from smalti.score.musicxml.signs import read_ornament, read_signs
from smalti.score.musicxml.spans import Place, SpanEnd, spanned
from smalti.score.musicxml.written import (
    GRACE_TICKS,
    TICKS,
    Bar,
    Line,
    Mark,
    Ornament,
    Signs,
    Written,
)


def read_part(header: Element, measures: Sequence[Element]) -> list[Bar]:
    reader = _PartReader(Kit(header))
    for measure in measures:
        reader.read(measure)
    return reader.finish()


class _PartReader:
    """Keeps what a part carries from one bar to the next."""

    def __init__(self, kit: Kit) -> None:
        self._kit = kit
        self._pitches = Pitches()
        self._bars: list[Bar] = []
        self._divisions = 1.0
        self._meter = 4 * TICKS
        self._percussion: dict[str, bool] = {}  # by staff
        self._graces: list[list[tuple[Written, Element]]] = []  # chords that wait for their note
        self._signs = Signs()  # of the chord being read
        self._now = self._chord_start = self._sounding = 0.0
        self._slurs: list[SpanEnd] = []
        self._wavy_lines: list[SpanEnd] = []
        self._trill_voices: set[str] = set()  # those in which a trill's wavy line is open
        self._trills: dict[tuple[Place, int], Ornament] = {}  # for each note that one may reach
        self._simile = 0  # how many bars back a bar-repeat sign looks
        self._similes: dict[int, int] = {}  # each such bar, and the one that it copies

    def read(self, measure: Element) -> None:
        bar = Bar(is_upbeat=measure.get("implicit") == "yes" or not self._bars)
        self._bars.append(bar)
        self._pitches.start_bar()
        self._now = self._chord_start = 0.0
        for element in measure:
            if element.tag == "note":
                self._note(element, bar)
            elif element.tag == "forward":
                self._place_graces(bar)
                self._now = max(self._now + self._ticks(element, "duration"), 0)
            elif element.tag == "backup":
                self._end_line(bar)
                self._now = max(self._now - self._ticks(element, "duration"), 0)
            elif element.tag == "attributes":
                self._attributes(element)
            elif element.tag in ("direction", "sound"):
                offset = element.find("offset")
                is_heard = offset is not None and offset.get("sound") == "yes"
                at = self._now + (self._ticks(element, "offset") if is_heard else 0)
                bar.marks += read_marks(element, round(max(at, 0)))
        self._end_line(bar)
        bar.meter = self._meter
        if 0 < self._simile < len(self._bars) and not bar.notes:
            self._similes[len(self._bars) - 1] = len(self._bars) - 1 - self._simile

    def finish(self) -> list[Bar]:
        for _, note in spanned(self._bars, self._slurs, with_last=False):
            note.signs.slurred = True
        for place, note in spanned(self._bars, self._wavy_lines, with_last=True):
            note.ornament = note.ornament or self._trills.get((place, note.key))
        count = 0
        for copy, source in self._similes.items():
            check_notes(count := count + len(self._bars[source].notes))
            self._bars[copy].notes = list(map(dataclasses.replace, self._bars[source].notes))
            self._bars[copy].lines = self._bars[source].lines
        return self._bars

    def _ticks(self, element: Element, child: str) -> float:
        return number(element.findtext(child)) * TICKS / self._divisions

    def _end_line(self, bar: Bar) -> None:
        self._place_graces(bar)
        if filled := round(self._now):
            bar.lines.append(Line(filled, min(round(self._sounding), filled)))
        self._sounding = 0.0

    def _attributes(self, element: Element) -> None:
        self._divisions = number(element.findtext("divisions"), self._divisions)
        if self._divisions < 1e-3:
            raise Unreadable("its <divisions> is not a positive number")
        if (time := element.find("time")) is not None:
            self._meter = _meter(time) or self._meter
        for clef in element.findall("clef"):
            self._percussion[clef.get("number", "1")] = clef.findtext("sign") == "percussion"
        for sign in element.iter("measure-repeat"):
            self._simile = round(number(sign.text, 1)) if sign.get("type") == "start" else 0
        self._pitches.read_attributes(element)

    def _note(self, element: Element, bar: Bar) -> None:
        in_chord, grace = element.find("chord") is not None, element.find("grace") is not None
        ticks = max(self._ticks(element, "duration"), 0)
        rest = element.find("rest")
        if rest is not None and rest.get("measure") == "yes" and not self._now:
            ticks = min(ticks, self._meter) or self._meter
        if not in_chord:
            self._signs = Signs()
            if not grace:
                self._place_graces(bar)
                self._chord_start, self._now = self._now, self._now + ticks
        at = round(self._chord_start)
        length = GRACE_TICKS if grace else round(self._chord_start + ticks) - at
        marks = {mark.tag: mark for group in element.findall("notations") for mark in group.iter()}
        if "fermata" in marks and not grace:
            bar.marks.append(Mark(at, "fermata", length))
        if "dynamics" in marks:
            bar.marks += read_dynamics(element, round(self._now) if grace else at)
        if rest is not None:
            return
        if not grace:
            self._sounding = self._now
        if (note := self._written(element, marks, at, length, grace)) is None:
            return
        if not grace:
            self._add(note, element, bar)
        elif in_chord and self._graces:
            self._graces[-1].append((note, element))
        else:
            self._graces.append([(note, element)])

    def _written(
        self, element: Element, marks: dict[str, Element], at: int, ticks: int, grace: bool
    ) -> Written | None:
        """None for a cue, a spoken note, or a pitch that MIDI lacks."""
        written, staff = element.find("pitch"), (element.findtext("staff") or "1").strip()
        pitch = None if written is None else self._pitches.read(written, staff, at)
        if self._percussion.get(staff) or (pitch is None and self._kit.is_percussion):
            key, drum, pitch = self._kit.key(element), True, None
        elif pitch is None:
            return None
        else:
            key, drum = self._pitches.key(pitch), self._kit.pitches_are_keys
        if not 0 <= key <= 127 or element.find("cue") is not None:
            return None
        ties = {tie.get("type") for tag in ("tie", "tied") for tie in element.iter(tag)}
        note = Written(
            at=at,
            ticks=ticks,
            key=key,
            voice=(element.findtext("voice") or "1").strip(),
            signs=self._signs,
            tied="start" in ties or "continue" in ties,
            tied_over="stop" in ties or "continue" in ties,
            velocity=number(element.get("dynamics")) * FORTE / 100,
            grace=grace,
            drum=drum,
        )
        if marks:
            read_signs(element, marks, note.signs)
        if ("ornaments" in marks or self._trill_voices) and not grace:
            self._ornament(note, element, marks, None if drum else pitch)
        return note

    def _ornament(
        self, note: Written, element: Element, marks: dict[str, Element], pitch: Pitch | None
    ) -> None:
        def neighbour(direction: int, alter: float | None) -> int:
            """A drum has none, so its trill is a roll."""
            key = self._pitches.neighbour(pitch, direction, note.at, alter) if pitch else note.key
            return min(max(key, 0), 127)

        note.ornament = read_ornament(element, marks, note.key, neighbour)
        place = len(self._bars) - 1, note.at
        if note.voice in self._trill_voices and element.find("chord") is None:
            self._trills[place, note.key] = Ornament((note.key, neighbour(1, None)), is_trill=True)
        for line in element.iter("wavy-line"):
            # With no trill at its start, a wavy line is a vibrato.
            is_start = line.get("type") == "start" and "trill-mark" in marks
            if is_start or line.get("type") == "stop":
                self._wavy_lines.append(
                    SpanEnd(place, is_start, note.voice, line.get("number", "1"))
                )
                (self._trill_voices.add if is_start else self._trill_voices.discard)(note.voice)

    def _add(self, note: Written, element: Element, bar: Bar) -> None:
        bar.notes.append(note)
        for slur in element.iter("slur"):
            if (kind := slur.get("type")) in ("start", "stop"):
                place = len(self._bars) - 1, note.at
                self._slurs.append(
                    SpanEnd(place, kind == "start", note.voice, slur.get("number", "1"))
                )

    def _place_graces(self, bar: Bar) -> None:
        for place, chord in enumerate(self._graces, -len(self._graces)):
            for note, element in chord:
                note.at = round(self._now) + place * GRACE_TICKS
                self._add(note, element, bar)
        self._graces = []


def _meter(time: Element) -> int:
    """0 where there is none. A signature may be a sum, as in 3+2/8 or 2/4 + 3/8."""
    quarters = 0.0
    for beats, unit in zip(time.iterfind("beats"), time.iterfind("beat-type"), strict=False):
        counts = [count.strip() for count in (*(beats.text or "").split("+"), unit.text or "")]
        if all(count.isdecimal() and len(count) < 5 and int(count) for count in counts):
            quarters += 4 * sum(map(int, counts[:-1])) / int(counts[-1])
    return round(quarters * TICKS)
