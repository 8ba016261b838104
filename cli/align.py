"""`smalti align`."""

from pathlib import Path

import click

from smalti.base.text import printable
from smalti.cli.options import FILE


@click.command()
@click.argument("recording", metavar="AUDIO", type=FILE)
@click.argument("score_path", metavar="SCORE", type=FILE)
@click.option(
    "-o",
    "--output",
    metavar="ALIGNED.mid",
    type=FILE,
    required=True,
    help="The MIDI file to write.",
)
@click.option(
    "--plot",
    metavar="OUT.png",
    type=FILE,
    help="Also draw the aligned notes over the recording's spectrogram.",
)
def command(recording: Path, score_path: Path, output: Path, plot: Path | None) -> None:
    """Fit a score to a recording, and write the result as MIDI.

    The notes get the recording's timing, key and repeats. A score of other music is refused.
    """
    from smalti.indexer.align import align
    from smalti.indexer.audio.decode import open_audio
    from smalti.score import read_score, write_midi
    from smalti.studio.output import check_outputs

    check_outputs([output, plot], [recording, score_path])
    if plot:
        from smalti.indexer.align.plot import check_plot_path, plot_alignment

        check_plot_path(plot)
    score = read_score(score_path)
    with open_audio(recording) as audio:
        alignment = align(audio, score)
        write_midi(output, alignment.notes, score.programs)
        if plot:
            plot_alignment(plot, audio, score, alignment)
    summary = f"{len(alignment.notes):,} notes, confidence {alignment.confidence:.2f}"
    click.echo(f"{printable(str(output))}: {summary}")
    for remark in [*audio.remarks, *score.remarks, *alignment.remarks]:
        click.echo(f"  {remark}")
