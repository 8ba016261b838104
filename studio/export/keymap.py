"""Decide which keys of an instrument are sampled, and which recorded sounds play them."""

import itertools
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.daemon.engine.selection.catalog import BRIGHTNESS, NO_KEY, Catalog
from smalti.daemon.engine.selection.chooser import Chooser
from smalti.daemon.engine.selection.costs import NoteRequest
from smalti.daemon.engine.selection.regions import RegionMap
from smalti.presets.schema import LayerSettings, SoundSet, Weights
from smalti.studio.export.library import Choke, KeyRange, VelocityLayer

LAYERS = (VelocityLayer(1, 55, 40), VelocityLayer(56, 100, 80), VelocityLayer(101, 127, 114))
ANY_VELOCITY = VelocityLayer(1, 127, 80)
ROUND_ROBINS = 2

_BEYOND_KEYS = 7  # to each side of the recorded range
_ROOTS_APART = 3  # at most, so that a player shifts no sample by more than a semitone
_USABLE = 0.3  # of the best quality: a poorer note may be a wrong one, so it extends no range
_PITCHED_SHARE = 0.25
_LOWEST_HIT, _HIT_KEYS = 36, 61


class Slot(NamedTuple):
    keys: KeyRange
    layer: VelocityLayer
    sounds: list[int]  # of the catalog, one for each round robin
    trim_db: float = 0.0  # a drum's place in the balance of its kit
    choke: Choke = Choke()


class Keymap(NamedTuple):
    slots: list[Slot]
    one_shot: bool = False


def plan_keymap(catalog: Catalog, instrument: int, seed: int) -> Keymap:
    """It has no slots if the instrument has no sounds."""
    own = catalog.sounds_of(instrument)
    if instrument in catalog.drums:
        return Keymap(list(_drums(catalog, own, catalog.drums[instrument])), one_shot=True)
    recorded = own[catalog.sounds["moved"][own] == 0]
    pitched = recorded[catalog.sounds["key"][recorded] < NO_KEY]
    if len(pitched) <= _PITCHED_SHARE * len(recorded):
        return Keymap(list(_hits(catalog, recorded)), one_shot=True)
    decays = catalog.sounds["decay"] > 0
    is_struck = bool(decays[pitched].mean() > 0.5)
    # A key that dies away among keys that hold would be a hole. With no clip it is never chosen.
    catalog.sounds["clip"][own[decays[own] != is_struck]] = -1
    notes = catalog.sounds[pitched[decays[pitched] == is_struck]]
    keys = np.unique(notes["key"][notes["quality"] >= _USABLE * notes["quality"].max()])
    # Struck notes make long samples, so neighbours share one.
    ranges = key_ranges(keys.tolist(), _ROOTS_APART if is_struck else 1)
    rng = random.Random(f"{seed} {instrument}")
    return Keymap(
        [
            Slot(keys, layer, _takes(catalog, instrument, keys.root, layer, rng))
            for keys, layer in itertools.product(ranges, LAYERS)
        ]
    )


def key_ranges(recorded: list[int], least_apart: int) -> list[KeyRange]:
    """Ranges with no gap between them. Their roots are recorded keys wherever they can be."""
    lowest, highest = max(recorded[0] - _BEYOND_KEYS, 0), min(recorded[-1] + _BEYOND_KEYS, 127)
    roots = sorted({max(key, 0) for key in range(recorded[0], lowest - 2, -_ROOTS_APART)})
    while roots[-1] < max(highest - 1, recorded[-1]):
        near = range(roots[-1] + least_apart, roots[-1] + _ROOTS_APART + 1)
        roots.append(min(next((key for key in near if key in recorded), near[-1]), highest))
    tops = [(one + other) // 2 for one, other in itertools.pairwise(roots)]
    lows = [lowest, *(top + 1 for top in tops)]
    return [KeyRange(*row) for row in zip(lows, roots, [*tops, highest], strict=True)]


def _takes(
    catalog: Catalog, instrument: int, key: int, layer: VelocityLayer, rng: random.Random
) -> list[int]:
    """What the engine would play if this key were struck again and again, and no other."""
    sets = {name: SoundSet() for name in catalog.corpus.sound_sets}
    chooser = Chooser(catalog, LayerSettings(sets=sets, weights=Weights(follow=0)), rng)
    request = NoteRequest(key, float(key), layer.usual / 127, instrument=instrument)
    takes = []
    for _ in range(ROUND_ROBINS):
        takes += chooser.cover([request]).sounds
        chooser.use(takes[-1:])
    return list(dict.fromkeys(takes))


def _drums(catalog: Catalog, sounds: Array, kit: RegionMap) -> Iterator[Slot]:
    """A kit keeps its keys, layers, takes, balance and chokes, with one microphone a drum."""
    numbers = dict(zip(catalog.sounds["recording"][sounds].tolist(), sounds.tolist(), strict=True))
    for key, microphones in sorted(kit.keys.items()):
        for (low, high), takes in sorted(microphones[min(microphones)].items()):
            layer = VelocityLayer(low, high, (low + high) // 2)
            own, first = [numbers[take.recording] for take in takes], takes[0]
            trim = float(catalog.sounds["loudness"][own].mean() - first.level)
            choke = Choke(first.groups.bit_length(), first.off_by.bit_length())
            yield Slot(KeyRange(key, key, key), layer, own, trim, choke)


def _hits(catalog: Catalog, sounds: Array) -> Iterator[Slot]:
    """Sound with no pitch lies along the keys from dark to bright, as it does in the engine."""
    ranked = sounds[np.argsort(catalog.sounds["descriptors"][sounds, BRIGHTNESS], kind="stable")]
    shares = np.array_split(ranked, min(len(ranked), _HIT_KEYS)) if len(ranked) else []
    for key, share in enumerate(shares, _LOWEST_HIT):
        loudest = share[np.argsort(-catalog.sounds["loudness"][share], kind="stable")]
        yield Slot(KeyRange(key, key, key), ANY_VELOCITY, loudest[:ROUND_ROBINS].tolist())
