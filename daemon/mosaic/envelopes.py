"""Numbers of a layer that follow lines through time."""

import bisect
import itertools
from collections.abc import Iterator

from smalti.base.errors import SmaltiError
from smalti.daemon.mosaic.tile import RANGED
from smalti.dsp.levels import power_decibels, power_from_decibels
from smalti.presets.mosaic import Envelope
from smalti.presets.parameters import BoundParameter, find
from smalti.presets.schema import LayerSettings, Preset

# What a mosaic obeys, besides its own table. Each is a parameter's name or the start of one.
_OBEYED = (
    *("mosaic.", "sets.", "gain_db", "pan", "transpose", "max_transposition"),
    *(f"{name}.{end}" for name in RANGED for end in ("min", "max")),
)


class Envelopes:
    """It owns `layer`, a copy whose `gain_db` and `pan` are only what its envelopes add."""

    def __init__(self, layer: LayerSettings) -> None:
        self.layer = layer.model_copy(update={"gain_db": 0.0, "pan": 0.0}, deep=True)
        self._lines = [(_bind(self.layer, line), line) for line in layer.mosaic.envelope]

    def move_to(self, time: float) -> None:
        for bound, line in self._lines:
            bound.set(_value_at(bound, line, time))


def envelope_faults(layer: LayerSettings) -> Iterator[str]:
    """Each begins with its place below the layer."""
    moved = set()
    for number, line in enumerate(layer.mosaic.envelope, 1):
        try:
            _check(layer, line)
            if line.parameter in moved:
                raise SmaltiError(f"{line.parameter} has an envelope already")
        except SmaltiError as error:
            yield f"mosaic.envelope.{number}: " + str(error).replace('"layer.1.', '"')
        moved.add(line.parameter)


def _check(layer: LayerSettings, line: Envelope) -> None:
    parameter = _bind(layer, line).parameter
    if parameter.low is None or parameter.high is None or not line.parameter.startswith(_OBEYED):
        raise SmaltiError(f"{line.parameter} is not a number that a mosaic obeys")
    if line.parameter.startswith("mosaic.corpus."):
        raise SmaltiError(
            "the corpus is analysed once; fade between two layers to change its window"
        )
    if len(line.times) != len(line.values):
        raise SmaltiError(f"it has {len(line.times)} times but {len(line.values)} values")
    if any(later < time for time, later in itertools.pairwise(line.times)):
        raise SmaltiError("its times must be in rising order")
    for value in line.values:
        if not parameter.low <= value <= parameter.high:
            raise SmaltiError(f"each of its values must be {parameter.allowed}, not {value:g}")


def _bind(layer: LayerSettings, line: Envelope) -> BoundParameter:
    return find(Preset(layer=[layer]), f"layer.1.{line.parameter}")


def _value_at(bound: BoundParameter, line: Envelope, time: float) -> float:
    """A gain moves evenly in power, so that opposite fades cross with no dip."""
    after = bisect.bisect(line.times, time)
    if not 0 < after < len(line.times):
        value = line.values[-1 if after else 0]
    else:
        (start, end), (one, other) = (
            row[after - 1 : after + 1] for row in (line.times, line.values)
        )
        share = (time - start) / (end - start)
        if bound.key == "gain_db":
            power = (1 - share) * power_from_decibels(one) + share * power_from_decibels(other)
            value = float(power_decibels(power, floor_db=min(one, other)))
        elif bound.parameter.log:
            value = one * (other / one) ** share
        else:
            value = one + (other - one) * share
        value = min(max(value, min(one, other)), max(one, other))
    return round(value) if bound.parameter.kind == "integer" else value
