"""Play out trills, mordents, turns and rolled chords, at a speed that the tempo does not change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smalti.score.musicxml.notes import WrittenNote
from smalti.score.musicxml.written import Ornament
from smalti.score.timeline import Timeline

_NOTE_SECONDS = 0.075  # of each note of an ornament
_ROLL_SECONDS = 0.04  # from one note of a rolled chord to the next
_FASTEST_SECONDS = 0.02  # a note too short for this is played plain


class PlayedNote(NamedTuple):
    """One of the key strokes that a note is played as."""

    at: float
    end: float
    key: int
    slurred: bool
    note: WrittenNote
    is_first: bool = True


def sounds_of(notes: Sequence[WrittenNote], timeline: Timeline) -> Iterator[PlayedNote]:
    starts = _rolled_starts(notes, timeline)
    for index, note in enumerate(notes):
        plain = PlayedNote(
            starts.get(index, note.at), note.release, note.written.key, note.slurred, note
        )
        if note.ornament:
            yield from _ornamented(plain, note.ornament, timeline)
        else:
            yield plain


def _rolled_starts(notes: Sequence[WrittenNote], timeline: Timeline) -> dict[int, float]:
    """A roll starts on the beat, and runs through all the staves that have the sign."""
    chords = defaultdict(list)
    for index, note in enumerate(notes):
        if note.written.signs.roll and not note.written.signs.tremolo:
            chords[note.at].append(index)
    starts = {}
    for at, chord in chords.items():
        is_downward = any(notes[index].written.signs.roll < 0 for index in chord)
        chord.sort(key=lambda index: notes[index].written.key, reverse=is_downward)
        begin = timeline.second_at(at)
        room = timeline.second_at(min(notes[index].release for index in chord)) - begin
        step = min(_ROLL_SECONDS, room / 2 / len(chord))
        for place, index in enumerate(chord[1:], 1):
            starts[index] = timeline.position_at(begin + place * step)
    return starts


def _ornamented(plain: PlayedNote, ornament: Ornament, timeline: Timeline) -> Iterator[PlayedNote]:
    start = max(plain.at, plain.note.ornament_at)
    begin, end = timeline.second_at(start), timeline.second_at(plain.end)
    keys = [*ornament.keys, plain.key]
    if ornament.is_trill:
        pairs = max(round((end - begin) / _NOTE_SECONDS / 2 - 0.5), 1)
        keys = [*ornament.keys * pairs, plain.key]
        if keys[0] != plain.key:  # from above, the last pair already ends on the note
            keys.insert(-1, keys[0])
        step = (end - begin) / len(keys)
    else:
        step = min(_NOTE_SECONDS, (end - begin) / (len(keys) + ornament.is_delayed))
    if step < _FASTEST_SECONDS:
        yield plain
        return
    if ornament.is_delayed:
        begin = end - step * len(keys)
    times = [timeline.position_at(begin + step * place) for place in range(len(keys))]
    if (ornament.is_delayed or start > plain.at) and keys[0] != plain.key:
        keys, times = [plain.key, *keys], [plain.at, *times]
    times[0] = plain.at
    for place, (key, at, stop) in enumerate(zip(keys, times, [*times[1:], plain.end], strict=True)):
        yield PlayedNote(
            at, stop, key, plain.slurred or place + 1 < len(keys), plain.note, not place
        )
