"""`smalti render`."""

from pathlib import Path
from typing import Any

import click

from smalti.cli.options import FILE, output_option, preset_option, seed_option, tuning_options


@click.command()
@click.argument("score", type=FILE)
@click.argument("corpus", type=FILE, required=False)
@output_option
@preset_option
@click.option(
    "--live", is_flag=True, help="Make the choices that `play` would, with no look-ahead."
)
@tuning_options
@seed_option
@click.option("--rate", type=click.IntRange(8000, 192000), help="Hz. Default: the corpus's own.")
@click.option("--log", type=FILE, metavar="OUT.csv", help="List each choice in a table.")
def command(score: Path, corpus: Path | None, output: Path, **options: Any) -> None:
    """Play a MIDI or MusicXML file into an audio file.

    With no CORPUS it plays the demo's. The audio is on the score's clock, with no lead-in.
    """
    from smalti.studio.render.perform import render

    seconds = render(score, corpus, output, **options)
    click.echo(f"Wrote {click.format_filename(output)}: {seconds:.1f} s")
