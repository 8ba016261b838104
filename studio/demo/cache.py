"""Build the demo's corpus once, and keep it in the user's cache folder."""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from smalti.base.cache_folder import cache_folder
from smalti.base.errors import FileError, SmaltiError
from smalti.base.sources import source_digest
from smalti.corpus.corpus import Corpus


def demo_corpus() -> Corpus:
    """The corpus that plays when none is named. It is built if missing, damaged or outdated."""
    home = cache_folder()
    path = home / f"demo-{_edition()}" / "demo.smalti"
    with contextlib.suppress(SmaltiError):
        return Corpus(path)
    try:
        return _build_alone(path)
    except OSError as error:
        advice = "set SMALTI_CACHE to a folder where the demo's corpus can be kept"
        raise SmaltiError(f"{FileError(home, error)}; {advice}") from error


def _edition() -> str:
    """Changes with the music, and with the indexer."""
    return source_digest(__file__)


def _build_alone(path: Path) -> Corpus:
    import filelock

    home = path.parent.parent
    home.mkdir(parents=True, exist_ok=True)
    print(
        "smalti: recording and indexing the demo's quartet; only the first run waits for this",
        file=sys.stderr,
    )
    with filelock.FileLock(home / "demo.lock"):
        with contextlib.suppress(SmaltiError):
            return Corpus(path)  # another process built it while we waited
        for old in home.glob("demo-" + "[0-9a-f]" * 8):
            shutil.rmtree(old, ignore_errors=True)
        with _rehearsing():
            _build(path)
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


def _build(path: Path) -> None:
    from joblib import cpu_count

    from smalti.indexer import index
    from smalti.studio.demo.hall import record_programme

    recordings = path.parent / "quartet"
    recordings.mkdir(parents=True, exist_ok=True)
    try:
        record_programme(recordings)
        jobs = max(cpu_count() - 1, 1)  # the rehearsal has the other core
        for fault in index(recordings, path, jobs=jobs, progress=True).faults:
            print(f"smalti: {fault}", file=sys.stderr)
    finally:
        shutil.rmtree(recordings, ignore_errors=True)
