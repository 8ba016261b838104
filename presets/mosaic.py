"""The parameters of a layer whose method is `mosaic`. They are part of the table in `schema`."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from smalti.presets.fields import Settings, group, number, option

LONGEST_WINDOW = 2.0

Shape: TypeAlias = Literal["hann", "sine", "triangle", "tukey", "rectangle"]


def _size(default: float | None, about: str) -> Any:
    return number(default, 0.005, LONGEST_WINDOW, about, "s", log=True)


def _hop(default: float | None, about: str) -> Any:
    return number(default, 0.002, LONGEST_WINDOW, about, "s", log=True)


class Analysis(Settings):
    size: float = _size(
        0.032,
        "The length of each frame that is analysed. A pitch is found only if two of its "
        "cycles fit in a frame.",
    )
    hop: float = _hop(0.016, "The time from the start of one frame to the start of the next.")
    shape: Shape = option(
        "hann", "The shape of the window that is applied to a frame before it is analysed."
    )


class Synthesis(Settings):
    size: float | None = _size(
        None, "The length of each tile, or piece of the corpus, that is played. Default: two hops."
    )
    hop: float | None = _hop(
        None,
        "The time from one tile to the next. Default: the target's hop. A longer time slows "
        "the result down. It has no effect live.",
    )
    shape: Shape = option("hann", "The shape of each tile's fade-in and fade-out.")


def _weight(default: float) -> Any:
    return number(default, 0, 10, "How much this feature counts when `match` is `nearest`.")


class Feature(Settings):
    weight: float = _weight(0.0)
    within: float | None = number(
        None,
        0,
        1000,
        "When `match` is `criteria`, a frame must be this close to the target in this "
        "feature. Default: the feature is not tested.",
        "%",
    )
    order: int = number(
        1, 1, 8, "When `match` is `criteria`, features with lower numbers are tested first."
    )


# A table that sets only `within` must keep its feature's weight, so each weight is a class.
class Slight(Feature):
    weight: float = _weight(0.1)


class Minor(Feature):
    weight: float = _weight(0.5)


class Major(Feature):
    weight: float = _weight(2.0)


class Leading(Feature):
    weight: float = _weight(4.0)


class Envelope(Settings):
    parameter: str = Field(description='The parameter that it moves, such as "gain_db".')
    times: list[Annotated[float, Field(ge=0, le=1e6)]] = Field(
        min_length=1,
        max_length=10_000,
        description="The time of each point, in seconds into the target, in rising order.",
    )
    values: list[float] = Field(
        min_length=1, max_length=10_000, description="The parameter's value at each of those times."
    )


class Mosaic(Settings):
    match: Literal["nearest", "criteria"] = option(
        "nearest",
        "How a frame of the corpus is chosen: the `nearest` over all features, or by "
        "`criteria` that it must pass one after another.",
    )
    cut: Literal["frames", "onsets"] = option(
        "frames",
        "Whether a new sound is chosen for each of the target's `frames`, or only at its "
        "`onsets` and then left to play on.",
    )
    material: Literal["recordings", "notes"] = option(
        "recordings",
        "Whether tiles are cut from whole `recordings`, or from single `notes` that were "
        "separated from them.",
    )
    target: Analysis = group(Analysis)
    corpus: Analysis = group(Analysis)
    synthesis: Synthesis = group(Synthesis)
    zero_crossings: Feature = group(Feature)
    rms: Slight = group(Slight)
    centroid: Major = group(Major)
    rolloff: Slight = group(Slight)
    harmonicity: Minor = group(Minor)
    pitch: Leading = group(Leading)
    mfcc: Major = group(Major)
    chroma: Minor = group(Minor)
    continuity: float = number(
        0.3,
        0,
        100,
        "Higher values stay longer with one stretch of a recording, when `match` is `nearest`.",
    )
    repeat_penalty: float = number(
        0.3, 0, 1000, "Higher values avoid frames that were just heard, when `match` is `nearest`."
    )
    memory: float = number(
        0.5, 0.01, 3600, "How long a frame's `repeat_penalty` takes to fall by half.", "s", log=True
    )
    gate_db: float = number(
        -80.0, -120, 0, "The mosaic is silent while the target is quieter than this.", "dB"
    )
    force_match: bool = option(
        False, "If no frame meets the criteria, play the closest one anyway."
    )
    random_match: bool = option(
        False, "Choose at random among the good matches, instead of taking the closest."
    )
    force_rms: bool = option(True, "Give each tile the level of the target's frame.")
    extend_matches: bool = option(
        False, "If nothing matches, let the last match play on instead of leaving a gap."
    )
    reverse: bool = option(False, "Play each tile backwards.")
    convolve: bool = option(False, "Convolve each tile with the target's frame.")
    retune: bool = option(False, "Give each tile exactly the pitch of the target's frame.")
    in_phase: bool = option(
        True, "Shift each tile slightly in time, so that it joins the previous one in phase."
    )
    envelope: list[Envelope] = Field([], max_length=64)
