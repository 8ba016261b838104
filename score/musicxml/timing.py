"""When each bar is played: its length, the tempos, and the time that fermatas take."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate, zip_longest
from typing import NamedTuple

from smalti.score.limits import check_notes, check_seconds
from smalti.score.musicxml.written import TICKS, Bar, Mark
from smalti.score.timeline import Pace, Timeline, TimeSignature

DEFAULT_VELOCITY = 80.0

_DEFAULT_TEMPO = 120.0
_FERMATA_STRETCH = 2


class PlayedBar(NamedTuple):
    number: int
    start: int
    ticks: int


class Timing:
    """Positions are in ticks from the start of the performance."""

    def __init__(self, parts: Sequence[Sequence[Bar]], order: Sequence[int]) -> None:
        bars = [_whole_bar(system) for system in zip_longest(*parts, fillvalue=Bar())]
        check_notes(sum(len(bars[n].notes) + len(bars[n].marks) for n in order))
        lengths = list(map(_length, bars))
        *starts, self.end = accumulate((lengths[n] for n in order), initial=0)
        self.bars = [PlayedBar(n, at, lengths[n]) for n, at in zip(order, starts, strict=True)]
        marks = played_marks(bars, self.bars)
        self._holds = _holds(bars, self.bars, [m for m in marks if m.kind == "fermata"])
        self.timeline = Timeline(self._paces(marks), _meters(bars, self.bars))
        check_seconds(self.timeline.second_at(self.end))

    def stretch_at(self, position: float) -> int:
        """By how much a fermata slows the music there."""
        return _FERMATA_STRETCH if bisect_right(self._holds, position) % 2 else 1

    def _paces(self, marks: Iterable[Mark]) -> list[Pace]:
        tempos = {mark.at: mark.value for mark in marks if mark.kind == "tempo"}
        paces, tempo = [], _DEFAULT_TEMPO
        for at in sorted({0, *tempos, *self._holds}):
            tempo = tempos.get(at, tempo)
            paces.append(Pace(at, self.stretch_at(at) * 60 / tempo / TICKS, 1 / TICKS))
        return paces


def played_marks(bars: Sequence[Bar], played: Iterable[PlayedBar]) -> list[Mark]:
    """A repeat goes back to the tempo and level that its first bar had the first time."""
    marks: list[Mark] = []
    state = {"tempo": _DEFAULT_TEMPO, "level": DEFAULT_VELOCITY}
    first_states: dict[int, dict[str, float]] = {}
    for bar, start, ticks in played:
        was, state = state, first_states.setdefault(bar, state).copy()
        marks += [Mark(start, kind, value) for kind, value in state.items() if value != was[kind]]
        for mark in sorted(bars[bar].marks, key=lambda mark: mark.at):
            at = min(mark.at, ticks)
            value = min(mark.value, ticks - at) if mark.kind == "fermata" else mark.value
            marks.append(Mark(start + at, mark.kind, value))
            if mark.kind in state:
                state[mark.kind] = mark.value
    return marks


def _whole_bar(system: Sequence[Bar]) -> Bar:
    """One bar of all the parts together."""
    return Bar(
        next(bar.meter for bar in system if bar.meter),
        [note for bar in system for note in bar.notes],
        [mark for bar in system for mark in bar.marks],
        [line for bar in system for line in bar.lines],
        any(bar.is_upbeat for bar in system),
    )


def _length(bar: Bar) -> int:
    """Notes may make a bar longer than its meter, as in a cadenza. Surplus rests may not."""
    longest = max((line.filled for line in bar.lines), default=bar.meter)
    sounding = [line for line in bar.lines if line.sounding] or bar.lines
    needed = max((line.filled for line in sounding), default=bar.meter)
    if needed < bar.meter:
        return needed if bar.is_upbeat else min(longest, bar.meter)
    least = max([bar.meter, *(line.sounding for line in sounding)])
    return min([needed, *(line.filled for line in bar.lines if line.filled >= least)])


def _meters(bars: Sequence[Bar], played: Iterable[PlayedBar]) -> list[TimeSignature]:
    meters, before = [TimeSignature(0, 4.0)], None
    for number, start, ticks in played:
        bar = bars[number]
        lead = max(bar.meter - ticks, 0)
        is_pickup = bar.is_upbeat or before == lead  # or the rest of a bar that a repeat divides
        meters.append(TimeSignature(start, bar.meter / TICKS, lead / TICKS if is_pickup else 0))
        before = bar.meter if is_pickup else ticks
    return meters


def _holds(bars: Sequence[Bar], played: Iterable[PlayedBar], fermatas: Sequence[Mark]) -> list[int]:
    """The starts and ends, in turn, of the stretches in which all the parts wait together."""
    shared: list[tuple[int, int]] = []
    for end, start in sorted((m.at + round(m.value), m.at) for m in fermatas if m.value > 0):
        if shared and start < shared[-1][1]:
            shared[-1] = max(start, shared[-1][0]), shared[-1][1]
        else:
            shared.append((start, end))
    if not shared:
        return []
    # A part that moves under another's fermata keeps time, and waits on its last note.
    onsets = sorted(
        {0, *(b.start + n.at for b in played for n in bars[b.number].notes if not n.grace)}
    )
    return [at for a, b in shared for at in (max(a, onsets[bisect_left(onsets, b) - 1]), b)]
