"""`smalti mosaic`."""

from pathlib import Path
from typing import Any

import click

from smalti.cli.options import FILE, output_option, seed_option


@click.command()
@click.argument("audio", type=FILE)
@click.argument("corpus", type=FILE, required=False)
@output_option
@click.option(
    "--preset", default="mosaic", metavar="P", help="A TOML file, or a name such as mosaic-paper."
)
@seed_option
@click.option(
    "--rate",
    type=click.IntRange(8000, 192000),
    help="Hz. Default: AUDIO's or the corpus's, if higher.",
)
@click.option("--log", type=FILE, metavar="OUT.csv", help="List each frame's match in a table.")
@click.option("--plot", type=FILE, metavar="OUT.png", help="Draw target, result and sources.")
@click.option("--midi", type=FILE, metavar="OUT.mid", help="Write what was chosen as MIDI parts.")
@click.option("--notes", type=FILE, metavar="OUT.csv", help="List those parts' notes in a table.")
def command(audio: Path, corpus: Path | None, output: Path, **options: Any) -> None:
    """Rebuild a recording from the sounds of a corpus.

    With no CORPUS it uses the demo's. To follow a microphone, use `smalti play --preset mosaic`.
    """
    from smalti.studio.mosaic.files import mosaic

    made = mosaic(audio, corpus, output, **options)
    gaps = f"; {made.unmatched:,} of {made.frames:,} frames had no match" if made.unmatched else ""
    click.echo(f"Wrote {click.format_filename(output)}: {made.seconds:.1f} s{gaps}")
