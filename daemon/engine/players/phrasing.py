"""Hear the notes of one track as a musician would: which are slurred, and which make a line."""

from collections.abc import Sequence
from dataclasses import dataclass

from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.players.base import RAGGED_SECONDS

_TOUCHING_SECONDS = 0.01  # a gap this short is no gap
_SLUR_SEMITONES = 7
_NEAR_SEMITONES = 9
_NEAR_SECONDS = 1.5
_REMEMBERED = 24

_REST_SECONDS = 3.0  # a longer rest ends a line
_OVERLAP_SECONDS = 0.2  # a key that stays down longer than this after the next is another voice
# How far a note is from a line, in semitones and their equivalents.
_STILL_DOWN, _REST_PER_SECOND, _MAX_REST = 5.0, 16.0, 10.0
_NEW_LINE, _MAX_LEGATO_LEAP = 60.0, 16


@dataclass(slots=True, eq=False)
class Played:
    note: Note
    began: int
    colour: float  # its brightness, in octaves
    player: int
    ended: int = FOREVER
    successor: Note | None = None  # the next note of its line

    @property
    def stopped(self) -> int:
        """When its key came up, though a pedal may have held it on."""
        return min(self.note.lifted, self.ended)


class Phrasing:
    """It ignores what happens after the frame that it is given, so a score may be read ahead."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._played: dict[Note, Played] = {}

    def sounded(self, frame: int, note: Note, colour: float, player: int) -> None:
        """A note has been given a sound, or another one."""
        played = self._played.setdefault(note, Played(note, frame, colour, player))
        played.colour, played.player = colour, player
        if len(self._played) > _REMEMBERED:
            del self._played[min(self._played.values(), key=lambda old: old.stopped).note]

    def end(self, frame: int, note: Note) -> None:
        if played := self._played.get(note):
            played.ended = frame

    def lead_in(self, frame: int, note: Note) -> tuple[bool, float]:
        """Whether a new note is slurred from an earlier one, and the colour of that one, or 0."""
        rate, nearest, distance = self._rate, None, _NEAR_SEMITONES + 1.0
        for played in reversed(self._played.values()):
            gap = frame - played.ended
            if gap > _NEAR_SECONDS * rate or frame - played.began < RAGGED_SECONDS * rate:
                continue
            # A note that has just stopped is likelier to be this line's than one that goes on.
            apart = abs(played.note.key - note.key) + (frame - played.began) / rate / 4
            apart += 2 if gap < 0 else 3 if gap > _TOUCHING_SECONDS * rate else 0
            if apart < distance:
                nearest, distance = played, apart
        if nearest is None:
            return False, 0.0
        gap = frame - nearest.ended
        touching = nearest.note.lifted > frame if gap < 0 else gap <= _TOUCHING_SECONDS * rate
        slurred = touching and abs(nearest.note.key - note.key) <= _SLUR_SEMITONES
        return slurred and not self._repeats(frame, note), nearest.colour

    def lines(self, frame: int, notes: Sequence[Note]) -> dict[Note, Played]:
        """The note that each of these follows, if any. They are one gesture, from the lowest."""
        for played in self._played.values():
            if played.successor in notes:
                played.successor = None
        ends = [p for p in self._played.values() if p.note not in notes and self._is_open(frame, p)]
        ends.sort(key=lambda played: played.note.key)
        costs = [[self._distance(frame, played, note) for played in ends] for note in notes]
        found = {notes[row]: ends[column] for row, column in _without_crossing(costs)}
        for note, played in found.items():
            played.successor = note
        return found

    def _is_open(self, frame: int, played: Played) -> bool:
        """Whether it is the last note so far of a line that may go on."""
        if frame - played.stopped > _REST_SECONDS * self._rate:
            return False
        if played.successor is None:
            return True
        return min(played.stopped, frame) - played.successor.frame > _OVERLAP_SECONDS * self._rate

    def _distance(self, frame: int, played: Played, note: Note) -> float:
        leap, rest = abs(played.note.key - note.key), (frame - played.stopped) / self._rate
        if rest < 0:
            return leap + _STILL_DOWN if leap <= _MAX_LEGATO_LEAP else 2 * _NEW_LINE
        return leap + min(_REST_PER_SECOND * rest, _MAX_REST + 2 * rest)

    def _repeats(self, frame: int, note: Note) -> bool:
        recent = frame - 4 * RAGGED_SECONDS * self._rate
        return any(
            played.note.key == note.key and recent <= played.ended <= frame
            for played in self._played.values()
        )


def _without_crossing(costs: list[list[float]]) -> tuple[tuple[int, int], ...]:
    """The cheapest pairs of rows and columns that keep their order. A row may go without."""
    # For each count of columns, the best that the rows so far can do with them.
    best: list[tuple[float, tuple[tuple[int, int], ...]]] = [(0.0, ())] * (len(costs[0]) + 1)
    for row, own in enumerate(costs):
        before, best = best, [(best[0][0] + _NEW_LINE, best[0][1])]
        for column, cost in enumerate(own):
            paired = (before[column][0] + cost, (*before[column][1], (row, column)))
            alone = (before[column + 1][0] + _NEW_LINE, before[column + 1][1])
            best.append(min(paired, alone, best[-1]))
    return best[-1][1]
