"""`smalti index`."""

import signal
from collections import Counter, defaultdict
from pathlib import Path

import click

from smalti.cli.info import counted, say, totals
from smalti.cli.options import FILE

_NAMES_SHOWN, _INSTRUMENTS_SHOWN = 3, 20
_KINDS = {
    "scored": "with a score",
    "transcribed": "by ear",
    "note": "of one note",
    "unpitched": "unpitched",
}


@click.command("index")
@click.argument("paths", nargs=-1, required=True, type=FILE)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT.smalti",
    type=FILE,
    help="The corpus file to write.",
)
@click.option(
    "--scores",
    metavar="FOLDER",
    type=FILE,
    help="A folder of scores to pair with the recordings by their music, whatever their names.",
)
@click.option(
    "-j",
    "--jobs",
    metavar="N",
    type=click.IntRange(min=1),
    help="How many recordings to index at once. Default: one on each processor core.",
)
def command(paths: tuple[Path, ...], output: Path, scores: Path | None, jobs: int | None) -> None:
    """Make a corpus from recordings and their scores.

    PATHS are files and folders. Each recording is paired with the MIDI or MusicXML file of the
    same name, if there is one, and the separate tracks of one take may share one. If you run it
    again, it indexes only what has changed.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from smalti.indexer import index

        summary = index(paths, output, scores, jobs=jobs, progress=True)
    except KeyboardInterrupt:
        say("smalti: stopped; the same command goes on from here", err=True)
        raise SystemExit(130) from None
    for fault in summary.faults + summary.misnamed:
        say(f"smalti: {fault}", err=True)
    for notice in summary.notices:
        say(notice)
    remarked = defaultdict(list)
    for recording in summary.corpus.recordings:
        if recording.remarks:
            remarked["; ".join(recording.remarks)].append(recording.name)
    for remarks, names in remarked.items():
        say(f"{_some(names)}: {remarks}")
    if summary.unpaired and not scores:
        say(f"{_some(summary.unpaired)}: no recording of that name; --scores pairs by content")
    if doubtful := len(summary.corpus.disagreements):
        say(f"Name and pitch disagree in {counted(doubtful, 'file')}; `smalti info` lists which")
    kinds = Counter(_KINDS[recording.kind] for recording in summary.corpus.recordings)
    each = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    counts = [f"{counted(kinds.total(), 'recording')} ({each})"]
    if summary.reused:
        counts.append(f"{summary.reused:,} unchanged")
    if summary.faults:
        counts.append(f"{counted(len(summary.faults), 'file')} skipped")
    if summary.passed_over:
        counts.append(f"{counted(summary.passed_over, 'file')} passed over")
    say(f"{output}: {', '.join(counts)}")
    say(totals(summary.corpus))
    names = [instrument.name for instrument in summary.corpus.instruments]
    say(f"{counted(len(names), 'instrument')}: {_some(names, _INSTRUMENTS_SHOWN)}")


def _some(names: list[str], shown: int = _NAMES_SHOWN) -> str:
    more = f" and {len(names) - shown} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more
