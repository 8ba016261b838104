"""Lay out a drum kit that has no map, and balance any kit."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from smalti.indexer.banks.labels import NAME, plain_words
from smalti.indexer.banks.layers import settle_layers
from smalti.indexer.banks.sample import BankSample
from smalti.score.drums import CLOSED_HAT, OPEN_HAT, PEDAL_HAT, TOMS, kindred

_FREE_KEYS = (*range(82, 128), *range(34, -1, -1))  # outside General MIDI's
_STATED_KEYS = range(21, 109)
_TOMS_BY_COUNT = ((45,), (43, 47), (43, 47, 50), (41, 45, 47, 50), (41, 43, 45, 47, 50), TOMS)
_SAME_TOM_SEMITONES = 1.5
_MAX_LIFT_DB = 24.0  # of a soft layer, to meet the velocity curve
_ACCENT_DB = 3.0  # by which the loudest drum stands over a note
_HAT_GROUP = 1 << 62


def lay_out_kit(samples: Sequence[BankSample]) -> None:
    """On the keys that the files give, or else on General MIDI's by name."""
    keys = _stated_keys(samples) or _named_keys(samples)
    for sample in samples:
        sample.regions["low_key"] = sample.regions["high_key"] = keys.get(sample, -1)
    settle_layers(samples, lambda sample: (keys.get(sample), sample.label.microphone), apart=True)


def choke_hats(samples: Sequence[BankSample]) -> None:
    """A closed hi-hat stops the open one, unless a map has chokes of its own."""
    if not any(sample.regions["off_by"].any() for sample in samples):
        for sample in samples:
            sample.regions["groups"] = _HAT_GROUP * (
                sample.label.drum_key in (CLOSED_HAT, PEDAL_HAT)
            )
            sample.regions["off_by"] = _HAT_GROUP * (sample.label.drum_key == OPEN_HAT)


def balance_kit(samples: Sequence[BankSample]) -> None:
    """The drums keep their recorded balance, while velocity moves each smoothly through its layers.

    Each region's `level` is its map's gain until then.
    """
    rows = [(row, float(s.note["loudness"] + row["level"])) for s in samples for row in s.regions]
    layers: dict[tuple[int, int], dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row, level in rows:
        layers[row["low_key"], row["high_velocity"]][row["microphone"]].append(level)
    levels = {place: max(map(np.mean, own.values())) for place, own in layers.items()}
    tops = {key: levels[key, velocity] for key, velocity in sorted(levels)}
    for row, _ in rows:
        lift = tops[row["low_key"]] - levels[row["low_key"], row["high_velocity"]]
        row["level"] = max(tops.values()) - _ACCENT_DB - min(lift, _MAX_LIFT_DB) - row["level"]


def _drum(sample: BankSample) -> str:
    return sample.label.drum or " ".join(plain_words(sample.stem))


def _stated_keys(samples: Sequence[BankSample]) -> dict[BankSample, int]:
    """By a number or a note that is the same for one drum's files, and differs between drums."""
    for label in sorted(
        {label for sample in samples for label in sample.stated_pitches}, reverse=True
    ):
        keys = {s: round(s.stated_pitches[label]) for s in samples if label in s.stated_pitches}
        pairs = {(key, _drum(sample)) for sample, key in keys.items()}
        count, drums = len(set(keys.values())), len({drum for _, drum in pairs})
        is_layout = 1 < count == len(pairs) <= 2 * drums + 2 and len(keys) > 0.8 * len(samples)
        if is_layout and all(key in _STATED_KEYS for key in keys.values()):
            octaves = (0, 12, -12) if label.startswith(NAME) else (0,)  # C1 may be key 24 or 36
            shift = max(
                octaves, key=lambda n: sum(k + n == s.label.drum_key for s, k in keys.items())
            )
            stated = {sample: key + shift for sample, key in keys.items()}
            return stated | _named_keys(
                [s for s in samples if s not in stated], set(stated.values())
            )
    return {}


def _named_keys(
    samples: Sequence[BankSample], taken: set[int] | None = None
) -> dict[BankSample, int]:
    """The drum with the plainest name has the key. Others have one of its kind, or a free one."""
    taken, drums = set(taken or ()), defaultdict(list)
    toms = _toms([sample for sample in samples if sample.label.drum_key in TOMS])
    for sample in samples:
        drums[toms.get(sample) or (sample.label.drum_key, _drum(sample))].append(sample)
    keys: dict[BankSample, int] = {}
    waiting = sorted(drums, key=lambda drum: (len(drum[1].split()), -len(drums[drum])))
    for choices in (lambda key: [key], _of_its_kind, lambda key: _FREE_KEYS):
        for drum in list(waiting):
            key = next((key for key in choices(drum[0]) if key >= 0 and key not in taken), None)
            if key is not None:
                taken.add(key)
                waiting.remove(drum)
                keys |= dict.fromkeys(drums[drum], key)
    return keys


def _of_its_kind(key: int) -> list[int]:
    """A second closed hat is no pedal hat, and a second crash no splash."""
    return [other for other in kindred(key) if other not in (CLOSED_HAT, PEDAL_HAT, 52, 53, 55)]


def _toms(samples: Sequence[BankSample]) -> dict[BankSample, tuple[int, str]]:
    """Names tell toms apart in too many ways, so their keys go by their pitches."""

    def pitch(sample: BankSample) -> float:
        return min(sample.partials[:2], default=sample.measured_pitch)

    named = defaultdict(list)
    for sample in samples:
        named[_drum(sample), _tom_number(sample)].append(sample)
    toms: list[list[BankSample]] = []
    for own in sorted(named.values(), key=lambda own: np.median([*map(pitch, own)])):
        apart = (
            np.median([*map(pitch, own)]) - np.median([*map(pitch, toms[-1])]) if toms else np.inf
        )
        if apart < _SAME_TOM_SEMITONES and _drum(own[0]) == _drum(toms[-1][0]):
            toms[-1] += own
        else:
            toms.append(own)
    keys = _TOMS_BY_COUNT[min(len(toms), len(TOMS)) - 1]
    return {
        s: (keys[n] if n < len(keys) else -1, f"tom{n}") for n, own in enumerate(toms) for s in own
    }


def _tom_number(sample: BankSample) -> float | None:
    """Its size or its place, if the first number in its name is that and not a take's."""
    numbers = [
        value for label, value in sample.stated_pitches.items() if label.startswith("number")
    ]
    return numbers[-1] if numbers else None
