"""What a score says about each of its notes, as the columns that the trees ask about."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smalti.corpus.arrays import Array, Table
from smalti.corpus.pitch import key_name
from smalti.studio.express.narmour import STRUCTURES, structures
from smalti.studio.express.phrases import (
    around,
    bars_rounded_off,
    ending_chances,
    metrical_strength,
    rests_after,
    spans_of,
)


class Feature(NamedTuple):
    """How to say that it is at most a threshold, and that it is more. `{}` is the threshold."""

    low: str
    high: str
    show: Callable[[float], str] = "{:.2g}".format


def _interval(other: str, verb: str) -> Feature:
    """Of the semitones up from another note to this, or from this to another."""

    def show(threshold: float) -> str:
        steps = int(np.floor(threshold)) + 1
        size = f"{abs(steps)} semitone{'s' * (abs(steps) > 1)} {'up' if steps > 0 else 'down'}"
        return size if steps else "the same pitch"

    return Feature(f"{other} {verb} lower than {{}}", f"{other} {verb} {{}} or higher", show)


def _amount(words: str, show: Callable[[float], str] = "{:.2g}".format) -> Feature:
    return Feature(words.replace("{}", "under {}"), words.replace("{}", "over {}"), show)


def _strength(threshold: float) -> str:
    return ("a half-beat", "a beat", "the middle of the bar", "the bar line")[
        min(max(int(threshold), 0), 3)
    ]


def _group(threshold: float) -> str:
    return str(next((bars for bars in (1, 2, 4) if bars > threshold), 8))


_PERCENT, _WHOLE = "{:.0%}".format, "{:.0f}".format
_SIGNED = "{:+.1f}".format
_ROLES = {  # a note's place in a structure, with how far off its middle note is
    "first": (1, "does not begin", "begins"),
    "middle": (0, "is not the middle of", "is the middle of"),
    "last": (-1, "does not end", "ends"),
}

FEATURES = {
    "beats": _amount("its value is {} beats"),
    "seconds": _amount("it lasts {} s"),
    "rest": _amount("the rest after it is {} beats"),
    "strength": Feature(
        "it falls on a weaker place than {}", "it falls on {} or a stronger place", _strength
    ),
    "key": Feature(
        "it is {} or lower", "it is above {}", lambda key: key_name(min(max(int(key), 0), 127))
    ),
    "height": _amount("its height against the whole melody is {} semitones", _SIGNED),
    "peak": _amount("its height against the notes around it is {} semitones", _SIGNED),
    "interval_before": _interval("from the note before, it", "goes"),
    "interval_after": _interval("the next note", "goes"),
    "leap_before": _amount("it is {} semitones from the note before", "{:.1f}".format),
    "leap_after": _amount("the next note is {} semitones away", "{:.1f}".format),
    "length_before": _amount("the note before is {} times as long"),
    "length_after": _amount("the next note is {} times as long"),
    "tempo": _amount("the tempo is {} beats a minute", _WHOLE),
    "ends_phrase": _amount("it is {} likely to end a phrase", _PERCENT),
    "begins_phrase": _amount("it is {} likely to begin a phrase", _PERCENT),
    "before_ending": _amount("the next note is {} likely to end a phrase", _PERCENT),
    "rounds_off": Feature(
        "it does not complete a {}-bar group", "it completes a {}-bar group", _group
    ),
    "in_phrase": _amount("it is {} of the way through its phrase", _PERCENT),
    "in_piece": _amount("it is {} of the way through the piece", _PERCENT),
    "bars_left": _amount("the piece has {} bars to go"),
    **{
        f"{role}_of_{name}": Feature(f"it {no} {words}", f"it {yes} {words}")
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
    endings = ending_chances(melody)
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
