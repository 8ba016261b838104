"""The files that the studio writes: audio, and tables for spreadsheets."""

import contextlib
import csv
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile

from smalti.base.arrays import Array, Samples
from smalti.base.atomic import replacing
from smalti.base.errors import FileError
from smalti.base.text import spreadsheet_text

_FORMATS = {".wav": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF"}
_BLOCKS_BEHIND = 4
_MAX_WAV_FRAMES = (1 << 32) // 8 - (1 << 24)


def natural_rate(rates: Iterable[int]) -> int:
    """That of most of the recordings, which then need no resampling, if it is a usual one."""
    return 44100 if statistics.multimode(rates)[:1] == [44100] else 48000


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Before any work, refuse to write over an input, twice to one file, or into no folder."""
    taken = {_identity(path) for path in inputs if path}
    for path in filter(None, outputs):
        if _identity(path) in taken:
            raise FileError(path, "this command uses that file already; choose another name")
        if not path.resolve().parent.is_dir():
            raise FileError(path, "its folder does not exist")
        taken.add(_identity(path))


def make_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise FileError(folder, "is a file; name a folder to write into")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(folder, error) from error


def _identity(path: Path) -> object:
    """The same for any two names of one file, on a disk that ignores case too."""
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path.resolve()


@contextlib.contextmanager
def audio_output(
    path: Path, rate: int, seconds: float, channels: int = 2, encoding: str = "PCM_24"
) -> Iterator[Callable[[Samples], None]]:
    """Yield a writer of blocks. The file appears only when it is whole."""
    kind = _FORMATS.get(path.suffix.lower())
    if kind is None:
        raise FileError(path, "name a .wav, .flac or .aiff file to write")
    if kind == "WAV" and seconds * rate > _MAX_WAV_FRAMES:
        kind = "RF64"
    with replacing(path) as draft:
        try:
            with (
                soundfile.SoundFile(draft, "w", rate, channels, encoding, format=kind) as file,
                _writing_behind(file.write) as write,
            ):
                yield lambda block: write(_words(block) if encoding == "PCM_24" else block.copy())
        except (soundfile.LibsndfileError, AssertionError) as error:  # it asserts on a short write
            raise FileError(path, "it could not be written; is the disk full?") from error


@contextlib.contextmanager
def _writing_behind(write: Callable[[Array], object]) -> Iterator[Callable[[Array], None]]:
    """Write on another thread, while the next blocks are made. Errors are raised on this one."""
    pending: deque[Future[object]] = deque()

    def submit(block: Array) -> None:
        pending.append(thread.submit(write, block))
        if len(pending) > _BLOCKS_BEHIND:
            pending.popleft().result()

    with ThreadPoolExecutor(1) as thread:
        yield submit
    for each in pending:
        each.result()


def _words(block: Samples) -> Array:
    """As 32-bit integers. libsndfile would take several times as long to make them."""
    return np.asarray(block.clip(-1, 1 - 2.0**-24) * 2.0**31, np.int32)


@contextlib.contextmanager
def csv_output(path: Path, head: Sequence[str]) -> Iterator[Callable[[Iterable[object]], None]]:
    """Yield a writer of rows, in which no text can act as a formula."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return spreadsheet_text(value)
        return round(value, 4) + 0.0 if isinstance(value, float) else value

    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(head)
        yield lambda row: writer.writerow(map(cell, row))
