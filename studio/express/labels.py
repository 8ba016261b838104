"""The annotated score as text, in the form of Audacity's labels:

1.2500<tab>1.8900<tab>D4 energy:-1.5 legato:0.80
"""

import math
import re
from pathlib import Path

import numpy as np

from smalti.base.arrays import Table
from smalti.base.atomic import replacing
from smalti.base.errors import Faults, FileError, SmaltiError
from smalti.base.text import printable, read_text
from smalti.dsp.pitch import key_name, parse_key
from smalti.score.limits import MAX_HOURS
from smalti.studio.express.performance import ENERGIES, PERFORMED, SHORTEST_SECONDS, tidy

LABEL_SUFFIXES = (".txt", ".tsv", ".lab")

_MAX_BYTES = 4 << 20
_MAX_FAULTS = 10
_RANGES = {"energy": ENERGIES, "legato": (0.0, 1.0)}
_TYPED = str.maketrans({"−": "-", "–": "-", "♯": "#", "♭": "b", '"': " ", ";": " "})
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")


def write_labels(path: Path, notes: Table) -> None:
    lines = (
        f"{onset:.4f}\t{offset:.4f}\t{key_name(key)} energy:{energy:+.1f} legato:{legato:.2f}\n"
        for onset, offset, key, energy, legato in notes.tolist()
    )
    with replacing(path) as draft:
        draft.write_text("".join(lines), encoding="utf-8")


def read_labels(path: Path) -> Table:
    """PERFORMED rows. A note that runs into the next is cut there."""
    rows = []
    with Faults() as faults:
        for number, line in enumerate(read_text(path, _MAX_BYTES).split("\n"), 1):
            words = re.sub(r" ?[:=] ?", ":", " ".join(line.translate(_TYPED).split())).split()
            if words and not _is_remark(words[0]) and len(faults.lines) < _MAX_FAULTS:
                with faults.noting(f"{path}: line {number}: "):
                    rows.append((_note(words), number))
    if not rows:
        raise FileError(path, "it has no notes")
    rows.sort()
    notes = np.array([note for note, _ in rows], PERFORMED)
    for first in np.flatnonzero(np.diff(notes["onset"]) < SHORTEST_SECONDS - 1e-6)[:1]:
        lines = f"lines {rows[first][1]} and {rows[first + 1][1]}"
        raise FileError(path, f"{lines} begin together; a soloist plays one note at a time")
    return tidy(notes)


def _is_remark(word: str) -> bool:
    """Audacity puts a label's frequencies after a backslash. A spreadsheet's #N/A is no comment."""
    return word[0] in "#\\" and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", word)


def _note(words: list[str]) -> tuple[float, float, int, float, float]:
    if len(words) < 3:
        raise SmaltiError("a note needs a start, an end and a pitch, such as: 1.0 1.5 C4")
    onset = _number("the start", words[0], 0, MAX_HOURS * 3600)
    offset = _number("the end", words[1], 0, MAX_HOURS * 3600)
    if offset <= onset:
        raise SmaltiError("the note must end after it starts")
    key = int(words[2]) if re.fullmatch("[0-9]{1,3}", words[2]) else parse_key(words[2])
    if key is None or not 0 <= key <= 127:
        raise SmaltiError(f"{_quoted(words[2])} is not a pitch such as C4, F#3 or 60")
    values: dict[str, float] = {}
    for word in words[3:]:
        if _is_remark(word):
            break
        name, _, value = word.lower().partition(":")
        if name not in _RANGES or name in values:
            raise SmaltiError(f"{_quoted(word)} is unexpected; a note has one energy: and legato:")
        values[name] = _number(name, value, *_RANGES[name])
    return onset, offset, key, values.get("energy", 0.0), values.get("legato", 0.0)


def _number(name: str, word: str, low: float, high: float) -> float:
    value = float(word.replace(",", ".")) if _NUMBER.fullmatch(word) else math.nan
    if not low <= value <= high:
        raise SmaltiError(f"{name} must be a number from {low:g} to {high:g}, not {_quoted(word)}")
    return value


def _quoted(word: str) -> str:
    return f"'{printable(word[:30])}'"
