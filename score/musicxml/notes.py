"""A part's notes in the order of play, with ties joined and each given the length it sounds for."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from smalti.score.musicxml.signs import PORTATO
from smalti.score.musicxml.timing import PlayedBar
from smalti.score.musicxml.written import GRACE_TICKS, Bar, Ornament, Written


@dataclass(slots=True)
class WrittenNote:
    """Positions count ticks from the start of the performance."""

    at: int
    end: int
    written: Written  # the first of those that are tied together
    bar: int  # counted as played
    accent: float
    slurred: bool
    cut: int = 0  # how long before `end` it is let go
    tied: bool = False
    tied_over: bool = False
    grace: bool = False
    ornament: Ornament | None = None
    ornament_at: int = 0

    @property
    def release(self) -> int:
        return max(self.end - self.cut, self.at + 1)


def lay_out(bars: Sequence[Bar], played: Iterable[PlayedBar]) -> list[WrittenNote]:
    notes = []
    for count, (number, start, _) in enumerate(played):
        for written in bars[number].notes:
            if written.ticks <= 0:
                continue
            at, signs = start + written.at, written.signs
            share = max(signs.share, PORTATO) if signs.slurred else signs.share
            note = WrittenNote(
                at=at,
                end=at + written.ticks,
                written=written,
                bar=count,
                accent=signs.accent,
                slurred=signs.slurred and share == 1,
                cut=round((1 - share) * written.ticks),
                tied=written.tied,
                tied_over=written.tied_over,
                grace=written.grace,
                ornament=written.ornament,
                ornament_at=at,
            )
            notes.append(note)
    return notes


def join_ties(notes: Iterable[WrittenNote]) -> list[WrittenNote]:
    """A tie reaches over a gap, as from a broken chord, if its end is marked by the next bar."""
    joined = []
    ties: dict[tuple[int, bool], dict[str, WrittenNote]] = defaultdict(
        dict
    )  # by key, and then voice
    for note in sorted(notes, key=lambda note: note.at):
        waiting = ties[note.written.key, note.written.drum]
        if waiting and (voice := _tied_voice(waiting, note)) is not None:
            first = _extend(waiting.pop(voice), note)
        else:
            joined.append(first := note)
        waiting.pop(note.written.voice, None)
        if note.tied:
            waiting[note.written.voice] = first
    return joined


def _tied_voice(waiting: dict[str, WrittenNote], note: WrittenNote) -> str | None:
    for voice in [voice for voice, first in waiting.items() if note.bar - first.bar > 1]:
        del waiting[voice]
    touching = [voice for voice, first in waiting.items() if first.end == note.at]
    near = [voice for voice, first in waiting.items() if note.tied_over and first.at < note.at]
    voices = touching or near
    return note.written.voice if note.written.voice in voices else next(iter(voices), None)


def _extend(first: WrittenNote, note: WrittenNote) -> WrittenNote:
    first.end, first.bar = max(first.end, note.end), note.bar
    first.cut, first.slurred = note.cut, note.slurred
    first.grace = first.grace and note.grace
    if note.ornament and not first.ornament:
        first.ornament, first.ornament_at = note.ornament, note.at
    return first


def make_room_for_graces(notes: Sequence[WrittenNote]) -> None:
    """Grace notes take their time from the note before or, if they open the piece, after."""
    graces = {(note.written.voice, note.end) for note in notes if note.grace}
    leads: dict[str, int] = {}
    for note in notes:
        voice = note.written.voice
        lead = leads.setdefault(voice, max(-note.at, 0))
        if note.at < 0:
            note.at += lead
            note.end = note.end + lead if note.grace else max(note.end, note.at + 1)
        elif note.at < lead < note.end:
            note.at = lead
        while note.end - note.at > 2 * GRACE_TICKS and (voice, note.end) in graces:
            note.end -= GRACE_TICKS
            note.cut = max(note.cut - GRACE_TICKS, 0)
