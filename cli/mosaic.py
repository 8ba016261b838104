"""`smalti mosaic`."""

from pathlib import Path
from typing import Any

import click

from smalti.base.text import printable
from smalti.cli.options import FILE, output_option, seed_option


@click.command()
@click.argument("audio", type=FILE)
@click.argument("corpus", type=FILE, required=False)
@output_option
@click.option(
    "--preset",
    default="mosaic",
    metavar="PRESET",
    help="The preset to use: a TOML file, or a name such as mosaic-paper. Default: mosaic.",
)
@seed_option
@click.option(
    "--rate",
    type=click.IntRange(8000, 192000),
    help="The result's sample rate in Hz. Default: the higher of AUDIO's and the corpus's.",
)
@click.option(
    "--log",
    type=FILE,
    metavar="OUT.csv",
    help="Also write a table of the sound that was chosen for each frame of AUDIO.",
)
@click.option(
    "--plot",
    type=FILE,
    metavar="OUT.png",
    help="Also draw AUDIO, the result, and where in the corpus its sounds came from.",
)
@click.option(
    "--midi",
    type=FILE,
    metavar="OUT.mid",
    help="Also write the result's notes as MIDI, with a track for each sound set.",
)
@click.option(
    "--notes", type=FILE, metavar="OUT.csv", help="Also write a table of the result's notes."
)
def command(audio: Path, corpus: Path | None, output: Path, **options: Any) -> None:
    """Rebuild a recording from the sounds of a corpus.

    With no CORPUS it uses the demo's. To follow a microphone, use `smalti play --preset mosaic`.
    """
    from smalti.studio.mosaic.files import mosaic

    made = mosaic(audio, corpus, output, **options)
    gaps = f"; {made.unmatched:,} of {made.frames:,} frames had no match" if made.unmatched else ""
    click.echo(f"Wrote {printable(str(output))}: {made.seconds:.1f} s{gaps}")
