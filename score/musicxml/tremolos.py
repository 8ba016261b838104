"""Write out tremolos: one note or chord repeated, or two in turn."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence

from smalti.score.musicxml.notes import WrittenNote
from smalti.score.musicxml.timing import Timing

_FASTEST_SECONDS = 0.04  # more strokes than a player can fit mean only "as fast as you can"


def with_tremolos(notes: Sequence[WrittenNote], timing: Timing) -> Iterator[WrittenNote]:
    chords: dict[tuple[str, str, int], list[WrittenNote]] = defaultdict(list)
    for note in notes:
        if kind := note.written.signs.tremolo:
            chords[kind, note.written.voice, note.at].append(note)
        else:
            yield note
    seconds = {
        key: chords.pop(("stop", key[1], chords[key][0].end), [])
        for key in [key for key in chords if key[0] == "start"]
    }
    for key, chord in chords.items():
        second = seconds.get(key)
        yield from _strokes([chord, second] if second else [chord], timing)


def _strokes(chords: Sequence[Sequence[WrittenNote]], timing: Timing) -> Iterator[WrittenNote]:
    first, end = chords[0][0], chords[-1][0].end
    step = max(first.written.signs.tremolo_ticks, 2)
    timeline = timing.timeline
    tick = (timeline.second_at(first.at + 1) - timeline.second_at(first.at)) / timing.stretch_at(
        first.at
    )
    while step * tick < _FASTEST_SECONDS and step * len(chords) < end - first.at:
        step *= 2
    step = max(min(step, (end - first.at) / len(chords)), 2)
    at, count = float(first.at), 0
    while round(at) < end:
        length = step / timing.stretch_at(at)  # a fermata adds strokes, and does not slow them
        is_last = at + 1.5 * length > end
        stop = end if is_last else at + length
        for note in chords[count % len(chords)]:
            yield dataclasses.replace(
                note,
                at=round(at),
                end=round(stop),
                accent=0 if count else note.accent,
                slurred=chords[-1][0].slurred if is_last else len(chords) > 1,
                cut=round(note.cut / (note.end - note.at) * (stop - at)),
                tied=False,
                tied_over=False,
                ornament=None,
            )
        at, count = stop, count + 1
