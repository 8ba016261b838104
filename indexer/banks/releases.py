"""Give each release sample the keys on which it sounds."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from smalti.indexer.banks.detector import CLEAR
from smalti.indexer.banks.labels import NAME, NUMBER
from smalti.indexer.banks.layers import settle_layers
from smalti.indexer.banks.sample import BankSample

_PIANO_KEYS, _BELOW_PIANO = 88, 20


def lay_out_releases(releases: Sequence[BankSample], notes: Sequence[BankSample]) -> None:
    """For files with no map. Each has the keys nearest its pitch or, with none, all of them."""
    pitches = _pitches(releases, notes)
    keys = sorted({round(pitch) for pitch in pitches.values()})
    for sample in releases:
        low, high, pitch = 0, 127, pitches.get(sample)
        if pitch is not None:
            place = keys.index(round(pitch))
            low = (keys[place - 1] + keys[place]) // 2 + 1 if place else 0
            high = (keys[place] + keys[place + 1]) // 2 if place + 1 < len(keys) else 127
            sample.regions["shift"], sample.regions["tracking"] = low - pitch, 1
        sample.regions["low_key"], sample.regions["high_key"] = low, high
    sample_decay = float(np.median([note.note["decay"] for note in notes]))
    for sample in releases:
        sample.regions["fade"] = sample_decay / 2  # a damper makes some noise on a still string too
    settle_layers(releases, lambda sample: sample.regions["low_key"][0])


def _pitches(
    releases: Sequence[BankSample], notes: Sequence[BankSample]
) -> dict[BankSample, float]:
    """Too brief to measure, they are taken to be named as the notes are."""
    offsets, known = defaultdict(list), {}
    for note in notes:
        for label, named in note.stated_pitches.items():
            offsets[label].append(note.note["pitch"] - named)
            known[label, round(named)] = float(note.note["pitch"])
    shifts = {label: round(np.median(own)) for label, own in offsets.items() if np.std(own) < 1}
    counted = [sample.stated_pitches.get(f"{NUMBER} 0", 0) for sample in releases]
    found = {}
    for sample, number in zip(releases, counted, strict=True):
        stated = sample.stated_pitches
        labels = sorted(stated.keys() & shifts.keys(), key=lambda label: not label.startswith(NAME))
        if labels:
            own = stated[labels[0]]
            found[sample] = known.get((labels[0], round(own)), own + shifts[labels[0]])
        elif sorted(counted) == list(range(1, _PIANO_KEYS + 1)):
            found[sample] = number + _BELOW_PIANO
        elif sample.clarity >= CLEAR:
            found[sample] = sample.measured_pitch
    return {sample: min(max(pitch, 0), 127) for sample, pitch in found.items()}
