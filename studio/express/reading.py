"""The one line of a score that is to be played."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from smalti.base.arrays import Table
from smalti.base.errors import FileError
from smalti.base.text import printable
from smalti.indexer.solo.melody import melody_of
from smalti.score.model import Score
from smalti.score.reading import ScoreSource, read_score, score_label

MAX_NOTES = 20_000

_MAX_NAMED = 16


def read_melody(source: ScoreSource, part: str | None, warn: Callable[[str], None]) -> Table:
    """WRITTEN rows. `part` is a name or a number from 1. `warn` is told what was left out."""
    score, path = read_score(source), Path(score_label(source))
    if not len(score.notes):
        raise FileError(path, "it has no notes")
    notes = score.notes
    if part is not None:
        notes = notes[notes["part"] == _find_part(path, score, part)]
        if not len(notes):
            raise FileError(path, f"that part has no notes; its parts are {_listed(score)}")
    melody, _ = melody_of(notes)
    check_size(path, melody)
    if len(np.unique(notes["part"])) > 1:
        warn(f"{path}: playing the top line; --part chooses one of {_listed(score)}")
    elif len(melody) < len(notes):
        warn(f"{path}: playing the top line, {len(melody):,} of its {len(notes):,} notes")
    return melody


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
