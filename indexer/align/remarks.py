"""Say in words how a recording differs from its score."""

from itertools import pairwise

import numpy as np

from smalti.corpus.arrays import Array

NOTABLE_SECONDS = 3.0
NOTABLE_CENTS = 12.0
NOTABLE_TEMPO = 1.4
MOST_JUMPS = 6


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


def form_remarks(maps: list[Array], seconds: float, first: float, last: float) -> list[str]:
    """`maps` has a row of heard times over a row of written ones for each passage.

    The recording lasts `seconds`, and the score's notes run from `first` to `last`.
    """
    remarks = []
    heard, written = np.sum([times[:, -1] - times[:, 0] for times in maps], axis=0)
    if heard > 0 and not 1 / NOTABLE_TEMPO < written / heard < NOTABLE_TEMPO:
        remarks.append(f"at {written / heard:.1f} times the score's tempo")
    start, end = min(times[1, 0] for times in maps), max(times[1, -1] for times in maps)
    if max(start - first, last - end) > NOTABLE_SECONDS:
        remarks.append(f"an excerpt: {_clock(start)} to {_clock(end)} of the score")
    if maps[0][0, 0] > NOTABLE_SECONDS:
        remarks.append(f"the piece starts {_clock(maps[0][0, 0])} into the recording")
    jumps = [_jump(before[:, -1], after[:, 0]) for before, after in pairwise(maps)]
    remarks += jumps[:MOST_JUMPS]
    if len(jumps) > MOST_JUMPS:
        remarks.append(f"leaves the score {len(jumps) - MOST_JUMPS} more times")
    if seconds - maps[-1][0, -1] > 2 * NOTABLE_SECONDS:  # the last chord may ring a while
        remarks.append(f"the piece ends {_clock(seconds - maps[-1][0, -1])} before the recording")
    return remarks


def _jump(left: Array, rejoined: Array) -> str:
    at, origin, goal = _clock(rejoined[0]), _clock(left[1]), _clock(rejoined[1])
    if rejoined[1] < left[1] - 1:
        return f"a repeat added at {at}: goes back from {origin} to {goal} of the score"
    if rejoined[1] > left[1] + 1:
        return f"a repeat or passage skipped at {at}: {origin} to {goal} of the score"
    return f"a break from {_clock(left[0])} to {at}"


def _interval(semitones: int) -> str:
    names = {1: "a semitone", 12: "an octave", 24: "two octaves"}
    return names.get(semitones, f"{semitones} semitones")


def _concert_pitch(cents: float) -> int:
    return round(440 * float(np.exp2(cents / 1200)))


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02d}"
