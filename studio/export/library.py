"""A sample library, as both of its file formats describe it."""

from dataclasses import dataclass
from typing import NamedTuple

from smalti.base.arrays import Samples


class VelocityLayer(NamedTuple):
    low: int
    high: int
    usual: int  # the velocity at which it is sampled


class KeyRange(NamedTuple):
    low: int
    root: int
    high: int


class Loop(NamedTuple):
    start: int
    end: int  # its last frame, as SFZ, Decent Sampler and WAV all count it


class Sample(NamedTuple):
    audio: Samples  # frames by channels
    loop: Loop | None = None
    gain_db: float = 0.0  # to make up for a level that was lowered so as not to clip


class Choke(NamedTuple):
    """Groups are counted from 1, and 0 is none."""

    group: int = 0
    off_by: int = 0  # the group that stops it


@dataclass(frozen=True)
class Zone:
    """One sample, and the notes that play it."""

    path: str  # from the library's folder, with forward slashes
    keys: KeyRange
    layer: VelocityLayer
    take: int  # its place in the round robin, from 1
    takes: int
    loop: Loop | None
    gain_db: float
    choke: Choke


@dataclass(frozen=True)
class Library:
    name: str
    zones: list[Zone]
    release_seconds: float  # in which a note falls 60 dB once its key is up
    one_shot: bool  # each sound plays to its end, however briefly its key is held
    touch: float  # the share of General MIDI's square law by which level follows velocity

    def velocity_gain(self, velocity: int) -> float:
        return float((velocity / 127) ** (2 * self.touch))

    def layers(self) -> dict[VelocityLayer, list[Zone]]:
        layers = sorted({zone.layer for zone in self.zones})
        return {layer: [zone for zone in self.zones if zone.layer == layer] for layer in layers}
