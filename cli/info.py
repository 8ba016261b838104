"""`smalti info`."""

import dataclasses
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from smalti.base.text import printable
from smalti.cli.options import FILE

if TYPE_CHECKING:
    from smalti.corpus.summary import Summary


@click.command("info")
@click.argument("path", metavar="CORPUS", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the description as one JSON object.")
def command(path: Path, as_json: bool) -> None:
    """Check a corpus and describe it."""
    from smalti.corpus.corpus import Corpus
    from smalti.corpus.summary import summarize

    summary = summarize(Corpus(path))
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(summary), indent=2))
        return
    say(f"{path}: corpus format {summary.version}, {summary.bytes / 1e6:,.1f} MB")
    say(totals(summary))
    say(f"Pitch range: {_keys(summary.pitch_range)}. Gaps: {_gaps(summary.gaps)}.")
    for section in (_instruments, _switches, _drums, _sound_sets, _recordings, _disagreements):
        for line in section(summary):
            say(line)


def say(line: str, err: bool = False) -> None:
    """Print text from files, less whatever a terminal would obey."""
    click.echo(printable(line), err=err)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def totals(summary: "Summary") -> str:
    sets = f"{summary.pitch_class_sets:,} of 4,095 pitch-class sets covered"
    return f"{counted(summary.units, 'unit')}, {summary.minutes:,.1f} minutes, {sets}"


def _instruments(summary: "Summary") -> Iterator[str]:
    rows = [
        (
            i.number,
            i.name,
            "kit" if i.is_kit else "struck" if i.struck else "held",
            _keys(i.pitch_range),
            i.notes,
            i.good_notes,
            i.quality,
        )
        for i in summary.instruments
    ]
    yield from _table(
        ("No.", "Instrument", "Kind", "Range", "Notes", "Good notes", "Quality"), rows
    )
    if not summary.knows_players:
        yield "Each sound set counts as one instrument. Indexing it again will find its players."


def _switches(summary: "Summary") -> Iterator[str]:
    rows = [
        (
            i.name,
            ", ".join(f"{_pitch(key)} ({key})" for key in i.switches) or "none",
            "" if i.by_name else "yes",
        )
        for i in summary.instruments
        if i.switches or i.by_name
    ]
    return _table(("Articulation or microphone", "Key switch", "Plays at first"), rows)


def _drums(summary: "Summary") -> Iterator[str]:
    rows = [
        (i.name, key, _pitch(key), name)
        for i in summary.instruments
        for key, name in i.drums.items()
    ]
    return _table(("Kit", "Key", "Note", "Drum"), rows)


def _sound_sets(summary: "Summary") -> Iterator[str]:
    rows = [
        (s.name, s.recordings, s.units, s.minutes, _keys(s.pitch_range), _gaps(s.gaps))
        for s in summary.sound_sets
    ]
    return _table(("Sound set", "Recordings", "Units", "Minutes", "Range", "Gaps"), rows)


def _recordings(summary: "Summary") -> Iterator[str]:
    rows = [
        (r.name, r.kind, r.confidence, r.units, r.minutes, "; ".join(r.remarks))
        for r in summary.recordings
    ]
    return _table(("Recording", "Kind", "Confidence", "Units", "Minutes", "Remarks"), rows)


def _disagreements(summary: "Summary") -> Iterator[str]:
    rows = [
        (d.name, *map(_pitch, (d.named_key, d.measured_pitch, d.played_key)))
        for d in summary.disagreements
    ]
    return _table(("Name and pitch disagree", "Named", "Measured", "Played as"), rows)


def _table(head: Sequence[str], rows: Sequence[Sequence[object]]) -> Iterator[str]:
    if not rows:
        return
    lines = [head, *([f"{c:.2f}" if isinstance(c, float) else str(c) for c in r] for r in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = ["<" if isinstance(cell, str) else ">" for cell in rows[0]]
    yield ""
    for line in lines:
        cells = zip(line, sides, widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip()


def _pitch(pitch: float) -> str:
    from smalti.dsp.pitch import key_name

    cents = round(100 * (pitch - round(pitch)))
    return key_name(round(pitch)) + (f" {cents:+} cents" if cents else "")


def _keys(keys: tuple[int, int] | None) -> str:
    return f"{_pitch(keys[0])} to {_pitch(keys[1])}" if keys else "none"


def _gaps(gaps: Sequence[tuple[int, int]]) -> str:
    return ", ".join(map(_keys, gaps)) or "none"
