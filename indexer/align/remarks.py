"""Say in words how a recording differs from its score."""

from itertools import pairwise

import numpy as np

from smalti.base.arrays import Array, Table

NOTABLE_SECONDS = 3.0
NOTABLE_CENTS = 12.0
NOTABLE_TEMPO = 1.4
MAX_JUMPS = 6
PHRASE = 8  # notes in a row that must recur for music to count as repeated
REPEATED_SHARE = 0.7


def pitch_remarks(shift: int, tuning_cents: float) -> list[str]:
    remarks = []
    if shift:
        remark = f"{_interval(abs(shift))} {'above' if shift > 0 else 'below'} the score"
        if abs(shift) == 1:  # nothing in the sound tells old pitch from another key
            remark += f", or as written at A = {_concert_pitch(100 * shift + tuning_cents)}"
        remarks.append(remark)
    if abs(tuning_cents) >= NOTABLE_CENTS:
        remarks.append(f"tuned to A = {_concert_pitch(tuning_cents)} ({tuning_cents:+.0f} cents)")
    return remarks


def form_remarks(maps: list[Array], seconds: float, score: Table) -> list[str]:
    """`maps` has a row of heard times over a row of written ones for each passage.

    The recording lasts `seconds`.
    """
    remarks = []
    heard, written = np.sum([times[:, -1] - times[:, 0] for times in maps], axis=0)
    if heard > 0 and not 1 / NOTABLE_TEMPO < written / heard < NOTABLE_TEMPO:
        remarks.append(f"at {written / heard:.1f} times the score's tempo")
    start, end = min(times[1, 0] for times in maps), max(times[1, -1] for times in maps)
    ends = ((score["onset"].min(), start), (end, score["offset"].max()))
    unplayed = [(first, last) for first, last in ends if last - first > NOTABLE_SECONDS]
    if all(_is_repeat(score, *span) for span in unplayed):
        remarks += [f"a repeat skipped: {_span(*span)}" for span in unplayed]
    else:
        remarks.append(f"an excerpt: {_span(start, end)}")
    if maps[0][0, 0] > NOTABLE_SECONDS:
        remarks.append(f"the piece starts {_clock(maps[0][0, 0])} into the recording")
    jumps = [_jump(score, before[:, -1], after[:, 0]) for before, after in pairwise(maps)]
    remarks += jumps[:MAX_JUMPS]
    if len(jumps) > MAX_JUMPS:
        remarks.append(f"leaves the score {len(jumps) - MAX_JUMPS} more times")
    if seconds - maps[-1][0, -1] > 2 * NOTABLE_SECONDS:  # the last chord may ring a while
        remarks.append(f"the piece ends {_clock(seconds - maps[-1][0, -1])} before the recording")
    return remarks


def _jump(score: Table, left: Array, rejoined: Array) -> str:
    at, origin, goal = _clock(rejoined[0]), left[1], rejoined[1]
    if goal < origin - 1:
        return f"a repeat added at {at}: {_span(goal, origin)}"
    if goal > origin + 1:
        what = "repeat" if _is_repeat(score, origin, goal) else "passage"
        return f"a {what} skipped at {at}: {_span(origin, goal)}"
    return f"a break from {_clock(left[0])} to {at}"


def _is_repeat(score: Table, start: float, end: float) -> bool:
    """Whether this stretch of the score is written out elsewhere in it too."""

    def phrases(rows: Array) -> list[tuple[int, ...]]:
        keys = score["key"][rows].tolist()
        return [tuple(keys[at : at + PHRASE]) for at in range(len(keys) - PHRASE + 1)]

    inside = (score["onset"] >= start) & (score["onset"] < end)
    own, others = phrases(inside), set(phrases(~inside))
    return sum(phrase in others for phrase in own) > REPEATED_SHARE * len(own)


def _span(start: float, end: float) -> str:
    return f"{_clock(start)} to {_clock(end)} of the score"


def _interval(semitones: int) -> str:
    names = {1: "a semitone", 12: "an octave", 24: "two octaves"}
    return names.get(semitones, f"{semitones} semitones")


def _concert_pitch(cents: float) -> int:
    return round(440 * float(np.exp2(cents / 1200)))


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02d}"
