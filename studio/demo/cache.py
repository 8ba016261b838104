"""Build each of the demo's corpora once, and keep it in the user's cache folder."""

import contextlib
import shutil
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from smalti.base.cache_folder import cache_folder
from smalti.base.errors import FileError, SmaltiError
from smalti.base.native.library import compile_missing
from smalti.base.sources import source_digest
from smalti.corpus.corpus import Corpus
from smalti.studio.demo.real import fetch_recording

Maker = Callable[[Path, Path], None]  # writes a corpus, with a folder for its recordings


def demo_corpus() -> Corpus:
    """The corpus that plays when none is named. It is built if missing, damaged or outdated."""
    return _cached("demo", "quartet", _make_quartet)


def real_corpus() -> Corpus:
    """A corpus of a real string orchestra. Its recording is downloaded if librosa lacks it."""
    return _cached("real", "strings", _make_strings)


def _cached(name: str, sound_set: str, make: Maker) -> Corpus:
    home = cache_folder()
    path = home / f"{name}-{_edition()}" / f"{name}.smalti"
    with contextlib.suppress(SmaltiError):
        return Corpus(path)
    try:
        return _build_alone(path, path.parent / sound_set, make)
    except OSError as error:
        advice = "set SMALTI_CACHE to a folder where the demo's corpus can be kept"
        raise SmaltiError(f"{FileError(home, error)}; {advice}") from error


def _edition() -> str:
    """Changes with the music, and with the indexer."""
    return source_digest(__file__)


def _build_alone(path: Path, recordings: Path, make: Maker) -> Corpus:
    import filelock

    home = path.parent.parent
    home.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(home / f"{path.stem}.lock"):
        with contextlib.suppress(SmaltiError):
            return Corpus(path)  # another process built it while we waited
        for old in home.glob(f"{path.stem}-" + "[0-9a-f]" * 8 + "*"):
            shutil.rmtree(old, ignore_errors=True)
        recordings.mkdir(parents=True, exist_ok=True)
        try:
            make(path, recordings)
        finally:
            shutil.rmtree(recordings, ignore_errors=True)
        return Corpus(path)


def _compile_meanwhile() -> threading.Thread:
    def compile_engine() -> None:
        with contextlib.suppress(SmaltiError):  # it is told when the engine is loaded
            compile_missing()

    thread = threading.Thread(target=compile_engine, daemon=True)
    thread.start()
    return thread


def _make_quartet(path: Path, folder: Path) -> None:
    print(
        "smalti: recording the demo's quartet; only the first run waits for this", file=sys.stderr
    )
    compiling = _compile_meanwhile()
    from smalti.base.progress import progress_bar
    from smalti.studio.demo.quartet import TAKES, write_quartet

    with progress_bar("Recording", len(TAKES) + 3) as bar:
        write_quartet(path, folder, bar.update)
        bar.set_description_str("Compiling the engine")
        bar.update(2)
        compiling.join()


def _make_strings(path: Path, folder: Path) -> None:
    from smalti.indexer import index

    fetch_recording(folder)
    print("smalti: indexing the demo's strings; only the first run waits for this", file=sys.stderr)
    _compile_meanwhile()
    for fault in index(folder, path, progress=True).faults:
        print(f"smalti: {fault}", file=sys.stderr)
