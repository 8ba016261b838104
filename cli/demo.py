"""`smalti demo`."""

from pathlib import Path
from typing import Any

import click

from smalti.cli.options import panel_address_option, port_options, preset_option


@click.command(short_help="Hear a short piece with no files, and then play.")
@preset_option
@click.option("--panel/--no-panel", default=True, help="See and play it in a browser.")
@panel_address_option
@port_options
def command(preset: str, **options: Any) -> None:
    """Hear smalti with no files: a short piece, and then it is yours to play.

    With no sound card it writes the piece to demo.wav.
    """
    from smalti.daemon.ports.base import DeviceError
    from smalti.studio.demo import demo_piece
    from smalti.studio.render.perform import render
    from smalti.studio.stage import play

    piece = demo_piece()
    try:
        play(None, preset=preset, opening=piece.events, **options)
    except DeviceError as error:
        if options["backend"] or options["device"]:
            raise
        click.echo(f"It cannot play aloud: {error}.")
        seconds = render(piece, None, Path("demo.wav"), preset=preset)
        click.echo(f"Wrote the piece to demo.wav instead: {seconds:.0f} s.")
