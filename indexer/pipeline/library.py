"""The notes of many scores, read once for each process however many recordings ask for them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from smalti.base.arrays import Table
from smalti.base.errors import FileError, SmaltiError
from smalti.indexer.pipeline.workers import run_jobs
from smalti.score import read_score

Warn = Callable[[SmaltiError], object]

_SLOW_SUFFIXES = (".musicxml", ".mxl", ".xml")
_BATCH = 16
_WORTH_SHARING = 64  # fewer slow scores than this are read before other processes could start

_known: dict[tuple[Path, int, int], Table | SmaltiError] = {}


def notes_of(scores: Sequence[Path], warn: Warn) -> dict[Path, Table]:
    """The notes of each score that has any. `warn` is told of the others."""
    found = {}
    for path in scores:
        stamp = _stamp(path)
        if stamp not in _known:
            _known[stamp] = read_notes(path)
        if isinstance(notes := _known[stamp], SmaltiError):
            warn(notes)
        else:
            found[path] = notes
    return found


def read_ahead(scores: Sequence[Path]) -> None:
    """Read on every core. For a caller that is not already one of many processes."""
    slow = [path for path in scores if path.suffix.lower() in _SLOW_SUFFIXES]
    if len(slow) >= _WORTH_SHARING:
        batches = [slow[first : first + _BATCH] for first in range(0, len(slow), _BATCH)]
        for path, notes in run_jobs(read_notes, batches):
            died = FileError(path, "the process that read it died")
            _known[_stamp(path)] = died if notes is None else notes


def read_notes(path: Path) -> Table | SmaltiError:
    try:
        notes = read_score(path).notes
    except SmaltiError as error:
        return error.with_traceback(None)
    return notes if len(notes) else FileError(path, "it has no pitched notes")


def _stamp(path: Path) -> tuple[Path, int, int]:
    try:
        status = path.stat()
    except OSError:  # reading it will say why
        return path, 0, 0
    return path, status.st_mtime_ns, status.st_size
