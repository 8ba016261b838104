"""`smalti identify`."""

import json
from pathlib import Path

import click

from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import printable
from smalti.cli.options import FILE

SHOWN = 10


@click.command()
@click.argument("query", metavar="AUDIO", type=FILE)
@click.argument("folder", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the whole ranking as JSON.")
def command(query: Path, folder: Path, as_json: bool) -> None:
    """Find which score in a folder matches a recording.

    It lists the best matches first, and the score may be in any key. Give a score in place of
    AUDIO to find which of the folder's recordings matches it.
    """
    from smalti.indexer.align.verdict import ACCEPT
    from smalti.indexer.audio.decode import open_audio
    from smalti.indexer.pipeline.discover import find_files
    from smalti.indexer.pipeline.identify import rank_recordings, rank_scores
    from smalti.indexer.pipeline.library import read_ahead

    if query.is_dir():
        raise FileError(query, "is a folder; name one recording or score, and then the folder")
    files = find_files([folder])
    if files.faults and not (files.scores or files.recordings):
        raise files.faults[0]
    for fault in files.faults:
        _warn(fault)
    if find_files([query]).scores:
        wanted, matches = "recording", rank_recordings(query, files.recordings, _warn)
    else:
        with open_audio(query) as audio:
            read_ahead(files.scores)
            wanted, matches = "score", rank_scores(audio, files.scores, _warn)
    if not matches:
        raise FileError(folder, f"holds no {wanted} that can be read")
    if as_json:
        rows = [
            {"score": str(score), "recording": str(recording), "confidence": round(confidence, 4)}
            for score, confidence, recording in matches
        ]
        click.echo(json.dumps(rows, indent=2))
        return
    for match in matches[:SHOWN]:
        click.echo(f"{match.confidence:.2f}  {printable(str(getattr(match, wanted)))}")
    if matches[0].confidence < ACCEPT:
        click.echo(f"No {wanted} here is a match: that takes a confidence of {ACCEPT}.")


def _warn(fault: SmaltiError) -> None:
    click.echo(f"smalti: {printable(str(fault))}", err=True)
