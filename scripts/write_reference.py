"""Rewrite the generated parts of docs/reference.md from the commands and the parameter table."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
from pydantic import BaseModel

from smalti.cli.main import smalti
from smalti.presets.parameters import parameters
from smalti.presets.schema import Control, LayerSettings, Preset, SetList, SoundSet

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
TABLES: dict[str, type[BaseModel]] = {
    "The preset": Preset,
    "`[[layer]]`": LayerSettings,
    "`[layer.sets.NAME]`": SoundSet,
    "`[[control]]`": Control,
    "A set list": SetList,
}


def table(head: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head = list(head)
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in lines)


def commands(context: click.Context) -> Iterator[str]:
    group = context.command
    if not isinstance(group, click.Group):
        return
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        assert command
        inner = click.Context(command, context, name)
        usage = [piece for piece in command.collect_usage_pieces(inner) if piece != "[OPTIONS]"]
        yield f"### `{' '.join([inner.command_path, *usage])}`"
        yield command.get_short_help_str(200)
        options = (option for option in command.params if isinstance(option, click.Option))
        records = filter(None, (option.get_help_record(inner) for option in options))
        if rows := [(f"`{spelling}`", about) for spelling, about in records]:
            yield table(["option", "meaning"], rows)
        yield from commands(inner)


def settings() -> Iterator[str]:
    for title, model in TABLES.items():
        rows = [
            (
                f"`{p.name}`",
                "" if p.default in (None, "", []) else f"`{json.dumps(p.default)}`",
                f"{p.allowed} {p.unit}".removeprefix("a number ").removeprefix("one of ").strip(),
                p.about,
            )
            for p in parameters(model).values()
        ]
        yield from (f"### {title}", table(["key", "default", "allowed", "meaning"], rows))


def current_text() -> str:
    text = PAGE.read_text(encoding="utf-8")
    parts = {"commands": commands(click.Context(smalti, None, "smalti")), "parameters": settings()}
    for name, paragraphs in parts.items():
        before, _, after = re.split(rf"(?s)(<!-- {name} -->.*<!-- end of {name} -->)", text)
        marked = [f"<!-- {name} -->", *paragraphs, f"<!-- end of {name} -->"]
        text = before + "\n\n".join(marked) + after
    return text


if __name__ == "__main__":
    PAGE.write_text(current_text(), encoding="utf-8")
