"""`smalti separate`."""

from pathlib import Path

import click

from smalti.cli.info import say
from smalti.cli.options import FILE


@click.command(short_help="Write a track for each instrument of a recording.")
@click.argument("audio", type=FILE)
@click.argument("score", type=FILE, required=False)
@click.option(
    "-o", "--output", type=FILE, required=True, metavar="FOLDER", help="The folder to write into."
)
def command(audio: Path, score: Path | None, output: Path) -> None:
    """Write a track for each instrument of a recording, and rest.wav for all other sound.

    The tracks line up with the recording and add up to it, so mute one for a minus-one track.
    With no SCORE the notes are found by ear, which separates them less well.
    """
    from smalti.studio.separate import separate

    for path in separate(
        audio, score, output, progress=True, warn=lambda line: say(f"smalti: {line}", err=True)
    ):
        say(f"Wrote {path}")
