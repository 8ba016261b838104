"""What matching hands to a player: a tile to sound, and how it was found."""

from typing import NamedTuple

from smalti.base.arrays import Array
from smalti.daemon.engine.mixer.layout import Curve

# The paper's six, each one number, and then the two that are vectors.
SCALARS = ("zero_crossings", "rms", "centroid", "rolloff", "harmonicity", "pitch")
FEATURES = (*SCALARS, "mfcc", "chroma")
# The descriptors whose `min` and `max` in a layer keep frames out.
RANGED = ("pitch", "loudness", "periodicity", "brightness")

# For each shape of window: the curve of its two fades, and the share of its length that each takes.
SHAPES = {
    "hann": (Curve.HANN, 0.5),
    "sine": (Curve.POWER, 0.5),
    "triangle": (Curve.LINE, 0.5),
    "tukey": (Curve.HANN, 0.25),
    "rectangle": (Curve.LINE, 0.0),
}


class Tile(NamedTuple):
    """One windowed stretch of the corpus. Times are seconds."""

    start: float  # on the result's clock
    rise: float
    hold: float  # from its start until it begins to fall
    fall: float
    curve: Curve
    clip: int
    time: float  # where it starts, on its recording's clock
    speed: float  # negative for backwards
    gain: float
    trims_db: tuple[float, float]  # its sound set's level, and its envelope's
    pan: float
    shift: float  # semitones
    pitch: float  # as it sounds; 0 for none
    audio: Array | None  # if convolved: mono, at the clip's rate, to be played in the clip's place


class MatchStep(NamedTuple):
    """The answer to one frame of the target."""

    target_time: float  # of the frame's centre
    time: float  # the same on the result's clock
    hop: float  # on the result's clock
    onset: bool
    loudness: float  # of the target, in dB
    pitch: float  # of the target; 0 for none
    action: str  # match, forced, continued or extended; or with no tile, none or silent
    left: dict[str, int]  # how many candidates there were, and how many each feature left
    distance: float | None
    tile: Tile | None
