"""Write a preset back as TOML, keeping the comments and order of the file that it came from."""

import os
import shutil
import tomllib
from collections.abc import MutableMapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, InlineTable, Table

from smalti.corpus.atomic import replacing
from smalti.corpus.errors import SmaltiError, file_error
from smalti.corpus.text import UNKNOWN, read_text
from smalti.daemon.settings.model import Preset, SoundSet
from smalti.daemon.settings.reading import read_settings

Written = MutableMapping[str, Any]


def save_preset(preset: Preset, original: Path, target: Path) -> None:
    """Keys that the original lacks are written only where they differ from their defaults."""
    text, before = _read(original, overwriting=original == target)
    try:
        document = tomlkit.parse(text)
        _merge(document, preset, before)
        text = tomlkit.dumps(document)
        faithful = _plain(Preset.model_validate(tomllib.loads(text))) == _plain(preset)
    except (TOMLKitError, ValueError):
        faithful = False
    if not faithful:
        raise file_error(original, "its layout cannot take these changes; use plain [tables] in it")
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
        raise file_error(path, "its comments are in an unknown code page; save it as UTF-8 first")
    if overwriting and not os.access(path, os.W_OK):
        raise file_error(path, "it is read-only; save under another name")
    return text, before


def _merge(table: Written, settings: BaseModel, before: BaseModel) -> None:
    """Touch only what differs from `before`, the table's meaning, so that "C4" stays "C4"."""
    for key, field in type(settings).model_fields.items():
        value, old = getattr(settings, key), getattr(before, key)
        if isinstance(value, dict):
            _merge_sets(table, key, value, old)
        elif field.default_factory and isinstance(value, list):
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
    written, before = table[key], list(before)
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
    if not members:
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
