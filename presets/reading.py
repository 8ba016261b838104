"""Read a TOML file into settings, or say in plain words all that is wrong with it."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import UNKNOWN, printable, read_text
from smalti.presets.parameters import field_model, parameters, suggestion
from smalti.presets.schema import LayerSettings, Preset, SetList

Model = TypeVar("Model", bound=BaseModel)

_BACKSLASH = (
    "a backslash in double quotes is an escape; write the path with / or in 'single quotes'"
)
_SYNTAX_HINTS = (
    (r'"[^"]*\\', _BACKSLASH),
    ("[\u201c\u201d\u2018\u2019]", "TOML needs straight quotes, not curly ones"),
    ("\u00a0", "it holds a no-break space; type an ordinary one"),
    ("=\\s*[\u2212\u2013]", "write a minus sign with the hyphen key"),
    (r"=\s*-?\d+,\d", "write decimals with a point, not a comma"),
    (r"=\s*-?\.\d", "write a 0 before the decimal point"),
    (r"=\s*-?[\d.]+\s*[A-Za-z%]", "write the number with no unit"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no|on|off)\b", "write true or false, in small letters"),
    (r"=\s*[A-Za-z~./]", "put text in quotes"),
    (r"^\s*\[layer\]", "write [[layer]], with double brackets"),
)
_PLACES: dict[type[BaseModel], str] = {
    Preset: "above the first [[layer]]",
    LayerSettings: "under a [[layer]]",
}


def is_set_list(path: Path) -> bool:
    return bool(re.search(r"^\s*[\"']?presets[\"']?\s*=", read_text(path), re.MULTILINE))


def read_settings(path: Path, model: type[Model]) -> Model:
    text = read_text(path)
    try:
        contents = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(path, _syntax_fault(text, str(error))) from error
    if not text.strip():  # a failed save or copy, far more often than a wish for all the defaults
        cure = 'presets = ["default"]' if model is SetList else "a [[layer]]"
        raise FileError(path, f"the file is empty; it needs at least {cure}")
    if model is Preset and "presets" in contents:
        raise FileError(path, "this is a set list, not a preset; give it to --set-list")
    if model is SetList and "layer" in contents:
        raise FileError(path, "this is a preset, not a set list; give it to --preset")
    faults = list(_text_faults(contents, ""))
    try:
        settings = model.model_validate(contents)
    except ValidationError as error:
        faults += [_value_fault(model, fault) for fault in error.errors()]
    if faults:
        raise SmaltiError("\n".join(f"{path}: {printable(fault)}" for fault in faults))
    return settings


def _syntax_fault(text: str, message: str) -> str:
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", message)
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    line = lines[number - 1]
    hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line[:500]))
    cause = next(hints, "not valid TOML: " + message.partition(" (at ")[0].lower())
    return printable(f"line {number}, {line.strip()[:60]}: {cause}")


def _text_faults(value: Any, where: str) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _text_faults(inner, f"{where}.{key}".lstrip("."))
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _text_faults(inner, f"{where}.{number}")
    elif isinstance(value, str) and UNKNOWN in value + where:
        yield f"{where}: its letters are in an unknown code page; save the file as UTF-8"
    elif isinstance(value, str) and where != "name" and re.search("[\x00-\x1f]", value):
        yield f"{where}: {_BACKSLASH}"


def _value_fault(model: type[BaseModel], fault: Mapping[str, Any]) -> str:
    location = fault["loc"]
    where = ".".join(str(part + 1 if isinstance(part, int) else part) for part in location)
    owner, key = _owner(model, location)
    if fault["type"] == "extra_forbidden":
        return f"{where}: {_unknown_key(owner, key)}"
    if fault["type"] in ("too_short", "too_long"):
        return f"{where}: {fault['msg'].replace(' after validation', '').lower()}"
    parameter = parameters(owner).get(key)
    if parameter is None:
        brackets = (
            f"[[{key}]]" if fault["type"] == "list_type" else f"[{re.sub(r'[.][0-9]+', '', where)}]"
        )
        return f"{where}: must be a table of its own, written {brackets}"
    if fault["type"] == "missing":
        return f"{where}: is missing; it must be {parameter.allowed}"
    hint = suggestion(str(fault["input"])[:80], parameter.choices)
    return f"{where}: must be {parameter.allowed}, not {fault['input']!r:.60}{hint}"


def _owner(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[type[BaseModel], str]:
    """The settings class and the key of it that an error's location names."""
    names = [part for part in location if isinstance(part, str)]
    while len(names) > 1 and (inner := field_model(model, names[0])):
        skipped = 2 if names[0] == "sets" else 1  # a sound set's name is not a key
        if len(names) <= skipped:
            break
        model, names = inner, names[skipped:]
    return model, names[0]


def _unknown_key(owner: type[BaseModel], key: str) -> str:
    for model, place in _PLACES.items():
        if owner is not SetList and key in model.model_fields:
            return f"this key belongs {place}"
    keys = ", ".join(owner.model_fields)
    return f"unknown key{suggestion(key[:80], owner.model_fields) or '.'} Allowed here: {keys}"
