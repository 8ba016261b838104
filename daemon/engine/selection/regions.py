"""A kit's drums, or an instrument's release samples, by key and velocity."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import Role


class Region(NamedTuple):
    """A row of `corpus.tables.REGION`."""

    recording: int
    note: int
    role: int
    hold: int
    low_key: int
    high_key: int
    low_velocity: int
    high_velocity: int
    turn: int
    microphone: int
    shift: float
    tracking: float
    level: float
    fade: float
    groups: int
    off_by: int

    @property
    def velocities(self) -> tuple[int, int]:
        return self.low_velocity or 1, self.high_velocity or 127

    def shift_at(self, pitch: float) -> float:
        return self.shift + self.tracking * (pitch - self.low_key)


class RegionMap:
    def __init__(self, regions: Iterable[Region]) -> None:
        # By key, then microphone, then layer, each in the order of its round robin.
        self.keys: dict[int, dict[int, dict[tuple[int, int], list[Region]]]] = {}
        for region in sorted(regions, key=lambda region: (region.turn, region.recording)):
            for key in range(region.low_key, region.high_key + 1):
                layers = self.keys.setdefault(key, {}).setdefault(region.microphone, {})
                layers.setdefault(region.velocities, []).append(region)

    def pick(self, key: int, velocity: int, turns: Counter[Hashable]) -> list[Region]:
        """One for each microphone, from the nearest layer. `turns` is the caller's memory."""
        picked = []
        for microphone, layers in self.keys.get(key, {}).items():
            layer = min(layers, key=lambda ends: max(ends[0] - velocity, velocity - ends[1], 0))
            place = (self, key, microphone, layer)
            picked.append(layers[layer][turns[place] % len(layers[layer])])
            turns[place] += 1
        return picked


def region_maps(corpus: Corpus, role: Role) -> dict[int, RegionMap]:
    """For each instrument that has such regions on keys."""
    rows = corpus.regions[(corpus.regions["role"] == role) & (corpus.regions["low_key"] >= 0)]
    regions = defaultdict(list)
    if len(rows):
        for owner, row in zip(
            corpus.note_instruments()[rows["note"]].tolist(), rows.tolist(), strict=True
        ):
            regions[owner].append(Region._make(row))
    return {instrument: RegionMap(own) for instrument, own in regions.items()}


def note_chokes(corpus: Corpus) -> dict[int, Region]:
    """By note. A group that stops itself only makes a patch monophonic, and chords are wanted."""
    rows = corpus.regions[corpus.regions["role"] == Role.NOTE]
    rows = rows[(rows["groups"] | rows["off_by"] != 0) & (rows["groups"] & rows["off_by"] == 0)]
    return {region.note: region for region in map(Region._make, rows.tolist())}
