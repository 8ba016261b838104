"""What a program or a shell script can rely on, as lines of text that releases are compared by."""

import inspect
from collections.abc import Iterator

import click


def command_lines(command, path="smalti") -> Iterator[str]:
    """Each command, each place for an argument, and each spelling of each option."""
    yield path
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    yield from (f"{path} argument {place}" for place in range(1, len(arguments) + 1))
    for option in (p for p in command.params if isinstance(p, click.Option)):
        values = [""] if option.is_flag else getattr(option.type, "choices", ["VALUE"])
        for flag in option.opts + option.secondary_opts:
            yield from (f"{path} {flag} {value}".strip() for value in values)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from command_lines(command.get_command(context, name), f"{path} {name}")


def key_lines(model) -> list[str]:
    """Each key of a TOML file, dotted, and each word that it may be set to."""
    whole = model.model_json_schema()

    def walk(schema, path):
        if "$ref" in schema:
            schema = whole["$defs"][schema["$ref"].rpartition("/")[2]]
        yield from (f"{path} = {word}" for word in schema.get("enum", ()))
        for name, inner in schema.get("properties", {}).items():
            yield f"{path}.{name}"
            yield from walk(inner, f"{path}.{name}")
        elements = schema.get("items"), schema.get("additionalProperties")
        for inner in filter(None, (*elements, *schema.get("anyOf", ()))):
            yield from walk(inner, path)

    return [line.removeprefix(".") for line in walk(whole, "")]


def parameters_of(function) -> dict[str, list[str]]:
    """Its parameters' names: those given by place, by keyword alone, and with no default."""
    named = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "keyword": [p.name for p in named if p.kind == p.KEYWORD_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
    }
