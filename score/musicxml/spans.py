"""Slurs and the wavy lines of trills, which run from one note to a later one."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smalti.score.musicxml.written import Bar, Written

Place = tuple[int, int]  # a bar's number, and ticks into it

_LONGEST_BARS = 32  # ends that are further apart belong to two lines, each with an end missing


class SpanEnd(NamedTuple):
    place: Place
    is_start: bool  # so that where one line stops and the next starts, the stop sorts first
    voice: str
    number: str


def spanned(
    bars: Sequence[Bar], ends: Sequence[SpanEnd], with_last: bool
) -> Iterator[tuple[Place, Written]]:
    """The notes under the lines, in the voice that each line starts in."""
    if not ends:
        return
    spans = defaultdict(list)
    for start, stop in _pairs(ends):
        spans[start.voice].append((start.place, stop.place))
    voices = defaultdict(list)
    for number, bar in enumerate(bars):
        for note in bar.notes:
            voices[note.voice].append(((number, note.at), note))
    for voice, own in spans.items():
        notes = sorted(voices[voice], key=lambda entry: entry[0])
        places = [place for place, _ in notes]
        done = 0
        for first, last in sorted(own):
            end = (bisect_right if with_last else bisect_left)(places, last)
            yield from notes[max(bisect_left(places, first), done) : end]
            done = max(done, end)


def _pairs(ends: Sequence[SpanEnd]) -> Iterator[tuple[SpanEnd, SpanEnd]]:
    """A line may cross to another voice, and files use one number for lines in several."""
    waiting: dict[str, dict[str, SpanEnd]] = defaultdict(dict)
    unmatched: dict[tuple[str, str], Place] = {}
    for end in sorted(ends):
        starts = waiting[end.number]
        if end.is_start:
            if unmatched.get((end.number, end.voice)) != end.place:  # or it is on one note only
                starts[end.voice] = end
        elif starts:
            start = starts.pop(end.voice if end.voice in starts else next(reversed(starts)))
            if end.place[0] - start.place[0] <= _LONGEST_BARS:
                yield start, end
        else:
            unmatched[end.number, end.voice] = end.place
