"""Hears the notes as a musician would: which are slurred, and which line each one continues."""

from collections.abc import Iterable
from dataclasses import dataclass

from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.players.base import RAGGED_SECONDS

_TOUCHING_SECONDS = 0.01  # a gap this short is no gap
_SLUR_SEMITONES = 7
_LINE_SEMITONES = 9
_LINE_SECONDS = 1.5
_REMEMBERED = 12


@dataclass(slots=True)
class _Played:
    note: Note
    began: int
    ended: int | None = None
    colour: float = 0.0


class Phrasing:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._played: dict[Note, _Played] = {}

    def begin(self, frame: int, note: Note, colour: float = 0.0) -> None:
        self._played[note] = _Played(note, frame, None, colour)
        if len(self._played) > _REMEMBERED:
            del self._played[next(iter(self._played))]

    def end(self, frame: int, notes: Iterable[Note]) -> None:
        for note in notes:
            if played := self._played.get(note):
                played.ended = frame

    def lead_in(self, frame: int, note: Note) -> tuple[bool, float]:
        """Whether a new note is slurred from an earlier one, and the colour of its line, or 0."""
        rate, nearest, distance = self._rate, None, _LINE_SEMITONES + 1.0
        for played in reversed(self._played.values()):
            gone = played.ended is not None and frame - played.ended > _LINE_SECONDS * rate
            if gone or frame - played.began < RAGGED_SECONDS * rate:
                continue
            # A note that has just stopped is likelier to be this line's than one that goes on.
            apart = abs(played.note.key - note.key) + (frame - played.began) / rate / 4
            if played.ended is None:
                apart += 2
            elif frame - played.ended > _TOUCHING_SECONDS * rate:
                apart += 3
            if apart < distance:
                nearest, distance = played, apart
        if nearest is None:
            return False, 0.0
        if nearest.ended is None:
            touching = nearest.note.down
        else:
            touching = frame - nearest.ended <= _TOUCHING_SECONDS * rate
        slurred = touching and abs(nearest.note.key - note.key) <= _SLUR_SEMITONES
        return slurred and not self._repeats(frame, note), nearest.colour

    def _repeats(self, frame: int, note: Note) -> bool:
        recent = frame - 4 * RAGGED_SECONDS * self._rate
        return any(
            played.note.key == note.key and played.ended is not None and played.ended >= recent
            for played in self._played.values()
        )
