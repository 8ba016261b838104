"""Write a preset back as TOML, keeping the comments and order of the file that it came from."""

import os
import re
import shutil
import tomllib
from collections.abc import MutableMapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, InlineTable, Table

from smalti.base.atomic import replacing
from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import UNKNOWN, read_text
from smalti.presets.parameters import field_model
from smalti.presets.reading import read_settings
from smalti.presets.schema import Preset, SoundSet

_TUCKED = "\ue000"  # ends a comment that belongs over its heading
_HEADING = r"^[ \t]*\[[^=\n]*\].*\n"
_OVER_HEADING = re.compile(rf"((?:^[ \t]*#.*\n)+)({_HEADING})", re.MULTILINE)
_UNDER_HEADING = re.compile(rf"({_HEADING})((?:.*{_TUCKED}\n)+)", re.MULTILINE)
_BEFORE_HEADING = re.compile(rf"^(\w.*=.*)\n(?={_HEADING})", re.MULTILINE)

Written = MutableMapping[str, Any]


def save_preset(preset: Preset, original: Path, target: Path) -> None:
    """Keys that the original lacks are written only where they differ from their defaults."""
    text, before = _read(original, overwriting=original == target)
    try:
        text = _rewritten(text, preset, before) or "[[layer]]\n"  # an empty file is refused
        if _plain(Preset.model_validate(tomllib.loads(text))) != _plain(preset):
            raise ValueError("it does not read back as it was meant")
    except (TOMLKitError, ValueError) as error:
        cause = "its layout cannot take these changes; use plain [tables] in it"
        raise FileError(original, cause) from error
    windows = original.exists() and b"\r" in original.read_bytes()
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8", newline="\r\n" if windows else "\n")
        if target.exists():
            shutil.copymode(target, draft)


def _read(path: Path, overwriting: bool) -> tuple[str, Preset]:
    """A file that could not be kept as it is, is left alone. A copy does without it."""
    try:
        text, before = read_text(path), read_settings(path, Preset)
    except SmaltiError as error:
        if overwriting and path.exists():
            raise SmaltiError(f"{error}\nMend that first, or save under another name") from error
        return "", Preset()
    if overwriting and UNKNOWN in text:
        raise FileError(path, "its comments are in an unknown code page; save it as UTF-8 first")
    if overwriting and not os.access(path, os.W_OK):
        raise FileError(path, "it is read-only; save under another name")
    return text, before


def _rewritten(text: str, preset: Preset, before: Preset) -> str:
    """To tomlkit, the comments over a heading end the table above, so they go inside meanwhile."""
    document = tomlkit.parse(_OVER_HEADING.sub(_tuck_in, text))
    _merge(document, preset, before)
    known = set(text.splitlines())
    spaced = _BEFORE_HEADING.sub(
        lambda line: line[0] if line[1] in known else line[0] + "\n", tomlkit.dumps(document)
    )
    return _UNDER_HEADING.sub(r"\2\1", spaced).replace(_TUCKED, "")


def _tuck_in(match: re.Match[str]) -> str:
    if match.start() == 0:  # these are about the whole file
        return match[0]
    return match[2] + match[1].replace("\n", _TUCKED + "\n")


def _merge(table: Written, settings: BaseModel, before: BaseModel) -> None:
    """Touch only what differs from `before`, the table's meaning, so that "C4" stays "C4"."""
    for key, value in settings:
        old = getattr(before, key)
        if isinstance(value, dict):
            _merge_sets(table, key, value, old)
        elif isinstance(value, list) and field_model(type(settings), key):
            if key in table or _plain(value) != _plain(old):
                _merge_list(table, key, value, old)
        elif _plain(value) == _plain(old):
            continue
        elif isinstance(value, BaseModel):
            _merge_table(table, key, value, old)
        elif value is None:
            del table[key]
        else:
            table[key] = _plain(value)


def _merge_table(table: Written, key: str, settings: BaseModel, before: BaseModel) -> None:
    inner = table[key] if key in table else _new_table(table)
    _merge(inner, settings, before)
    if key not in table:
        table[key] = inner


def _merge_sets(table: Written, key: str, sets: dict[str, Any], before: dict[str, Any]) -> None:
    inner = table[key] if key in table else _new_table(table, of_tables=True)
    for name in before.keys() - sets.keys():
        del inner[name]
    for name, member in sets.items():
        if member != (old := before.get(name, SoundSet())):
            _merge_table(inner, name, member, old)
    if inner and key not in table:
        table[key] = inner


def _merge_list(table: Written, key: str, members: list[BaseModel], before: list[Any]) -> None:
    """Layers and controllers. Each keeps its own comments when one before it is taken out."""
    if key not in table:
        table[key], before = tomlkit.aot(), []
    written, before, emptied = table[key], list(before), before and not members
    while len(before) > len(members):
        places = range(len(before))
        gone = min(places, key=lambda n: _distance(before[:n] + before[n + 1 :], members))
        del before[gone], written[gone]
    for number, member in enumerate(members):
        if number < len(before):
            _merge(written[number], member, before[number])
            continue
        new = _new_table(written)
        required = (
            name for name, field in type(member).model_fields.items() if field.is_required()
        )
        new.update({name: getattr(member, name) for name in required})
        _merge(new, member, type(member).model_validate(new.unwrap()))
        written.append(new)
    if emptied:
        del table[key]


def _new_table(parent: object, of_tables: bool = False) -> Table | InlineTable:
    inline = isinstance(parent, InlineTable | Array)
    return tomlkit.inline_table() if inline else tomlkit.table(of_tables or None)


def _distance(ones: Sequence[BaseModel], others: Sequence[BaseModel]) -> int:
    pairs = zip(map(_plain, ones), map(_plain, others), strict=False)
    return sum(one[key] != other[key] for one, other in pairs for key in one)


def _plain(value: Any) -> Any:
    """As it would be written. A sound set that is as it comes need not be."""
    if isinstance(value, BaseModel):
        return {key: _plain(inner) for key, inner in value}
    if isinstance(value, dict):
        return {name: _plain(inner) for name, inner in value.items() if inner != SoundSet()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value
