"""`smalti demo`."""

from pathlib import Path
from typing import Any

import click

from smalti.cli.options import panel_address_option, port_options, preset_option


@click.command(short_help="Hear a short built-in piece, and then play its sounds.")
@preset_option
@click.option(
    "--panel/--no-panel",
    default=True,
    help="Whether to open the control panel in a browser. Default: yes.",
)
@panel_address_option
@port_options
def command(preset: str, **options: Any) -> None:
    """Hear a short built-in piece, and then play its sounds yourself. You need no files.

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
