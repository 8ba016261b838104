"""What a sample library says of each of its files: in a map, or else by names and folders."""

from pathlib import Path
from typing import Literal, NamedTuple


class MarkedLoop(NamedTuple):
    start: int
    stop: int  # the frame after its last
    alternates: bool = False  # it goes forward and then back


class CutPlan(NamedTuple):
    """All that indexing one file needs to know. Frames are the file's own."""

    claim: Literal["", "mapped", "drum", "release"] = ""
    start: int = 0
    stop: int = 0  # 0 for its end
    may_loop: bool = True  # by `loop`, or else by its own chunks
    loop: MarkedLoop | None = None
    crossfade_seconds: float = 0.0
    crossfade_frames: int = 0


class Placement(NamedTuple):
    """One place at which a map plays a file."""

    low_key: int = 0
    high_key: int = 127
    root: int | None = None
    shift: float = 0.0  # semitones by which it is transposed and tuned there
    is_tuned: bool = False  # the map gives its fine tuning
    tracking: float = 1.0  # semitones for each key
    low_velocity: int = 1
    high_velocity: int = 127
    turn: float = 0.0  # its place in its round robin
    is_one_shot: bool = False
    gain_db: float = 0.0
    fade_db: float = 0.0  # for each second before a release
    groups: int = 0  # as bits
    off_by: int = 0


class Label(NamedTuple):
    library: Path  # its map, or its folder
    title: str
    cut: CutPlan = CutPlan()
    is_release: bool = False
    articulation: str = ""
    microphone: str = ""
    drum: str = ""  # what tells it from the kit's other drums, if it is named as one
    drum_key: int = -1  # in General MIDI, by that name
    zones: tuple[Placement, ...] = ()  # none without a map
    switches: tuple[int, ...] = ()  # the first is that of its articulation
    is_usual: bool = True  # its map plays it before any key switch or controller
    is_spare: bool = False  # it lies among a map's files, and the map does not play it
