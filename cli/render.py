"""`smalti render`."""

from pathlib import Path
from typing import Any

import click

from smalti.base.text import printable
from smalti.cli.options import (
    FILE,
    instrument_option,
    output_option,
    preset_option,
    seed_option,
    tuning_options,
)


@click.command()
@click.argument("score", type=FILE)
@click.argument("corpus", type=FILE, required=False)
@output_option
@preset_option
@instrument_option
@click.option(
    "--live",
    is_flag=True,
    help="Choose sounds as `play` would, without looking ahead in the score.",
)
@tuning_options
@seed_option
@click.option(
    "--rate",
    type=click.IntRange(8000, 192000),
    help="The sample rate in Hz. Default: the corpus's own.",
)
@click.option(
    "--log",
    type=FILE,
    metavar="OUT.csv",
    help="Also write a table of the sound that was chosen for each note.",
)
@click.option(
    "--stems",
    type=FILE,
    metavar="FOLDER",
    help="Also write each instrument, or each of the preset's outputs, to a file of its own.",
)
def command(score: Path, corpus: Path | None, output: Path, **options: Any) -> None:
    """Play a MIDI or MusicXML file into an audio file.

    With no CORPUS it plays the demo's sounds. No silence is added at the start, so the audio
    lines up with the score in a DAW.
    """
    from smalti.studio.render.perform import render

    seconds = render(score, corpus, output, say=click.echo, **options)
    click.echo(f"Wrote {printable(str(output))}: {seconds:.1f} s")
