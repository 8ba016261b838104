"""`smalti express`."""

import math
from pathlib import Path
from typing import Any

import click

from smalti.base.text import printable
from smalti.cli.options import FILE, instrument_option, output_option


def _finite(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):  # which is in every range
        raise click.BadParameter("it must be a number")
    return value


@click.command()
@click.argument("score", type=FILE)
@click.argument("corpus", type=FILE)
@output_option
@instrument_option
@click.option(
    "--amount",
    type=click.FloatRange(0, 3),
    callback=_finite,
    help="How much expression to add: 0 is none, 1 is as much as the soloist used, and more "
    "exaggerates it. Default: 1.",
)
@click.option(
    "--tempo",
    type=click.FloatRange(10, 600),
    callback=_finite,
    metavar="BPM",
    help="The tempo in quarter notes a minute. Default: the score's.",
)
@click.option(
    "--part",
    metavar="NAME",
    help="The name or number of the score's part to play. Default: the top line.",
)
@click.option(
    "--transpose",
    type=click.IntRange(-48, 48),
    default=0,
    help="Transpose the melody by this many semitones.",
)
@click.option(
    "--set",
    "sound_set",
    metavar="NAME",
    help="The sound set (folder of recordings) to use, if the corpus has several soloists.",
)
@click.option("--explain", is_flag=True, help="Print the rules that were learned from the soloist.")
@click.option("--midi", type=FILE, metavar="OUT.mid", help="Also write the performance as MIDI.")
@click.option(
    "--labels",
    type=FILE,
    metavar="OUT.txt",
    help="Also write the performance as text that you can edit and give back as SCORE.",
)
@click.option(
    "--plot",
    type=FILE,
    metavar="OUT.png",
    help="Also draw the performance beside the score as written.",
)
@click.option(
    "--save-model",
    type=FILE,
    metavar="OUT.json",
    help="Save the rules that were learned, for use with --model.",
)
@click.option(
    "--model",
    type=FILE,
    metavar="FILE.json",
    help="Use rules from --save-model instead of learning them. They may be another soloist's.",
)
def command(score: Path, corpus: Path, output: Path, **options: Any) -> None:
    """Perform a melody as the soloist of a corpus would.

    SCORE is MIDI, MusicXML, or an annotated score (.txt) from --labels, perhaps edited.
    """
    from smalti.studio.express.command import Request, express
    from smalti.studio.express.explain import explain

    request = Request(score, corpus, output, **options)
    seconds, model = express(
        request, lambda line: click.echo(f"smalti: {printable(line)}", err=True)
    )
    if request.explain and model:
        click.echo(explain(model) + "\n")
    click.echo(f"Wrote {printable(str(output))}: {seconds:.1f} s")
