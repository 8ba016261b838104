"""Turns the chosen notes into cues for the mixer.

A voice moves between recordings only inside a sustain, where both have one pitch and the mixer
can match their phases. So attacks, transitions and releases play as they were recorded, and a note
is made longer or shorter in its middle. Levels here are in dB, and shifts in semitones.
"""

from typing import Literal, NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.solo import DIPS_DB, SLURRED
from smalti.daemon.engine.mixer.clips import Sustain
from smalti.dsp.levels import from_decibels
from smalti.dsp.pitch import to_hertz
from smalti.studio.express.note_pool import NotePool
from smalti.studio.express.performance import touching
from smalti.studio.express.selection import keeps_release, recorded_transition

USUAL_DB = -23.0  # the RMS of a note of energy 0

_SPLICE_SECONDS = 0.08
_SLUR_SECONDS = 0.03
_TONGUE_SECONDS = 0.025
_ATTACK_SECONDS = 0.004
_RELEASE_SECONDS = 0.15
_OVERLAP_SECONDS = 0.02  # for which a strand sounds before it takes over from the last
_RING_SECONDS = 0.07
_FADE_SHARE, _LEAD_SHARE = 0.25, 0.35  # of a short note, at most
_MAX_STEP_DB = 6.0  # by which the level is changed inside a recorded transition
_MAX_TRIM_DB, _MAX_TRIM_SHIFT = 60.0, 3.0
_MAX_SHIFT = 36.0  # beyond it, a note sounds octaves nearer


class Segment(NamedTuple):
    """A recording from a time on, and how it is held."""

    clip: int
    time: float
    shift: float
    gain: float
    sustain: Sustain


class VoiceCue(NamedTuple):
    """For the voice that began with note `voice`. Each takes `seconds` to fade."""

    time: float
    voice: int
    do: Literal["start", "move", "trim", "stop", "release"]
    seconds: float = 0.0
    sound: Segment | None = None
    trim: tuple[float, float] = (0.0, 0.0)  # the gain and shift that the voice adds to its sounds


class _Join(NamedTuple):
    """How a note is left: for the next one, or for silence."""

    kind: Literal["recorded", "slur", "release", "fade"]
    lead: float  # seconds before its end at which the cross-fade begins
    fade: float


class Splicer:
    def __init__(self, pool: NotePool, notes: Table, units: Array) -> None:
        self._pool, self._notes, self._units = pool, notes, units
        self._rows, self._touching = pool.solo[units], touching(notes)
        self._lengths = notes["offset"] - notes["onset"]
        self._shifts = _within_reach(notes["key"] - self._rows["pitch"].astype(float))
        self._speeds = 2 ** (self._shifts / 12)
        self.joins = [self._join(n) for n in range(len(notes))]
        self._cues: list[VoiceCue] = []
        self._voice, self._trim = 0, (0.0, 0.0)
        self._level = 0.0  # at which the latest note is left

    def cues(self) -> list[VoiceCue]:
        """In time order."""
        self._cues = []
        for n, join in enumerate(self.joins):
            arrival = self.joins[n - 1].kind if n else "fade"
            sound, level = self._body(n, self._entry(n, arrival))
            if arrival == "recorded" and self._pool.stranded[self._units[n]]:
                self._overlap_strands(n, sound)
            elif arrival == "recorded":
                self._follow_transition(n, sound)
            elif arrival == "slur":
                self._move(self._notes["onset"][n], self.joins[n - 1].fade, sound)
            else:
                self._strike(n, sound)
            self._level = level
            if join.kind in ("release", "fade"):
                self._end(n, sound)
        return sorted(self._cues, key=lambda cue: cue.time)

    def _join(self, n: int) -> _Join:
        pool, notes, length = self._pool, self._notes, float(self._lengths[n])
        if self._touching[n]:
            following = self._units[n + 1]
            if recorded_transition(pool, following, notes[n], notes[n + 1]):
                first, end = pool.solo[following - 1], self._entry(n + 1, "recorded")
                return _splice("recorded", first, end, self._speeds[n + 1], length)
            if notes["legato"][n] >= SLURRED and notes["key"][n] != notes["key"][n + 1]:
                fade = min(_SLUR_SECONDS, _FADE_SHARE * min(length, self._lengths[n + 1]))
                return _Join("slur", 0.0, fade)
        row = self._rows[n]
        if keeps_release(pool, self._units[n], notes[n], self._touching[n]):
            return _splice("release", row, row["offset"], self._speeds[n], length)
        return _Join("fade", 0.0, _TONGUE_SECONDS if self._touching[n] else _RELEASE_SECONDS)

    def _body(self, n: int, entry: float) -> tuple[Segment, float]:
        """The note from `entry`, looped if it is too short; and the level at which it is left."""
        pool, unit, row, join = self._pool, self._units[n], self._rows[n], self.joins[n]
        start, end, speed = float(row["sustain_start"]), float(row["sustain_end"]), self._speeds[n]
        leaving = entry + (self._lengths[n] - join.lead + join.fade / 2) * speed
        heard = pool.energy_between(unit, entry, entry + self._lengths[n] * speed)
        gain = float(USUAL_DB + self._notes["energy"][n] - heard)
        period = float(1 / to_hertz(row["pitch"]))
        spare = (row["offset"] - end) / 4 if join.lead else 0  # a splice hides a little release
        if leaving > end + spare:
            level = pool.energy_between(unit, start, end)
            sustain = Sustain(start, end, period, from_decibels(level))
        else:
            level = pool.energy_at(unit, leaving)
            sustain = _unlooped(row)
        return Segment(int(pool.clip[unit]), entry, self._shifts[n], gain, sustain), level + gain

    def _entry(self, n: int, arrival: str) -> float:
        """The time in the recording that goes with a note's onset."""
        row = self._rows[n]
        if arrival == "slur":  # skip as much of the attack as would dip more than is wanted
            own, wanted = float(row["legato_left"]), self._notes["legato"][n - 1]
            skipped = max(wanted - own, 0) / max(1 - own, 0.01)
            earliest = float(row["onset"] + skipped * (row["sustain_start"] - row["onset"]))
            dip = float(np.interp(1 - wanted, (0, 1), DIPS_DB))
            return self._pool.reaching(self._units[n], earliest, dip)
        overlaps = arrival == "recorded" and self._pool.stranded[self._units[n]]
        return float(row["onset"] - _OVERLAP_SECONDS * overlaps)

    def _strike(self, n: int, sound: Segment) -> None:
        self._start(n, sound, _ATTACK_SECONDS + _TONGUE_SECONDS * self._rows["legato_left"][n])

    def _start(self, n: int, sound: Segment, attack_seconds: float) -> None:
        self._voice, self._trim = n, (0.0, 0.0)
        attack_seconds = float(min(attack_seconds, _FADE_SHARE * self._lengths[n]))
        self._cues.append(VoiceCue(self._notes["onset"][n], n, "start", attack_seconds, sound))

    def _overlap_strands(self, n: int, sound: Segment) -> None:
        """A recorded transition from its two strands: one rings on as the other comes in."""
        pool, (_, lead, fade), first = self._pool, self.joins[n - 1], self._units[n] - 1
        onset, row = self._notes["onset"][n], pool.solo[first]
        shift = float(_within_reach(self._notes["key"][n - 1] - row["pitch"]))
        speed = 2 ** (shift / 12)
        time = sound.time - lead * speed
        gain = self._level - pool.energy_at(first, time + fade * speed / 2)
        ending = Segment(int(pool.clip[first]), time, shift, gain, _unlooped(row))
        self._move(onset - lead, fade, ending)
        self._cues.append(VoiceCue(onset + _OVERLAP_SECONDS, self._voice, "stop", _RING_SECONDS))
        self._start(n, sound, _OVERLAP_SECONDS)

    def _follow_transition(self, n: int, sound: Segment) -> None:
        """Move to the end of the note that was recorded before this one, and play on through.

        That end is tuned and levelled to the note that it finishes. A trim at the onset undoes it.
        """
        (_, lead, fade), first = self.joins[n - 1], self._units[n] - 1
        onset, speed = self._notes["onset"][n], self._speeds[n]
        level = self._pool.energy_at(first, sound.time - (lead - fade / 2) * speed)
        step = float(np.clip(sound.gain + level - self._level, -_MAX_STEP_DB, _MAX_STEP_DB))
        sharp = self._pool.solo["pitch"][first] + sound.shift - self._notes["key"][n - 1]
        bend = 6 - (float(sharp) + 6) % 12
        step *= abs(self._trim[0] + step) < _MAX_TRIM_DB
        bend *= abs(self._trim[1] - bend) < _MAX_TRIM_SHIFT
        time = sound.time - lead * speed * 2 ** (bend / 12)
        early = sound._replace(time=time, shift=sound.shift + bend, gain=sound.gain - step)
        self._move(onset - lead, fade, early)
        self._trim = (self._trim[0] + step, self._trim[1] - bend)
        self._cues.append(VoiceCue(onset, self._voice, "trim", trim=self._trim))

    def _end(self, n: int, sound: Segment) -> None:
        (kind, lead, fade), row, unit = self.joins[n], self._rows[n], self._units[n]
        offset, speed = float(self._notes["offset"][n]), self._speeds[n]
        if kind == "release":
            time = row["offset"] - lead * speed
            gain = self._level - self._pool.energy_at(unit, time + fade * speed / 2)
            gain = min(gain, sound.gain + _MAX_STEP_DB)
            self._move(
                offset - lead, fade, Segment(sound.clip, time, sound.shift, gain, _unlooped(row))
            )
        if self._touching[n]:
            fade = min(_TONGUE_SECONDS, _FADE_SHARE * self._lengths[n])
            self._cues.append(VoiceCue(offset - 0.8 * fade, self._voice, "stop", fade))
        elif kind == "release":
            fade = min(self._pool.silence_after[unit] / speed, 2 * _RELEASE_SECONDS)
            self._cues.append(VoiceCue(offset, self._voice, "release", fade))
        else:
            early = min(_TONGUE_SECONDS, _FADE_SHARE * self._lengths[n])
            self._cues.append(VoiceCue(offset - early, self._voice, "release", fade))

    def _move(self, time: float, fade: float, sound: Segment) -> None:
        untrimmed = sound._replace(
            gain=sound.gain - self._trim[0], shift=sound.shift - self._trim[1]
        )
        self._cues.append(VoiceCue(time, self._voice, "move", fade, untrimmed))


def _splice(
    kind: Literal["recorded", "release"], row: np.void, end: float, speed: float, length: float
) -> _Join:
    """Into the last of a recorded note's sustain, so as to reach `end` when a note is over."""
    sustain = (row["sustain_end"] - row["sustain_start"]) / speed
    fade = float(min(_SPLICE_SECONDS, _FADE_SHARE * length, max(sustain, _ATTACK_SECONDS)))
    release = float(min(max(end - row["sustain_end"], 0) / speed, _LEAD_SHARE * length))
    return _Join(kind, release + fade, fade)


def _unlooped(row: np.void) -> Sustain:
    """The mixer matches phases by a loop's period, so this loop lies beyond the note's end."""
    return Sustain(row["offset"], row["offset"] + 10, float(1 / to_hertz(row["pitch"])))


def _within_reach(shifts: Array) -> Array:
    beyond = np.ceil((abs(shifts) - _MAX_SHIFT).clip(0) / 12)
    return np.asarray(shifts - 12 * np.sign(shifts) * beyond)
