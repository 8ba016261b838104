"""Sort samples into velocity layers, and the takes of each layer into a round robin."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import PurePosixPath

import numpy as np

from smalti.corpus.tables import USUAL_DYNAMIC
from smalti.indexer.banks.labels import layer_number, marked_dynamic
from smalti.indexer.banks.sample import BankSample

_SOFTEST_LAYER, _LOUDEST_LAYER = 0.25, 0.9
_DYNAMIC_RANGE_DB = 40.0
_BRIGHTNESS_DB = 12.0  # what an octave of it counts for: layers are often normalized
_TAKES_DB = 4.0  # the takes of one layer lie within this
_COUNTED_LAYERS, _CHANCE_STEPS = 0.55, 4  # takes have no trend, but a few may have one by chance
_MOST_LAYERS = 32  # a larger number in a name is a velocity


def settle_layers(
    samples: Sequence[BankSample],
    place_of: Callable[[BankSample], Hashable],
    *,
    apart: bool = False,
) -> None:
    """For files with no map. Samples are played for one another if they have the same place.

    If `apart`, each place has layers of its own, as each drum has.
    """
    places = defaultdict(list)
    for sample in sorted(samples, key=_numbers):
        places[place_of(sample)].append(sample)
    shared, trend = {} if apart else _named_dynamics(samples), _trend(places.values())
    for own in places.values():
        named = _named_dynamics(own) if apart else shared
        if len(set(named.values())) > 1:
            _give_layers(own, named)
        elif abs(trend) > _COUNTED_LAYERS and len(own) > 1:
            levels = np.linspace(_SOFTEST_LAYER, _LOUDEST_LAYER, len(own)).tolist()
            _give_layers(own, dict(zip(own, sorted(levels, reverse=trend < 0), strict=True)))
        else:
            _layer_by_effort(own, named)
        turns = Counter[int]()
        for sample in own:
            turns[low := int(sample.regions["low_velocity"][0])] += 1
            sample.regions["turn"] = turns[low]


def _trend(places: Iterable[Sequence[BankSample]]) -> float:
    """From -1 to 1: how surely the files grow stronger as their bare numbers go up."""
    steps = [_effort(b) - _effort(a) for own in places for a, b in itertools.pairwise(own)]
    return float(np.sum(np.sign(steps)) / (len(steps) + _CHANCE_STEPS))


def _effort(sample: BankSample) -> float:
    return float(sample.note["loudness"] + _BRIGHTNESS_DB * np.log2(sample.note["brightness"] + 1))


def _named_dynamics(samples: Sequence[BankSample]) -> dict[BankSample, float]:
    """Nothing, unless the names tell layers apart or the folders are named for them."""
    for text in (lambda s: s.stem, lambda s: PurePosixPath(s.recording.sound_set).name):
        marks = {sample: marked_dynamic(text(sample)) for sample in samples}
        if len(set(marks.values()) - {None}) > 1:
            return {sample: mark or USUAL_DYNAMIC for sample, mark in marks.items()}
        layers = {sample: layer_number(text(sample)) for sample in samples}
        if len(numbers := sorted({n for n in layers.values() if n is not None})) > 1:
            levels = np.linspace(_SOFTEST_LAYER, _LOUDEST_LAYER, len(numbers))
            if _MOST_LAYERS < numbers[-1] < 128:
                levels = np.array(numbers) / 127
            known = dict(zip(numbers, levels.tolist(), strict=True))
            return {s: USUAL_DYNAMIC if n is None else known[n] for s, n in layers.items()}
    return {s: mark for s, mark in marks.items() if mark} if all(marks.values()) else {}


def _layer_by_effort(samples: Sequence[BankSample], named: dict[BankSample, float]) -> None:
    """By how much louder and brighter each is than the others of its place."""
    efforts = {sample: _effort(sample) for sample in samples}
    usual, softest, layers = np.mean(list(efforts.values())), -np.inf, {}
    for sample in sorted(samples, key=efforts.__getitem__):
        softest = efforts[sample] if efforts[sample] > softest + _TAKES_DB else softest
        layers[sample] = softest
    if len(ranks := sorted(set(layers.values()))) > 1 and not named:
        levels = np.linspace(_SOFTEST_LAYER, _LOUDEST_LAYER, len(ranks))
        _give_layers(samples, {sample: levels[ranks.index(own)] for sample, own in layers.items()})
    for sample in samples:
        dynamic = USUAL_DYNAMIC + (efforts[sample] - usual) / _DYNAMIC_RANGE_DB
        sample.note["dynamic"] = named.get(sample, np.clip(dynamic, 0, 1))


def _give_layers(samples: Sequence[BankSample], dynamics: dict[BankSample, float]) -> None:
    """Each layer reaches half way to the next."""
    levels = sorted(set(dynamics.values()))
    tops = [int(127 * (one + other) / 2) for one, other in itertools.pairwise(levels)]
    for sample in samples:
        rank, sample.note["dynamic"] = levels.index(dynamics[sample]), dynamics[sample]
        if tops:
            sample.regions["low_velocity"] = [0, *tops][rank] + 1
            sample.regions["high_velocity"] = [*tops, 127][rank]


def _numbers(sample: BankSample) -> list[int]:
    """So that take 10 comes after take 9."""
    return [int(digits) for digits in re.findall(r"\d{1,9}", sample.recording.name)]
