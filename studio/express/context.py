"""What a score says about each of its notes, as the columns that the trees ask about."""

import math
from collections.abc import Callable

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.pitch import key_name
from smalti.studio.express.narmour import STRUCTURES, structures
from smalti.studio.express.phrases import (
    around,
    bars_rounded_off,
    ending_probabilities,
    metrical_strength,
    rests_after,
    spans_of,
)

# Given a threshold: how to say that a feature is at most that, and how to say that it is more.
Words = Callable[[float], tuple[str, str]]


def _either(low: str, high: str, show: Callable[[float], str] = str) -> Words:
    return lambda threshold: (low.format(show(threshold)), high.format(show(threshold)))


def _amount(words: str, show: Callable[[float], str] = "{:.2g}".format) -> Words:
    return _either(words.format("under {}"), words.format("over {}"), show)


def _interval(where: str) -> Words:
    def words(threshold: float) -> tuple[str, str]:
        steps = math.floor(threshold) + 1 if threshold >= 0 else -math.floor(threshold)
        verb = "rise" if threshold >= 0 else "fall"
        size = f" by {steps} semitones or more" if steps > 1 else ""
        does, does_not = (
            f"the line {verb}s {where}{size}",
            f"the line does not {verb} {where}{size}",
        )
        return (does_not, does) if threshold >= 0 else (does, does_not)

    return words


def _strength(threshold: float) -> str:
    places = ("a half-beat", "a beat", "the middle of the bar", "the bar line")
    return places[min(max(int(threshold), 0), 3)]


def _group(threshold: float) -> str:
    groups = {1: "a bar", 2: "a pair of bars", 4: "a group of four bars"}
    return next((groups[bars] for bars in groups if bars > threshold), "a group of eight bars")


_PERCENT, _WHOLE = "{:.0%}".format, "{:.0f}".format
_SIGNED = "{:+.1f}".format
_ROLES = {  # a note's place in a structure, with how far off its middle note is
    "first": (1, "does not begin", "begins"),
    "middle": (0, "is not the middle of", "is the middle of"),
    "last": (-1, "does not end", "ends"),
}

FEATURES: dict[str, Words] = {
    "beats": _amount("its value is {} beats"),
    "seconds": _amount("it lasts {} s"),
    "rest": _amount("the rest after it is {} beats"),
    "strength": _either(
        "it falls on a weaker place than {}", "it falls on a place as strong as {}", _strength
    ),
    "key": _either(
        "it is {} or lower", "it is above {}", lambda key: key_name(min(max(int(key), 0), 127))
    ),
    "height": _amount("its height against the whole melody is {} semitones", _SIGNED),
    "peak": _amount("its height against the notes around it is {} semitones", _SIGNED),
    "interval_before": _interval("to it"),
    "interval_after": _interval("from it"),
    "leap_before": _amount("it is {} semitones from the note before", "{:.1f}".format),
    "leap_after": _amount("the next note is {} semitones away", "{:.1f}".format),
    "length_before": _amount("the note before is {} times as long"),
    "length_after": _amount("the next note is {} times as long"),
    "tempo": _amount("the tempo is {} beats a minute", _WHOLE),
    "ends_phrase": _amount("it is {} likely to end a phrase", _PERCENT),
    "begins_phrase": _amount("it is {} likely to begin a phrase", _PERCENT),
    "before_ending": _amount("the next note is {} likely to end a phrase", _PERCENT),
    "rounds_off": _either("it does not complete {}", "it completes {}", _group),
    "in_phrase": _amount("it is {} of the way through its phrase", _PERCENT),
    "in_piece": _amount("it is {} of the way through the piece", _PERCENT),
    "bars_left": _amount("the piece has {} bars to go"),
    **{
        f"{role}_of_{name}": _either(f"it {no} {words}", f"it {yes} {words}")
        for name, words in STRUCTURES.items()
        for role, (_, no, yes) in _ROLES.items()
    },
}


def tempo_of(melody: Table) -> float:
    """The usual beats a minute on the score's clock."""
    seconds = melody["written_offset"] - melody["written_onset"]
    return float(60 * np.median(melody["beats"].clip(1e-3) / seconds.clip(1e-3)))


def context_of(melody: Table, pace: float) -> Array:
    """WRITTEN rows by FEATURES. `pace` is the seconds played for each that is written."""
    keys, spans, beats = melody["key"].astype(float), spans_of(melody), melody["beat"]
    endings = ending_probabilities(melody)
    before, after = np.diff(keys, prepend=keys[0]), np.diff(keys, append=keys[-1])
    columns = {
        "beats": spans - rests_after(melody),
        "seconds": pace * (melody["written_offset"] - melody["written_onset"]),
        "rest": rests_after(melody),
        "strength": metrical_strength(melody),
        "key": keys,
        "height": keys - keys.mean(),
        "peak": keys - around(keys, 4).mean(axis=1),
        "interval_before": before,
        "interval_after": after,
        "leap_before": abs(before),
        "leap_after": abs(after),
        "length_before": np.append(spans[0], spans[:-1]) / spans,
        "length_after": np.append(spans[1:], spans[-1]) / spans,
        "tempo": np.full(len(keys), tempo_of(melody) / pace),
        "ends_phrase": endings,
        "begins_phrase": np.append(1, endings[:-1]),
        "before_ending": np.append(endings[1:], 0),
        "rounds_off": bars_rounded_off(melody),
        "in_phrase": _place_in_phrase(beats, endings),
        "in_piece": (beats - beats[0]) / max(beats[-1] - beats[0], 1e-3),
        "bars_left": (beats[-1] - beats) / melody["bar_beats"].clip(0.25),
    }
    middles = np.array(["", *structures(melody["key"].tolist()), ""])
    for name in STRUCTURES:
        for role, (step, _, _) in _ROLES.items():
            columns[f"{role}_of_{name}"] = middles[1 + step : 1 + step + len(keys)] == name
    # Rounding keeps a tree from telling one value from itself by the ticks of a file.
    return np.column_stack([columns[name] for name in FEATURES]).round(2).astype(np.float32)


def _place_in_phrase(beats: Array, endings: Array) -> Array:
    """From 0 on its first note to 1 on its last."""
    lasts = np.union1d(np.flatnonzero(endings > 0.5), [len(beats) - 1])
    phrase = np.searchsorted(lasts, np.arange(len(beats)))
    start, end = beats[np.append(0, lasts[:-1] + 1)][phrase], beats[lasts][phrase]
    place: Array = (beats - start + 1e-6) / (end - start + 1e-6)
    return place
