"""Play a MusicXML score out: repeats unfolded, ties joined, dynamics made velocities."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, zip_longest
from xml.etree.ElementTree import Element

import numpy as np

from smalti.base.arrays import Array
from smalti.score.assembly import SUSTAIN, PlacedMessage, Stroke, assemble, with_drums
from smalti.score.limits import check_notes, check_seconds
from smalti.score.model import DRUM_CHANNEL, Route, Score
from smalti.score.notation import GRACE_TICKS, TICKS, Bar, Mark, PartReader, Written
from smalti.score.percussion import Kit
from smalti.score.programs import PROGRAM_COUNT
from smalti.score.repeats import playing_order, read_signposts
from smalti.score.timeline import Pace, Timeline, TimeSignature
from smalti.score.xml_document import measures_by_part, number, parse_document

_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]
_RELEASE, _CONTROL, _STRIKE = range(3)  # the order of what happens at one moment
_DEFAULT_TEMPO, _DEFAULT_VELOCITY = 120.0, 80.0
_DYNAMIC_STEP = 16  # of velocity, for an accent or a hairpin that leads to no marking

Played = Sequence[tuple[int, int]]  # each bar's number and start, as the music is played


def read_musicxml(data: bytes) -> Score:
    root = parse_document(data)
    measures = measures_by_part(root)
    headers: dict[str | None, Element] = defaultdict(lambda: Element("score-part"))
    headers.update({header.get("id"): header for header in root.iterfind("part-list/score-part")})
    parts = {
        name: list(map(PartReader(Kit(headers[name])).read, bars))
        for name, bars in measures.items()
    }
    systems = zip_longest(*measures.values(), fillvalue=Element("measure"))
    order = playing_order(list(map(read_signposts, systems)))
    bars = [_whole_bar(system) for system in zip_longest(*parts.values(), fillvalue=Bar())]
    check_notes(sum(len(bars[n].notes) + len(bars[n].marks) for n in order))
    *starts, end = accumulate((bars[n].ticks for n in order), initial=0)
    played = list(zip(order, starts, strict=True))
    timeline = _timeline(bars, played)
    check_seconds(float(timeline.seconds(np.array([float(end)]))[0]))

    hits: list[Stroke] = []
    strokes: list[Stroke] = []
    controls: list[PlacedMessage] = []
    names: list[str] = []
    programs: list[int | None] = []
    for name, own in parts.items():
        header = headers[name]
        own_played = [(n, start) for n, start in played if n < len(own)]
        notes, marks = _played_notes(own, own_played), _played_marks(own, own_played)
        hits += _strokes([note for note in notes if note.drum], marks, DRUM_CHANNEL, Route())
        if notes := [note for note in notes if not note.drum]:
            port, place = divmod(len(names), len(_CHANNELS))
            channel = _CHANNELS[place]
            strokes += _strokes(notes, marks, channel, Route(len(names), port))
            programs.append(_program(header))
            controls += (
                c._replace(route=Route(port=port)) for c in _controls(programs[-1], marks, channel)
            )
            title = " ".join((header.findtext("part-name") or "").split())
            names.append("".join(filter(str.isprintable, title)) or f"Part {len(names) + 1}")
    score = assemble(strokes, controls, timeline, names, programs, end, {})
    return with_drums(score, hits, [], timeline)


def _whole_bar(system: Sequence[Bar]) -> Bar:
    """One bar of all the parts together."""
    meter = next(bar.meter for bar in system if bar.meter)
    notes = [note for bar in system for note in bar.notes]
    marks = [mark for bar in system for mark in bar.marks]
    return Bar(max(bar.ticks for bar in system) or meter, meter, notes, marks)


def _timeline(bars: Sequence[Bar], played: Played) -> Timeline:
    tempos = [Mark(0, "tempo", _DEFAULT_TEMPO), *_played_marks(bars, played)]
    paces = [Pace(m.at, 60 / m.value / TICKS, 1 / TICKS) for m in tempos if m.kind == "tempo"]
    meters, before = [TimeSignature(0, 4.0)], None
    for bar_number, start in played:
        bar = bars[bar_number]
        lead = max(bar.meter - bar.ticks, 0)
        is_pickup = before is None or before == lead  # or the rest of a bar that a repeat divides
        meters.append(TimeSignature(start, bar.meter / TICKS, lead / TICKS if is_pickup else 0))
        before = bar.meter if is_pickup else bar.ticks
    return Timeline(paces, meters)


def _played_marks(bars: Sequence[Bar], played: Played) -> list[Mark]:
    """A repeat goes back to the tempo and level that its first bar had the first time."""
    marks: list[Mark] = []
    state = {"tempo": _DEFAULT_TEMPO, "level": _DEFAULT_VELOCITY}
    first_states: dict[int, dict[str, float]] = {}
    for bar, start in played:
        was, state = state, first_states.setdefault(bar, state).copy()
        marks += [Mark(start, kind, value) for kind, value in state.items() if value != was[kind]]
        for mark in sorted(bars[bar].marks, key=lambda mark: mark.at):
            marks.append(mark._replace(at=start + mark.at))
            if mark.kind in state:
                state[mark.kind] = mark.value
    return marks


def _played_notes(bars: Sequence[Bar], played: Played) -> list[Written]:
    written = [
        dataclasses.replace(note, at=start + note.at)
        for bar, start in played
        for note in bars[bar].notes
    ]
    notes = []
    ties: dict[tuple[int, int], list[Written]] = defaultdict(list)  # by key and end
    for note in sorted(written, key=lambda note: note.at):
        if waiting := ties.get((note.key, note.at)):
            first = next((w for w in waiting if w.voice == note.voice), waiting[0])
            waiting.remove(first)
            first.ticks += note.ticks
            first.grace = first.grace and note.grace
        else:
            notes.append(first := note)
        if note.tied:
            ties[note.key, first.at + first.ticks].append(first)
    _make_room_for_graces(notes)
    return notes


def _make_room_for_graces(notes: Sequence[Written]) -> None:
    """Grace notes take their time from the note before or, if they open the piece, after."""
    graces = {(note.voice, note.at + note.ticks) for note in notes if note.grace}
    leads: dict[str, int] = {}
    for note in notes:
        lead = leads.setdefault(note.voice, max(-note.at, 0))
        if note.at < 0:
            note.ticks += 0 if note.grace else -lead
            note.at += lead
        elif note.at < lead < note.at + note.ticks:
            note.at, note.ticks = lead, note.at + note.ticks - lead
        while note.ticks > 2 * GRACE_TICKS and (note.voice, note.at + note.ticks) in graces:
            note.ticks -= GRACE_TICKS


def _strokes(
    notes: Sequence[Written], marks: Sequence[Mark], channel: int, route: Route
) -> Iterator[Stroke]:
    accents = {mark.at for mark in marks if mark.kind == "accent"}
    levels = _levels_at(np.array([note.at for note in notes], float), marks)
    for note, level in zip(notes, levels.tolist(), strict=True):
        velocity = note.velocity or level + _DYNAMIC_STEP * (note.accented or note.at in accents)
        strike = bytes((0x90 | channel, note.key, min(max(round(velocity), 1), 127)))
        down = PlacedMessage(note.at, _STRIKE, strike, route)
        if note.ticks > 0:
            yield Stroke(down, down.release(note.at + note.ticks, _RELEASE), route.part)


def _levels_at(ticks: Array, marks: Sequence[Mark]) -> Array:
    """A marking is a step, and a hairpin a slope to the marking that closely follows it."""
    points = [(-1.0, _DEFAULT_VELOCITY)]
    direction = 0.0
    changes = [mark for mark in marks if mark.kind in ("level", "wedge")]
    changes.sort(key=lambda mark: (mark.at, mark.kind == "wedge" and mark.value != 0))
    for mark, following in zip_longest(changes, changes[1:]):
        level = points[-1][1]
        if direction:
            goal = mark if mark.kind == "level" else following
            is_near = goal and goal.kind == "level" and goal.at - mark.at <= 2 * TICKS
            leads_there = is_near and (goal.value - level) * direction > 0
            level = goal.value if leads_there else level + direction * _DYNAMIC_STEP
            level = min(max(level, _DYNAMIC_STEP), 127)
        after, direction = (mark.value, 0) if mark.kind == "level" else (level, mark.value)
        points += [(mark.at - 0.5, level), (mark.at - 0.5, after)]
    levels: Array = np.interp(ticks, *np.array(points).T)
    return levels


def _program(header: Element) -> int | None:
    """MusicXML counts programs from 1."""
    program = round(number(header.findtext("midi-instrument/midi-program"))) - 1
    return program if 0 <= program < PROGRAM_COUNT else None


def _controls(program: int | None, marks: Sequence[Mark], channel: int) -> Iterator[PlacedMessage]:
    if program is not None:
        yield PlacedMessage(0, _CONTROL, bytes((0xC0 | channel, program)))
    for mark in marks:
        if mark.kind == "pedal":  # at a change of pedal, the lift sorts first
            yield PlacedMessage(
                mark.at, _CONTROL, bytes((0xB0 | channel, SUSTAIN, int(mark.value)))
            )
