"""Turn one part's written bars into key strokes and controls."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from smalti.score.assembly import SUSTAIN, PlacedMessage, Stroke
from smalti.score.limits import MAX_NOTES, check_notes
from smalti.score.model import DRUM_CHANNEL, Join, Route
from smalti.score.musicxml.dynamics import Dynamics
from smalti.score.musicxml.notes import WrittenNote, join_ties, lay_out, make_room_for_graces
from smalti.score.musicxml.ornaments import PlayedNote, sounds_of
from smalti.score.musicxml.timing import Timing, played_marks
from smalti.score.musicxml.tremolos import with_tremolos
from smalti.score.musicxml.written import Bar

Item = TypeVar("Item")

_EXPRESSION = 11
_RELEASE, _CONTROL, _STRIKE = range(3)  # the order of what happens at one moment
# The engine hears a gap of up to 10 ms as legato.
_GAP_SHARE, _SHORTEST_GAP_SECONDS, _LONGEST_GAP_SECONDS = 0.1, 0.015, 0.04
# What is struck or plucked cannot swell.
_STRUCK_PROGRAMS = {*range(16), *range(24, 40), *range(45, 48), *range(104, 109), *range(112, 119)}
_STRUCK_NAMES = re.compile(r"piano|pno|klavier|clav|cembal|harp|harfe|arpa|g[ui]+tar|\blute")


@dataclass
class Performance:
    """What the parts have played so far."""

    timing: Timing
    written: list[Stroke] = field(default_factory=list)  # an ornamented note is one of these
    # Each of the strokes that a written one is played as, with its place in `written`.
    played: list[tuple[int, PlayedNote, Join]] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)  # the same, as a keyboard would send them
    controls: list[PlacedMessage] = field(default_factory=list)
    hits: list[Stroke] = field(default_factory=list)

    def add(self, bars: Sequence[Bar], player: "PartChannel") -> bool:
        """Returns whether the part has any notes besides drums."""
        timeline = self.timing.timeline
        own = [bar for bar in self.timing.bars if bar.number < len(bars)]
        notes = join_ties(self._limited(with_tremolos(lay_out(bars, own), self.timing)))
        make_room_for_graces(notes)
        marks = played_marks(bars, own)
        dynamics = Dynamics(marks)
        hits = self._limited(sounds_of([note for note in notes if note.written.drum], timeline))
        drummer = PartChannel(DRUM_CHANNEL, Route(), None, "")
        self.hits += map(drummer.stroke, hits, dynamics.velocities(hits))
        notes = [note for note in notes if not note.written.drum]
        if not notes:
            return False
        self._add_notes(notes, dynamics, player)
        if player.program is not None:
            self.controls.append(player.control(0, 0xC0, player.program))
        for mark in marks:
            if mark.kind == "pedal":  # at a change of pedal, the lift sorts first
                self.controls.append(player.control(mark.at, 0xB0, SUSTAIN, int(mark.value)))
        return True

    def _add_notes(
        self, notes: Sequence[WrittenNote], dynamics: Dynamics, player: "PartChannel"
    ) -> None:
        timeline = self.timing.timeline
        places = {id(note): place for place, note in enumerate(notes, len(self.written))}
        plain = [PlayedNote(n.at, n.release, n.written.key, n.slurred, n) for n in notes]
        self.written += map(player.stroke, plain, dynamics.velocities(plain))

        sounds = self._limited(sounds_of(notes, timeline))
        has_slurs = any(note.written.signs.slurred for note in notes)
        self.played += ((places[id(s.note)], s, _join(s, has_slurs)) for s in sounds)

        gains, expression = dynamics.swells(sounds, timeline) if player.can_swell else ({}, [])
        self.controls += (player.control(at, 0xB0, _EXPRESSION, value) for at, value in expression)
        velocities = dynamics.velocities(sounds)
        for sound, velocity in zip(
            self._parted(sounds) if has_slurs else sounds, velocities, strict=True
        ):
            self.strokes.append(player.stroke(sound, velocity / gains.get(sound.at, 1)))

    def _parted(self, sounds: Sequence[PlayedNote]) -> Iterator[PlayedNote]:
        """Leave a gap after each note that is not slurred, so that the next is struck afresh."""
        timeline, onsets = self.timing.timeline, {sound.at for sound in sounds}
        for sound in sounds:
            if not sound.slurred and sound.note.end in onsets:
                start, due = timeline.second_at(sound.at), timeline.second_at(sound.note.end)
                gap = min(
                    max(_GAP_SHARE * (due - start), _SHORTEST_GAP_SECONDS), _LONGEST_GAP_SECONDS
                )
                end = timeline.position_at(max(due - gap, (start + due) / 2))
                sound = sound._replace(end=min(sound.end, max(end, sound.at + 0.5)))
            yield sound

    def _limited(self, items: Iterable[Item]) -> list[Item]:
        """A few trills or tremolos can stand for millions of notes."""
        count = len(self.strokes) + len(self.hits)
        taken = list(islice(items, max(MAX_NOTES + 1 - count, 0)))
        check_notes(count + len(taken))
        return taken


@dataclass(frozen=True)
class PartChannel:
    """Where one part's messages go, and what it plays."""

    channel: int
    route: Route
    program: int | None
    name: str

    @property
    def can_swell(self) -> bool:
        return self.program not in _STRUCK_PROGRAMS and not _STRUCK_NAMES.search(self.name.lower())

    def stroke(self, sound: PlayedNote, velocity: float) -> Stroke:
        strike = bytes((0x90 | self.channel, sound.key, min(max(round(velocity), 1), 127)))
        down = PlacedMessage(sound.at, _STRIKE, strike, self.route)
        value_end = sound.note.end if sound.end == sound.note.release else None
        return Stroke(down, down.release(sound.end, _RELEASE), self.route.part, value_end)

    def control(self, at: float, kind: int, *data: int) -> PlacedMessage:
        message = bytes((kind | self.channel, *data))
        return PlacedMessage(at, _CONTROL, message, Route(port=self.route.port))


def _join(sound: PlayedNote, has_slurs: bool) -> Join:
    if sound.slurred:
        return Join.SLURRED
    return Join.SHORT if sound.note.cut else Join.SEPARATE if has_slurs else Join.UNMARKED
