"""The `smalti` command. Each subcommand is the `command` of the module of its name."""

import importlib
import io
import os
import sys

import click

from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import printable

COMMANDS = (
    "demo",
    "index",
    "info",
    "devices",
    "play",
    "render",
    "export",
    "presets",
    "separate",
    "align",
    "identify",
    "mosaic",
    "express",
)


class _Commands(click.Group):
    """Command modules import the heavy libraries only when they run, so that help is quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"smalti.cli.{cmd_name}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="smalti")
def smalti() -> None:
    """Play recordings of real musicians from a MIDI keyboard. Start with `smalti demo`."""


def main() -> None:
    # Our matrices are small and our own threads fill the cores, so BLAS's would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show is no fault
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        smalti(prog_name="smalti")
    except (SmaltiError, OSError) as error:
        if isinstance(error, OSError) and error.filename:
            error = FileError(error.filename, error)
        for line in str(error).splitlines():
            click.echo(f"smalti: {printable(line)}", err=True)
        sys.exit(1)
