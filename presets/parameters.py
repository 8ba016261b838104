"""The parameters of `schema` as a flat list, each with an address such as `layer.1.gain_db`."""

import difflib
import functools
import typing
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ValidationError

from smalti.base.errors import SmaltiError
from smalti.presets.schema import LayerSettings, Preset, SoundSet

# Changing one of these means loading files, which is never done in the path of a note.
LOADED = ("corpus", "method", "tuning", "keyboard_map")


@dataclass(frozen=True)
class Parameter:
    name: str  # dotted, below the preset, layer or sound set that has it
    kind: str  # number, integer, boolean, string, array or instrument
    default: Any
    about: str
    low: float | None = None
    high: float | None = None
    unit: str = ""
    log: bool = False
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(f'"{choice}"' for choice in self.choices)
        span = "" if self.low is None else f" from {self.low:g} to {self.high:g}"
        words = {
            "number": f"a number{span}",
            "integer": f"a whole number{span}",
            "array": f"a list of numbers{span}" if span else "a list in square brackets",
            "boolean": "true or false",
            "string": "text in quotes",
            "instrument": "a name in quotes, or a number",
        }
        return words[self.kind]

    @property
    def controllable(self) -> bool:
        return self.name not in LOADED and (
            bool(self.choices) or self.kind not in ("array", "string")
        )

    def at(self, travel: float, low: float | None = None, high: float | None = None) -> Any:
        """The value for a controller that is `travel` of the way from `low` to `high`."""
        if self.choices:
            return self.choices[min(int(travel * len(self.choices)), len(self.choices) - 1)]
        if self.kind == "instrument":
            low, high = low or 0, (self.high or 0) if high is None else high
            return str(round(low + (high - low) * travel))
        if self.low is None or self.high is None:
            return (travel >= 0.5) != (low is not None and high is not None and low > high)
        low, high = self.low if low is None else low, self.high if high is None else high
        value = low * (high / low) ** travel if self.log else low + (high - low) * travel
        value = min(max(value, self.low), self.high)
        return round(value) if self.kind == "integer" else value


def inner_model(annotation: Any) -> type[BaseModel] | None:
    """The settings class that a field holds, alone or in a list or table."""
    for kind in (annotation, *typing.get_args(annotation)):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def field_model(model: type[BaseModel], name: str) -> type[BaseModel] | None:
    field = model.model_fields[name]
    return inner_model(field.default_factory) or inner_model(field.annotation)


@functools.cache
def parameters(model: type[BaseModel]) -> dict[str, Parameter]:
    """Those of one settings class and its groups, but not of its lists of layers and the like."""
    return {parameter.name: parameter for parameter in _walk(model, "")}


def _walk(model: type[BaseModel], prefix: str) -> Iterator[Parameter]:
    for name, schema in model.model_json_schema()["properties"].items():
        if inner := field_model(model, name):
            if typing.get_origin(model.model_fields[name].annotation) is None:
                yield from _walk(inner, f"{prefix}{name}.")
            continue
        schema = schema.get("anyOf", [{}])[0] | schema
        bounds = schema.get("items", schema)
        yield Parameter(
            prefix + name,
            schema["type"],
            schema.get("default"),
            schema.get("description", ""),
            bounds.get("minimum", bounds.get("ge")),
            bounds.get("maximum", bounds.get("le")),
            schema.get("unit", ""),
            schema.get("log", False),
            tuple(schema.get("enum", ())),
        )


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.55)
    return f'; did you mean "{close[0]}"?' if close else ""


@dataclass(frozen=True)
class BoundParameter:
    """One parameter of one preset."""

    owner: BaseModel
    parameter: Parameter
    layer: int | None  # from 0

    @property
    def key(self) -> str:
        return self.parameter.name.rpartition(".")[2]

    def get(self) -> Any:
        return getattr(self.owner, self.key)

    def set(self, value: Any) -> None:
        try:
            setattr(self.owner, self.key, value)
        except ValidationError as error:
            wanted = f"{self.parameter.name} must be {self.parameter.allowed}"
            raise SmaltiError(f"{wanted}, not {value!r:.60}") from error


def find(preset: Preset, address: str) -> BoundParameter:
    """Raises SmaltiError, with the likely spelling, for an address that is not in the preset."""
    owner: BaseModel = preset
    name, layer = address, None
    if address.startswith("layer."):
        number, _, name = address.removeprefix("layer.").partition(".")
        if number in map(str, range(1, len(preset.layer) + 1)):
            layer = int(number) - 1
            owner = settings = preset.layer[layer]
            sound_set, _, key = name.removeprefix("sets.").rpartition(".")
            if name.startswith("sets.") and sound_set in settings.sets:
                owner, name = settings.sets[sound_set], key
    parameter = parameters(type(owner)).get(name)
    if parameter is None:
        raise SmaltiError(
            f'no parameter "{address:.80}"{suggestion(address[:80], addresses(preset))}'
        )
    for part in name.split(".")[:-1]:
        owner = getattr(owner, part)
    return BoundParameter(owner, parameter, layer)


def addresses(preset: Preset) -> Iterator[str]:
    yield from parameters(Preset)
    for number, layer in enumerate(preset.layer, 1):
        yield from (f"layer.{number}.{name}" for name in parameters(LayerSettings))
        for sound_set in layer.sets:
            yield from (f"layer.{number}.sets.{sound_set}.{name}" for name in parameters(SoundSet))
