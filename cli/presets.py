"""`smalti presets`."""

from pathlib import Path

import click

from smalti.base.text import printable
from smalti.cli.options import FILE


@click.group(invoke_without_command=True, short_help="List, copy and check presets.")
@click.pass_context
def command(context: click.Context) -> None:
    """List the built-in presets, copy one to edit, or check a file."""
    if context.invoked_subcommand is None:
        context.invoke(list_presets)


@command.command("list")
def list_presets() -> None:
    """List the built-in presets."""
    from smalti.presets import shipped_presets

    for name, path in shipped_presets().items():
        about = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        click.echo(f"{name:18} {about}")


@command.command()
@click.argument("name")
@click.argument("target", type=FILE, required=False)
def copy(name: str, target: Path | None) -> None:
    """Copy a preset, with its comments, to the file or folder TARGET.

    With no TARGET it writes NAME.toml in the current folder.
    """
    from smalti.daemon.engine.patch import locate_preset

    source = locate_preset(name)
    target = target or Path()
    target = target / source.name if target.is_dir() else target
    with target.open("xb") as file:
        file.write(source.read_bytes())
    click.echo(f"Wrote {printable(str(target))}")


@command.command()
@click.argument("files", type=FILE, nargs=-1, required=True)
@click.option(
    "--corpus",
    type=FILE,
    metavar="CORPUS",
    help="The corpus to use for layers that do not name their own.",
)
def check(files: tuple[Path, ...], corpus: Path | None) -> None:
    """Check presets or set lists for mistakes.

    It loads each as `play` would, and lists every fault that it finds.
    """
    from smalti.base.errors import Faults
    from smalti.daemon.engine.patch import Loader

    loader = Loader(corpus, checking=True)
    with Faults() as faults:
        for path in files:
            with faults.noting():
                names = ", ".join(patch.name for patch in loader.load_any(path))
                click.echo(printable(f"{path} has no faults: {names}"))
