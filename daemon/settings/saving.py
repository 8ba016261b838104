"""Write a preset back as TOML, keeping the comments and order of the file that it came from."""

from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel
from tomlkit.exceptions import TOMLKitError

from smalti.corpus.atomic import replacing
from smalti.corpus.errors import file_error
from smalti.corpus.text import read_text
from smalti.daemon.settings.model import Preset


def save_preset(preset: Preset, original: Path, target: Path) -> None:
    """Keys that the original lacks are written only where they differ from their defaults."""
    try:
        document = tomlkit.parse(read_text(original) if original.exists() else "")
    except TOMLKitError as error:
        raise file_error(original, f"mend it before saving over it: {error}") from error
    _merge(document, preset)
    with replacing(target) as draft:
        draft.write_text(tomlkit.dumps(document), encoding="utf-8")


def _merge(table: MutableMapping[str, Any], settings: BaseModel) -> None:
    for key, field in type(settings).model_fields.items():
        value = getattr(settings, key)
        if isinstance(value, BaseModel):
            _merge_table(table, key, value)
        elif isinstance(value, dict):
            inner = table.get(key, tomlkit.table(is_super_table=True))
            for name, member in value.items():
                _merge_table(inner, name, member)
            if inner and key not in table:
                table[key] = inner
        elif key in ("layer", "control"):
            _merge_list(table, key, value)
        elif value is None:
            table.pop(key, None)
        elif value != (_written(table[key], settings, key) if key in table else field.default):
            table[key] = round(value, 6) if isinstance(value, float) else value


def _written(item: Any, settings: BaseModel, key: str) -> Any:
    """What the file's own spelling means, so that "C4" is not rewritten as 60."""
    copy = settings.model_copy()
    try:
        setattr(copy, key, item.unwrap() if hasattr(item, "unwrap") else item)
    except ValueError:
        return None
    return getattr(copy, key)


def _merge_table(table: MutableMapping[str, Any], key: str, settings: BaseModel) -> None:
    inner = table.get(key, tomlkit.table())
    _merge(inner, settings)
    if inner and key not in table:
        table[key] = inner


def _merge_list(table: MutableMapping[str, Any], key: str, members: list[BaseModel]) -> None:
    if not members:
        table.pop(key, None)
        return
    if key not in table:
        table[key] = tomlkit.aot()
    written = table[key]
    while len(written) > len(members):
        del written[-1]
    for number, member in enumerate(members):
        if number == len(written):
            written.append(tomlkit.table())
        _merge(written[number], member)
