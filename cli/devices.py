"""`smalti devices`."""

import click


@click.command(short_help="List audio devices and MIDI ports.")
def command() -> None:
    """List audio devices and MIDI ports, each with the option of `play` that chooses it."""
    from smalti.base.text import printable
    from smalti.daemon.ports.devices import describe_devices

    for line in describe_devices():
        click.echo(printable(line))
