"""The one line of a score that is to be played."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.errors import FileError
from smalti.base.text import printable
from smalti.indexer.solo.melody import melody_of
from smalti.score.model import Join, Score
from smalti.score.reading import ScoreSource, read_score, score_label

MAX_NOTES = 20_000

_MAX_NAMED = 16


def read_melody(source: ScoreSource, part: str | None, warn: Callable[[str], None]) -> Table:
    """WRITTEN rows, with each note's `Join` in a column `join` if the score is notation.

    `part` is a name or a number from 1. `warn` is told what was left out.
    """
    score, path = read_score(source), Path(score_label(source))
    if not len(score.notes):
        raise FileError(path, "it has no notes")
    for remark in score.remarks:
        warn(f"{path}: {remark}")
    chosen = np.arange(len(score.notes))
    if part is not None:
        chosen = chosen[score.notes["part"] == _find_part(path, score, part)]
        if not len(chosen):
            raise FileError(path, f"that part has no notes; its parts are {_listed(score)}")
    notes = score.notes[chosen]
    melody, rows = melody_of(notes)
    check_size(path, melody)
    if len(np.unique(notes["part"])) > 1:
        warn(f"{path}: playing the top line; --part chooses one of {_listed(score)}")
    elif len(melody) < len(notes):
        warn(f"{path}: playing the top line, {len(melody):,} of its {len(notes):,} notes")
    return _as_played(melody, score.played, chosen[rows]) if len(score.played) else melody


def _as_played(melody: Table, played: Table, rows: Array) -> Table:
    """With its ornaments written out, and a `join` column. `rows` are its notes in the score."""
    firsts, stops = (np.searchsorted(played["note"], rows, side) for side in ("left", "right"))
    counts = stops - firsts
    owners = np.repeat(np.arange(len(melody)), counts)
    places = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    sounds, whole = played[firsts[owners] + places], melody[owners]
    line = np.zeros(len(owners), [*melody.dtype.descr, ("join", "i1")])
    line[list(melody.dtype.names or ())] = whole
    line["key"], line["join"] = sounds["key"], sounds["join"]
    start, end = whole["written_onset"], whole["written_offset"]
    line["written_onset"] = np.where(places == 0, start, sounds["onset"])
    # A pedal may hold a staccato note on, but one player has no pedal.
    is_held = (places == counts[owners] - 1) & (sounds["join"] != Join.SHORT)
    line["written_offset"] = np.where(is_held, end, np.minimum(sounds["release"], end))
    pace = whole["beats"] / np.maximum(end - start, 1e-9)
    since = (line["written_onset"] - start) * pace
    line["beat"] += since
    line["bar_beat"] = (line["bar_beat"] + since) % np.maximum(line["bar_beats"], 1e-3)
    ornamented = (line["written_offset"] - line["written_onset"]) * pace
    line["beats"] = np.where(counts[owners] > 1, ornamented, whole["beats"])
    is_reached = (places == 0) | (line["written_onset"] < end)  # a higher note may cut one short
    kept: Table = line[is_reached]
    kept["place"] = np.arange(len(kept)) + 1
    return kept


def check_size(path: Path, notes: Table) -> None:
    if len(notes) > MAX_NOTES:
        raise FileError(path, f"its melody has over {MAX_NOTES:,} notes, the limit; split it")


def _find_part(path: Path, score: Score, part: str) -> int:
    wanted, names = part.strip().casefold(), [name.strip().casefold() for name in score.parts]
    numbers = [str(number + 1) for number in range(len(names))]
    for matches in (
        [n for n, number in enumerate(numbers) if wanted == number],
        [n for n, name in enumerate(names) if wanted == name],
        [n for n, name in enumerate(names) if wanted in name],
    ):
        if len(matches) == 1:
            return matches[0]
    cause = f"'{printable(part)}' does not name one of its parts, which are {_listed(score)}"
    raise FileError(path, cause)


def _listed(score: Score) -> str:
    names = [f"{n} ({printable(name)})" for n, name in enumerate(score.parts[:_MAX_NAMED], 1)]
    return ", ".join(names) + " and more" * (len(score.parts) > _MAX_NAMED)
