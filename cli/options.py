"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

# Whether a file can be used is found by opening it, so that all faults are told in one way.
FILE = click.Path(path_type=Path, readable=False)

output_option = click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    metavar="OUT.wav",
    help="The audio file to write: .wav, .flac or .aiff.",
)
preset_option = click.option(
    "--preset",
    default="default",
    metavar="PRESET",
    help="The preset to play: a TOML file, or a name from `smalti presets`.",
)
instrument_option = click.option(
    "--instrument",
    metavar="NAME",
    help="Play only this instrument of the corpus: its name, a part of its name, or its number "
    "in `smalti info`.",
)
seed_option = click.option(
    "--seed",
    type=int,
    default=0,
    metavar="N",
    help="The seed for random choices. The same seed makes the same choices.",
)
panel_address_option = click.option(
    "--panel-address",
    metavar="[HOST:]PORT",
    help="Where to serve the panel. With 0.0.0.0:7771, a tablet on your network can open it at "
    "the secret address that is printed. "
    "Default: port 7771, on this computer only.",
)


def tuning_options(command: Command) -> Command:
    scale = click.option(
        "--tuning", type=FILE, metavar="FILE.scl", help="Tune the keys to this Scala scale."
    )
    keys = click.option(
        "--keyboard-map",
        type=FILE,
        metavar="FILE.kbm",
        help="A Scala keyboard map, which says which key plays which degree of the scale.",
    )
    return scale(keys(command))


def port_options(command: Command) -> Command:
    """The fields of `daemon.ports.base.DeviceConfig`."""
    options = [
        click.option(
            "--backend",
            type=click.Choice(["jack", "portaudio"]),
            help="The audio system. Default: JACK if its server is running, or else PortAudio.",
        ),
        click.option(
            "--device",
            metavar="NAME",
            help="The audio output to play through; `smalti devices` lists them.",
        ),
        click.option(
            "--input",
            "input_device",
            metavar="NAME",
            help="The audio input that a mosaic preset listens to.",
        ),
        click.option(
            "--rate",
            type=click.IntRange(8000, 192000),
            help="The sample rate in Hz. Default: the device's own.",
        ),
        click.option(
            "--buffer",
            type=click.IntRange(16, 8192),
            help="The audio buffer's size in frames. Smaller is quicker, and larger is safer from "
            "dropouts. Default: 128, or JACK's present size.",
        ),
        click.option(
            "--midi",
            metavar="NAME",
            multiple=True,
            help="Also listen to this MIDI port. Repeat the option for more ports.",
        ),
        click.option(
            "--keyboards/--no-keyboards",
            default=True,
            help="Whether to listen to every MIDI keyboard that is plugged in. Default: yes.",
        ),
        click.option(
            "--outputs",
            type=click.IntRange(1, 32),
            default=1,
            metavar="N",
            help="How many stereo pairs to play through, as returns for a DAW. Default: 1.",
        ),
        click.option(
            "--connect/--no-connect",
            default=True,
            help="On JACK, whether to connect smalti to the sound card. Default: yes.",
        ),
        click.option(
            "--name",
            default="smalti",
            help="The name of smalti's own MIDI port and JACK client. Default: smalti.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command
