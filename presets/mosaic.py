"""The parameters of a layer whose method is `mosaic`. They are part of the table in `model`."""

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
    size: float = _size(0.032, "Length of a frame. It must hold two periods to have a pitch.")
    hop: float = _hop(0.016, "From one frame to the next.")
    shape: Shape = option("hann", "The window through which a frame is measured.")


class Synthesis(Settings):
    size: float | None = _size(None, "Length of a tile. Unset: two hops.")
    hop: float | None = _hop(None, "Unset: the target's. A longer one stretches time, offline.")
    shape: Shape = option("hann", "How a tile fades in and out.")


def _weight(default: float) -> Any:
    return number(default, 0, 10, "For `nearest`: how much this feature counts.")


class Feature(Settings):
    weight: float = _weight(0.0)
    within: float | None = number(
        None, 0, 1000, "For `criteria`: keep only frames this near the target. Unset: all.", "%"
    )
    order: int = number(1, 1, 8, "For `criteria`: its place in the list.")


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
    parameter: str = Field(description='The number of the layer that it moves, as "gain_db".')
    times: list[Annotated[float, Field(ge=0, le=1e6)]] = Field(
        min_length=1, max_length=10_000, description="Seconds into the target, in rising order."
    )
    values: list[float] = Field(min_length=1, max_length=10_000, description="One for each time.")


class Mosaic(Settings):
    match: Literal["nearest", "criteria"] = option(
        "nearest", "By weighted distance, or by a list of features that must each be near enough."
    )
    cut: Literal["frames", "onsets"] = option(
        "frames", "Match every frame, or match each onset and let that sound run on."
    )
    material: Literal["recordings", "notes"] = option(
        "recordings", "Take tiles from whole recordings, or from their notes, one strand each."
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
    continuity: float = number(0.3, 0, 100, "For `nearest`: against leaving the recording's flow.")
    repeat_penalty: float = number(0.3, 0, 1000, "For `nearest`: against a frame just heard.")
    memory: float = number(0.5, 0.01, 3600, "Time in which that penalty halves.", "s", log=True)
    gate_db: float = number(-80.0, -120, 0, "A target frame under this level is silence.", "dB")
    force_match: bool = option(False, "Where no frame meets the criteria, take the next best.")
    random_match: bool = option(False, "Take any of the good matches, and not the closest.")
    force_rms: bool = option(True, "Give each tile the level of the target's frame.")
    extend_matches: bool = option(False, "Where nothing matches, let the last match run on.")
    reverse: bool = option(False, "Play each tile backwards.")
    convolve: bool = option(False, "Convolve each tile with the target's frame.")
    retune: bool = option(False, "Give each tile exactly the pitch of the target's frame.")
    in_phase: bool = option(True, "Slide each tile a little, to join the last one in phase.")
    envelope: list[Envelope] = Field([], max_length=64)
