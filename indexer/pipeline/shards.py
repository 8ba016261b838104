"""Each recording is first written as a corpus of its own, a shard, and the shards are then joined.

They lie in a hidden folder beside the output, where an interrupted run leaves them for the next.
"""

import contextlib
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import filelock

from smalti.base.atomic import remove_drafts
from smalti.base.errors import FileError, SmaltiError, cause_of
from smalti.corpus.container import MAGIC
from smalti.corpus.writer import write_corpus
from smalti.indexer.pipeline.discover import RecordingFile
from smalti.indexer.pipeline.fingerprint import fingerprint

NOT_STEMS = "they are not the stems of one take"


class Job(NamedTuple):
    source: RecordingFile
    key: str
    shard: Path
    refusal: str = ""  # `refusal_of` the take that it proved not to be a stem of


@contextlib.contextmanager
def shards_folder(output: Path) -> Iterator[Path]:
    """Claim `output` for this run. The folder goes when the block ends well, or if it is empty."""
    target = output.resolve()
    folder = target.with_name(f".{target.name[:50]}.parts")
    lock = filelock.FileLock(folder / "lock", blocking=False)
    try:
        _check_replaceable(output)
        folder.mkdir(exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise FileError(output, "another `smalti index` is writing it") from None
    except OSError as error:
        raise FileError(output, error) from error
    finished = False
    try:
        remove_drafts(output)
        yield folder
        finished = True
    finally:
        for draft in folder.glob(".*"):
            draft.unlink(missing_ok=True)
        lock.release()
        if finished or not any(folder.glob("*.smalti")):
            shutil.rmtree(folder, ignore_errors=True)


def _check_replaceable(output: Path) -> None:
    if not output.exists():
        return
    if not output.is_file():
        raise FileError(output, "is not an ordinary file; name a file to write, such as my.smalti")
    with output.open("rb") as file:
        if not MAGIC.startswith(file.read(len(MAGIC))):
            raise FileError(output, "exists and is not a corpus; choose another name")


def make_shard(job: Job, library: Sequence[Path], digests: Sequence[str]) -> str:
    """Returns why the recording was skipped, or nothing. Raises OSError on a full disk."""
    # Only the workers need all of these.
    from smalti.indexer.pipeline.opening import is_out_of_room
    from smalti.indexer.pipeline.recording import index_recording
    from smalti.indexer.pipeline.stems import NotStems, index_stems

    try:
        with write_corpus(job.shard) as writer:
            work = index_stems if job.source.tracks else index_recording
            recording, tables, score = work(writer, job.source, library)
            near = (*job.source.scores, *job.source.offered)
            is_settled = recording.kind == "note" or score in near
            if job.refusal:
                recording.facts["refusal"] = job.refusal
            recording.fingerprint = fingerprint(job.key, is_settled, score, digests)
            writer.add_recording(recording, tables)
    except NotStems:
        return NOT_STEMS
    except SmaltiError as error:
        if error.__cause__ and is_out_of_room(error):
            raise error.__cause__ from None
        return cause_of(error)
    except MemoryError:
        return "there is not enough memory to index it"
    except Exception as error:  # a bug of ours should not cost the user the other recordings
        return f"smalti failed on it, which is a bug: {error!r}"
    return ""
