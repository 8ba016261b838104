"""`smalti align`"""

from pathlib import Path

import click

from smalti.corpus.errors import file_error
from smalti.corpus.text import printable

_FILE = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("recording", metavar="AUDIO", type=_FILE)
@click.argument("score_path", metavar="SCORE", type=_FILE)
@click.option("-o", "--output", metavar="ALIGNED.mid", type=_FILE, required=True, help="The notes.")
@click.option("--plot", metavar="OUT.png", type=_FILE, help="Draw the alignment too.")
def command(recording: Path, score_path: Path, output: Path, plot: Path | None) -> None:
    """Write a score's notes as a recording sounds them.

    They are on the recording's clock, in its key and with its repeats. A score of other music is
    refused.
    """
    from smalti.corpus.scores import read_score, write_midi
    from smalti.indexer.align import align
    from smalti.indexer.decode import open_audio

    _check_outputs([output, plot] if plot else [output], [recording, score_path])
    if plot:
        from smalti.indexer.align.plot import check_plot_path, plot_alignment

        check_plot_path(plot)
    score = read_score(score_path)
    with open_audio(recording) as audio:
        alignment = align(audio, score)
        write_midi(output, alignment.notes)
        if plot:
            plot_alignment(plot, audio, score, alignment)
    summary = f"{len(alignment.notes):,} notes, confidence {alignment.confidence:.2f}"
    click.echo(f"{printable(str(output))}: {summary}")
    for remark in [*audio.remarks, *alignment.remarks]:
        click.echo(f"  {remark}")


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    for path in outputs:
        if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
            raise file_error(path, "is one of the inputs; name another file to write")
        if not path.parent.is_dir():
            raise file_error(path, "its folder does not exist")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise file_error(outputs[0], "is named for both the notes and the plot")
