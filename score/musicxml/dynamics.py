"""How loud a part is: velocities from its marks, and expression for a hairpin on a held note."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from smalti.base.arrays import Array
from smalti.score.musicxml.ornaments import PlayedNote
from smalti.score.musicxml.timing import DEFAULT_VELOCITY
from smalti.score.musicxml.written import TICKS, Mark
from smalti.score.timeline import Timeline

_STEP = 16  # of velocity, for an accent or a hairpin that leads to no marking
_LONGEST_OPEN_WEDGE = 32 * TICKS  # a "cresc." that nothing ends is over by then
_HELD_SECONDS = 1.0  # shorter notes make a hairpin by their velocities alone
_SWELL_POINTS = 48
_RECOVERY = 1.12  # the most that the gain rises at a new note, or the last one's tail would jump
_EXPRESSION_EXPONENT = 0.7  # amplitude goes as velocity to the 1.4, and as expression squared


class Dynamics:
    """A marking is a step, and a hairpin a slope to the marking that closely follows it."""

    def __init__(self, marks: Sequence[Mark]) -> None:
        self._accents = {mark.at: mark.value for mark in marks if mark.kind == "accent"}
        points = [(-1.0, DEFAULT_VELOCITY)]
        direction = 0.0
        changes = _changes(marks)
        for mark, following in zip_longest(changes, changes[1:]):
            level = points[-1][1]
            if direction:
                goal = mark if mark.kind == "level" else following
                is_near = goal and goal.kind == "level" and goal.at - mark.at <= 2 * TICKS
                leads_there = is_near and (goal.value - level) * direction > 0
                level = goal.value if leads_there else level + direction * _STEP
                level = min(max(level, _STEP), 127)
            after, direction = (mark.value, 0) if mark.kind == "level" else (level, mark.value)
            points += [(mark.at - 0.5, level), (mark.at - 0.5, max(after, 1))]
        self._ticks, self._levels = np.array(points).T.copy()
        self._has_wedges = any(mark.kind == "wedge" for mark in changes)

    def velocities(self, sounds: Sequence[PlayedNote]) -> list[float]:
        levels = self._at(np.array([sound.at for sound in sounds], float)).tolist()
        return [
            sound.note.written.velocity or level + _STEP * self._accent(sound)
            for sound, level in zip(sounds, levels, strict=True)
        ]

    def swells(
        self, sounds: Sequence[PlayedNote], timeline: Timeline
    ) -> tuple[dict[float, float], list[tuple[float, int]]]:
        """The gain at each onset, which its velocities must make up for, and expression's values.

        Expression can only turn a note down, so one that grows is struck as loud as it will get.
        """
        if not self._has_wedges:
            return {}, []
        ends: dict[float, float] = {}
        for sound in sounds:
            ends[sound.at] = max(sound.end, ends.get(sound.at, 0))
        onsets = sorted(ends)
        gains: dict[float, float] = {}
        curve: list[tuple[float, float]] = []
        gain, sounding = 1.0, 0.0
        for at, following in zip(onsets, [*onsets[1:], np.inf], strict=True):
            is_alone = sounding <= at
            if is_alone and gain < 1:
                has_rested = timeline.second_at(at) - timeline.second_at(sounding) >= _HELD_SECONDS
                gain = 1 if has_rested else min(gain * _RECOVERY, 1)
            if gain < 1:  # velocity has a ceiling
                gain = min(max(gain, float(self._at(np.array(at))) / 127), 1)
            sounding = max(sounding, ends[at])
            ticks, shape = self._shape(at, min(following, sounding), timeline)
            gain = min(gain, 1 / max(shape)) if is_alone else gain
            gains[at] = gain
            curve += [(tick, min(gain * x, 1)) for tick, x in zip(ticks, shape, strict=True)]
            gain = curve[-1][1]
        values = [(at, round(127 * gain**_EXPRESSION_EXPONENT)) for at, gain in curve]
        before = [127, *(value for _, value in values)]
        return gains, [point for point, old in zip(values, before, strict=False) if point[1] != old]

    def _shape(self, at: float, end: float, timeline: Timeline) -> tuple[list[float], list[float]]:
        """Positions in a held note, and the level at each over that at its start."""
        if timeline.second_at(end) - timeline.second_at(at) > _HELD_SECONDS:
            ticks = np.linspace(at, end, _SWELL_POINTS, endpoint=False)
            levels = self._at(ticks)
            if np.count_nonzero(np.diff(levels)) > 2:  # a slope, and not just a step
                return ticks.tolist(), (levels / levels[0]).tolist()
        return [at], [1.0]

    def _at(self, ticks: Array) -> Array:
        levels: Array = np.interp(ticks, self._ticks, self._levels)
        return levels

    def _accent(self, sound: PlayedNote) -> float:
        return sound.is_first * max(sound.note.accent, self._accents.get(sound.note.at, 0))


def _changes(marks: Sequence[Mark]) -> list[Mark]:
    """The levels and hairpins in order, with an end for each hairpin."""
    changes = [mark for mark in marks if mark.kind in ("level", "wedge")]
    changes.sort(key=lambda mark: (mark.at, mark.kind == "wedge" and mark.value != 0))
    ended = []
    for mark, following in zip_longest(changes, changes[1:]):
        ended.append(mark)
        is_far = following is None or following.at - mark.at > _LONGEST_OPEN_WEDGE
        is_stopped = following is not None and following.kind == "wedge" and not following.value
        if mark.kind == "wedge" and mark.value and is_far and not is_stopped:
            ended.append(Mark(mark.at + _LONGEST_OPEN_WEDGE // 2, "wedge", 0))
    return ended
