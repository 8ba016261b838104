"""`smalti export`."""

from pathlib import Path
from typing import Any

import click

from smalti.cli.info import counted, say
from smalti.cli.options import FILE, seed_option


@click.command()
@click.argument("corpus", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    metavar="FOLDER",
    help="The folder to write: a new or empty one, or an earlier export.",
)
@click.option(
    "--instrument",
    metavar="NAME",
    help="Export only this instrument: its name, a part of its name, or its number in "
    "`smalti info`.",
)
@seed_option
def command(corpus: Path, output: Path, **options: Any) -> None:
    """Write each instrument as a sample library for any DAW.

    Each gets an .sfz file for sfizz or sforzando, a .dspreset file for Decent Sampler, and the
    samples that the two share.
    """
    from smalti.dsp.pitch import key_name
    from smalti.studio.export import export

    for library in export(corpus, output, progress=True, say=say, **options):
        keys = " to ".join(map(key_name, library.keys))
        size = f"{counted(library.samples, 'sample')}, {library.megabytes:.1f} MB"
        say(f"Wrote {library.sfz} and .dspreset: {keys}, {size}")
