"""`smalti demo`."""

from pathlib import Path
from typing import Any

import click

from smalti.cli.options import instrument_option, panel_address_option, port_options, preset_option


@click.command(short_help="Hear a short built-in piece, and then play its sounds.")
@click.option(
    "--real",
    is_flag=True,
    help="Play a real string orchestra, and not the synthesized quartet. The first run downloads "
    "its recording.",
)
@preset_option
@instrument_option
@click.option(
    "--panel/--no-panel",
    default=True,
    help="Whether to open the control panel in a browser. Default: yes.",
)
@panel_address_option
@port_options
def command(real: bool, preset: str, instrument: str | None, **options: Any) -> None:
    """Hear a short built-in piece, and then play its sounds yourself. You need no files.

    With no sound card it writes the piece to demo.wav.
    """
    from smalti.daemon.ports.base import DeviceError
    from smalti.studio.demo import demo_corpus, demo_piece, real_corpus
    from smalti.studio.demo.performance import CUE_CONTROL
    from smalti.studio.demo.real import CREDIT
    from smalti.studio.render.perform import render
    from smalti.studio.stage import play

    piece, corpus = demo_piece(), real_corpus() if real else demo_corpus()
    if real:
        click.echo(f"The recording is {CREDIT}")
    if len(corpus.instruments) > 1:
        has_panel = options["panel"] or options["panel_address"] is not None
        click.echo(_how_to_pick([each.name for each in corpus.instruments], has_panel))
    cues = [CUE_CONTROL] if preset == "default" and not real and instrument is None else []
    try:
        play(
            corpus.path,
            preset=preset,
            instrument=instrument,
            opening=piece.events,
            controls=cues,
            **options,
        )
    except DeviceError as error:
        if options["backend"] or options["device"]:
            raise
        click.echo(f"It cannot play aloud: {error}.")
        seconds = render(piece, corpus.path, Path("demo.wav"), preset=preset, instrument=instrument)
        click.echo(f"Wrote the piece to demo.wav instead: {seconds:.0f} s.")


def _how_to_pick(names: list[str], has_panel: bool) -> str:
    listed = ", ".join(f"{number} {name}" for number, name in enumerate(names, 1))
    ways = "click its name in the panel, or " if has_panel else ""
    return f"Instruments: {listed}.\nTo play one alone, {ways}start with --instrument NAME."
