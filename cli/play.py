"""`smalti play`."""

from pathlib import Path
from typing import Any

import click

from smalti.cli.options import (
    FILE,
    instrument_option,
    panel_address_option,
    port_options,
    preset_option,
    seed_option,
    tuning_options,
)


@click.command()
@click.argument("corpus", type=FILE, required=False)
@preset_option
@instrument_option
@click.option(
    "--set-list", type=FILE, metavar="FILE", help="A TOML file that lists presets to step through."
)
@click.option(
    "--record",
    type=FILE,
    metavar="OUT.wav",
    help="Record the audio to this file, and what you play to a MIDI file beside it.",
)
@click.option("--panel", is_flag=True, help="Open the control panel in a browser.")
@panel_address_option
@tuning_options
@port_options
@click.option(
    "--osc",
    metavar="[HOST:]PORT",
    help="Where to listen for OSC, or `off`. Default: port 7770, on this computer only.",
)
@click.option(
    "--polyphony",
    type=click.IntRange(1, 224),
    default=96,
    help="How many voices may sound at once. Default: 96.",
)
@seed_option
def command(corpus: Path | None, **options: Any) -> None:
    """Play a corpus live, from a MIDI keyboard or a DAW.

    With no CORPUS it plays the demo's sounds. It listens to every MIDI keyboard, and opens a MIDI
    port called smalti for a DAW to send to.
    """
    if options["set_list"] and options["preset"] != "default":
        raise click.UsageError("give --preset or --set-list, not both")
    from smalti.studio.stage import play

    play(corpus, **options)
