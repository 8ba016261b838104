"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

# Whether a file can be used is found by opening it, so that all faults are told in one way.
FILE = click.Path(path_type=Path, readable=False)

output_option = click.option(
    "-o", "--output", type=FILE, required=True, metavar="OUT.wav", help="A .wav, .flac or .aiff."
)
preset_option = click.option(
    "--preset",
    default="default",
    metavar="P",
    help="A TOML file, or a name from `smalti presets`.",
)
seed_option = click.option(
    "--seed", type=int, default=0, metavar="N", help="The same seed makes the same choices."
)
panel_address_option = click.option(
    "--panel-address",
    metavar="[HOST:]PORT",
    help="Where to serve the panel. 0.0.0.0:7771 opens it to a tablet, with a token. "
    "Default: port 7771, on this computer only.",
)


def tuning_options(command: Command) -> Command:
    scale = click.option("--tuning", type=FILE, metavar="FILE.scl", help="A Scala scale.")
    keys = click.option(
        "--keyboard-map", type=FILE, metavar="FILE.kbm", help="Its map onto the keys."
    )
    return scale(keys(command))


def port_options(command: Command) -> Command:
    """The fields of `daemon.ports.base.DeviceConfig`."""
    options = [
        click.option(
            "--backend",
            type=click.Choice(["jack", "portaudio"]),
            help="Default: JACK where a server is running, or else PortAudio.",
        ),
        click.option("--device", metavar="NAME", help="The audio output; see `smalti devices`."),
        click.option("--input", "input_device", metavar="NAME", help="The audio input to follow."),
        click.option(
            "--rate", type=click.IntRange(8000, 192000), help="Hz. Default: the device's."
        ),
        click.option(
            "--buffer", type=click.IntRange(16, 8192), help="Frames. Default: 128, or JACK's."
        ),
        click.option(
            "--midi", metavar="NAME", multiple=True, help="Also listen to this MIDI port."
        ),
        click.option(
            "--keyboards/--no-keyboards", default=True, help="Listen to hardware keyboards."
        ),
        click.option(
            "--connect/--no-connect", default=True, help="Connect JACK's audio to the card."
        ),
        click.option("--name", default="smalti", help="Its MIDI port's name. Default: smalti."),
    ]
    for option in reversed(options):
        command = option(command)
    return command
