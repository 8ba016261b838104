"""`smalti express`."""

import math
from pathlib import Path
from typing import Any

import click

from smalti.cli.options import FILE, output_option


def _finite(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):  # which is in every range
        raise click.BadParameter("it must be a number")
    return value


@click.command()
@click.argument("score", type=FILE)
@click.argument("corpus", type=FILE)
@output_option
@click.option(
    "--amount",
    type=click.FloatRange(0, 3),
    callback=_finite,
    help="0 is flat, 1 as learned (the default), and more exaggerates.",
)
@click.option(
    "--tempo",
    type=click.FloatRange(10, 600),
    callback=_finite,
    metavar="BPM",
    help="Quarter notes a minute. Default: the score's.",
)
@click.option("--part", metavar="NAME", help="A part's name or number. Default: the top line.")
@click.option("--transpose", type=click.IntRange(-48, 48), default=0, help="Semitones.")
@click.option(
    "--set", "sound_set", metavar="NAME", help="The player's folder, if there are several."
)
@click.option("--explain", is_flag=True, help="Print the rules that were learned.")
@click.option("--midi", type=FILE, metavar="OUT.mid", help="Write the performance for a DAW.")
@click.option("--labels", type=FILE, metavar="OUT.txt", help="Write the annotated score.")
@click.option("--plot", type=FILE, metavar="OUT.png", help="Draw it against the flat score.")
@click.option("--save-model", type=FILE, metavar="OUT.json", help="Write the trees.")
@click.option("--model", type=FILE, metavar="FILE.json", help="Use saved trees, of any player.")
def command(score: Path, corpus: Path, output: Path, **options: Any) -> None:
    """Perform a melody as the soloist of a corpus would.

    SCORE is MIDI, MusicXML, or an annotated score (.txt) from --labels, perhaps edited.
    """
    from smalti.studio.express.command import Request, express
    from smalti.studio.express.explain import explain

    request = Request(score, corpus, output, **options)
    seconds, manner = express(request, lambda line: click.echo(f"smalti: {line}", err=True))
    if request.explain and manner:
        click.echo(explain(manner) + "\n")
    click.echo(f"Wrote {click.format_filename(output)}: {seconds:.1f} s")
