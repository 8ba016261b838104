"""Build each of the demo's corpora once, and keep it in the user's cache folder."""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from smalti.base.cache_folder import cache_folder
from smalti.base.errors import FileError, SmaltiError
from smalti.base.sources import source_digest
from smalti.corpus.corpus import Corpus
from smalti.studio.demo.real import fetch_recording


def demo_corpus() -> Corpus:
    """The corpus that plays when none is named. It is built if missing, damaged or outdated."""
    return _cached("demo", "quartet", _record_quartet)


def real_corpus() -> Corpus:
    """A corpus of a real string orchestra. Its recording is downloaded if librosa lacks it."""
    return _cached("real", "strings", fetch_recording)


def _cached(name: str, sound_set: str, gather: Callable[[Path], None]) -> Corpus:
    """`gather` puts the recordings in the folder that it is given."""
    home = cache_folder()
    path = home / f"{name}-{_edition()}" / f"{name}.smalti"
    with contextlib.suppress(SmaltiError):
        return Corpus(path)
    try:
        return _build_alone(path, path.parent / sound_set, gather)
    except OSError as error:
        advice = "set SMALTI_CACHE to a folder where the demo's corpus can be kept"
        raise SmaltiError(f"{FileError(home, error)}; {advice}") from error


def _edition() -> str:
    """Changes with the music, and with the indexer."""
    return source_digest(__file__)


def _build_alone(path: Path, recordings: Path, gather: Callable[[Path], None]) -> Corpus:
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
            with _rehearsing():
                gather(recordings)
                _index(recordings, path)
        finally:
            shutil.rmtree(recordings, ignore_errors=True)
        return Corpus(path)


@contextlib.contextmanager
def _rehearsing() -> Iterator[None]:
    """Have another process compile the engine meanwhile. If it fails, that is done later."""
    command = [sys.executable, "-P", "-m", "smalti.studio.demo.rehearsal"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        except BaseException:
            process.kill()
            raise


def _record_quartet(folder: Path) -> None:
    from smalti.studio.demo.hall import record_programme

    print("smalti: recording the demo's quartet", file=sys.stderr)
    record_programme(folder)


def _index(recordings: Path, path: Path) -> None:
    from joblib import cpu_count

    from smalti.indexer import index

    waiting = f"indexing the demo's {recordings.name}; only the first run waits for this"
    print(f"smalti: {waiting}", file=sys.stderr)
    jobs = max(cpu_count() - 1, 1)  # the rehearsal has the other core
    for fault in index(recordings, path, jobs=jobs, progress=True).faults:
        print(f"smalti: {fault}", file=sys.stderr)
