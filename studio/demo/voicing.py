"""Write a lead sheet out in four parts, by the rules that a harmony class would mark it by."""

import bisect
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Table
from smalti.dsp.pitch import parse_key
from smalti.score.model import SCORE_NOTE
from smalti.studio.demo.tunes import Entry, Tune, entries, phrase_edges

PARTS = ("Violin", "Clarinet", "Horn", "Cello")
PROGRAMS = (40, 71, 60, 42)  # in General MIDI, from 0

_QUALITIES = {  # root, third or what stands for it, fifth, seventh
    "": (0, 4, 7),
    "m": (0, 3, 7),
    "sus4": (0, 5, 7),
    "7": (0, 4, 7, 10),
    "m7": (0, 3, 7, 10),
    "maj7": (0, 4, 7, 11),
    "m7b5": (0, 3, 6, 10),
    "dim7": (0, 3, 6, 9),
}
_ALTO, _TENOR, _BASS = range(55, 77), range(48, 70), range(36, 58)

Voicing = tuple[int, int, int]  # alto, tenor, bass


class _Harmony(NamedTuple):
    classes: tuple[int, ...]
    bass: int
    melody: tuple[int, ...]  # the keys of the tune above it
    leaning: tuple[int, ...]  # classes that must fall by a step: a seventh or a suspension


def arrange(tune: Tune, shift: int = 0) -> Table:
    """The notes of all four parts in strict time, `shift` semitones from the written key."""
    melody, harmony = list(entries(tune.melody)), list(entries(tune.harmony))
    rows = [(0, _key(note.symbol) + shift, note.beat, note.beats) for note in melody]
    voicings = _smoothest([_chord(entry, melody, shift) for entry in harmony])
    for part, keys in enumerate(zip(*voicings, strict=True), 1):
        rows += [(part, *note) for note in _tied(keys, harmony, phrase_edges(tune))]
    return _written(tune, rows)


def hand_round(tune: Tune) -> Table:
    """The melody alone in strict time, with a phrase for each part from the lowest up."""
    edges = phrase_edges(tune)
    rows = [
        (len(PARTS) - bisect.bisect(edges, note.beat), _key(note.symbol), note.beat, note.beats)
        for note in entries(tune.melody)
    ]
    return _written(tune, rows)


def _written(tune: Tune, rows: Sequence[tuple[int, int, float, float]]) -> Table:
    """Each row is a note's part, key, beat and beats."""
    notes = np.zeros(len(rows), SCORE_NOTE)
    notes["part"], notes["key"], notes["beat"], notes["beats"] = zip(*rows, strict=True)
    notes["channel"], notes["velocity"] = notes["part"], 80
    notes["bar_beat"], notes["bar_beats"] = notes["beat"] % tune.bar_beats, tune.bar_beats
    notes["onset"] = notes["beat"] * 60 / tune.tempo
    notes["release"] = notes["offset"] = (notes["beat"] + notes["beats"]) * 60 / tune.tempo
    return np.sort(notes, order=["onset", "key"])


def _key(name: str) -> int:
    key = parse_key(name)
    assert key is not None, name
    return key


def _chord(entry: Entry, melody: Sequence[Entry], shift: int) -> _Harmony:
    symbol = re.fullmatch(r"([A-G][#b]?)(\w*)/?(.*)", entry.symbol)
    assert symbol, entry.symbol
    root, bass = (_key(f"{name or symbol[1]}4") + shift for name in (symbol[1], symbol[3]))
    classes = tuple((root + step) % 12 for step in _QUALITIES[symbol[2]])
    above = (n for n in melody if entry.beat - n.beats < n.beat < entry.beat + entry.beats)
    leaning = classes[1:2] if symbol[2] == "sus4" else classes[3:]
    return _Harmony(classes, bass % 12, tuple(_key(n.symbol) + shift for n in above), leaning)


def _smoothest(chords: Sequence[_Harmony]) -> list[Voicing]:
    """The voicings with the fewest faults in all, by dynamic programming."""
    paths = [(_spacing_faults(chords[0], v), [v]) for v in _voicings(chords[0])]
    for before, chord in itertools.pairwise(chords):
        paths = [
            min(
                (cost + own + _motion_faults(before, path[-1], chord, voicing), [*path, voicing])
                for cost, path in paths
            )
            for voicing, own in ((v, _spacing_faults(chord, v)) for v in _voicings(chord))
        ]
    return min(paths)[1]


def _voicings(chord: _Harmony) -> list[Voicing]:
    altos = [key for key in _ALTO if key % 12 in chord.classes and key < min(chord.melody)]
    tenors = [key for key in _TENOR if key % 12 in chord.classes]
    basses = [key for key in _BASS if key % 12 == chord.bass]
    return [(a, t, b) for a, t, b in itertools.product(altos, tenors, basses) if a > t > b]


def _spacing_faults(chord: _Harmony, voicing: Voicing) -> float:
    alto, tenor, bass = voicing
    held = [key % 12 for key in (chord.melody[0], *voicing)]
    missing = sum(w for c, w in zip(chord.classes, (20, 20, 5, 14), strict=False) if c not in held)
    doubled = 3 * (held.count(chord.classes[1]) > 1) + sum(
        10 for leaning in chord.leaning if held.count(leaning) > 1
    )
    gaps = max(chord.melody[0] - alto - 12, 0) + max(alto - tenor - 12, 0)
    muddy = 4 * (tenor - bass < 7 and bass < 46)
    return missing + doubled + gaps + muddy + 0.1 * abs(bass - 45)


def _motion_faults(before: _Harmony, old: Voicing, chord: _Harmony, new: Voicing) -> float:
    moves = list(zip((before.melody[-1], *old), (chord.melody[0], *new), strict=True))
    parallels = sum(
        high != next_high and (high - low) % 12 == (next_high - next_low) % 12 in (0, 7)
        for (high, next_high), (low, next_low) in itertools.combinations(moves, 2)
    )
    unresolved = sum(a % 12 in before.leaning and not 0 <= a - b <= 2 for a, b in moves[1:])
    inner = sum(abs(a - b) + max(abs(a - b) - 4, 0) for a, b in moves[1:3])
    return 30 * parallels + 10 * unresolved + 0.7 * inner + 0.4 * abs(old[2] - new[2])


def _tied(
    keys: Sequence[int], harmony: Sequence[Entry], edges: Sequence[float]
) -> list[tuple[int, float, float]]:
    """Key, beat and beats of a part's notes. A key that two chords share is held through."""
    notes: list[tuple[int, float, float]] = []
    for key, chord in zip(keys, harmony, strict=True):
        if notes and notes[-1][0] == key and notes[-1][2] < 4 and chord.beat not in edges:
            notes[-1] = (key, notes[-1][1], notes[-1][2] + chord.beats)
        else:
            notes.append((key, chord.beat, chord.beats))
    return notes
