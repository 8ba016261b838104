"""The whole of `smalti index`: find the files, index those that changed, and join them."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tqdm import tqdm

from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import printable
from smalti.corpus.corpus import Corpus
from smalti.corpus.summary import Summary, summarize
from smalti.indexer.instruments.renames import read_renames
from smalti.indexer.pipeline.discover import RecordingFile, find_files, pair_by_name
from smalti.indexer.pipeline.fingerprint import file_digest, key_in, key_of, still_holds
from smalti.indexer.pipeline.join import Stored, join
from smalti.indexer.pipeline.shards import Job, make_shard, shards_folder
from smalti.indexer.pipeline.workers import run_jobs

StrPath = str | os.PathLike[str]

_BATCH_BYTES = 1 << 20  # small files go to a worker together


@dataclass(frozen=True)
class IndexSummary:
    corpus: Summary
    reused: int  # recordings that had not changed since an earlier run
    faults: list[str]  # one line for each file that was skipped
    unpaired: list[str]  # scores among the paths that have no recording of their name
    misnamed: list[str] = field(default_factory=list)  # lines of instruments.txt that were ignored


def index(
    paths: StrPath | Iterable[StrPath],
    output: StrPath,
    scores: StrPath | None = None,
    *,
    jobs: int | None = None,
    progress: bool = False,
) -> IndexSummary:
    """Make the corpus `output` from the recordings in `paths`, which are files and folders.

    `scores` is a folder to search by content for the recordings that have no score of their name.
    `jobs` limits the number of processes, and `progress` shows a bar on a terminal. Raises
    SmaltiError, and leaves `output` as it was, if no recording is usable.
    """
    output = Path(output)
    faults: list[str] = []
    library = {} if scores is None else _read_library(Path(scores), faults)
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    sources, unpaired = _find_sources(given, list(library), faults)
    with shards_folder(output) as folder:
        wanted = list(_plan(sources, folder, faults))
        stored = _reusable(output, wanted, list(library.values()))
        reused = sum(job.key in stored for job in wanted)
        missing = [job for job in wanted if job.key not in stored]
        try:
            faults += _make_shards(missing, library, stored, jobs, progress)
        except OSError as error:
            cause = f"{error.strerror}, here or in the temporary folder; make room and run again"
            raise FileError(output, cause[:1].lower() + cause[1:]) from error
        entries = [(job.source, stored[job.key]) for job in wanted if job.key in stored]
        if not entries:
            raise _failure(*faults, f"{output}: not written, since no recording could be used")
        misnamed: list[str] = []
        renames = read_renames(_folders(sources), misnamed)
        corpus = None if renames else _unchanged(entries)
        if corpus is None:
            misnamed += join(output, entries, renames)
        summary = summarize(corpus or Corpus(output))
        return IndexSummary(
            summary, reused, [*map(printable, faults)], unpaired, [*map(printable, misnamed)]
        )


def _failure(*lines: str) -> SmaltiError:
    return SmaltiError("\n".join(map(printable, lines)))


def _read_library(folder: Path, faults: list[str]) -> dict[Path, str]:
    """The digest of each score."""
    files = find_files([folder])
    if not files.scores:
        raise _failure(*map(str, files.faults or [FileError(folder, "no scores were found in it")]))
    faults += map(str, files.faults)
    library = {}
    for score in files.scores:
        try:
            library[score] = file_digest(score)
        except SmaltiError as error:
            faults.append(str(error))
    return library


def _find_sources(
    paths: list[StrPath], library: list[Path], faults: list[str]
) -> tuple[list[RecordingFile], list[str]]:
    """The recordings, and the names of the scores that none of them takes."""
    files = find_files(paths)
    faults += map(str, files.faults)
    if not files.recordings:
        found = "only scores, and no recordings" if files.scores else "no recordings"
        lines = [f"{path}: found {found}" for path in paths if Path(path).exists()]
        raise _failure(*faults, *lines) if paths else _failure("there is nothing to index")
    given, files.scores = files.scores, [*files.scores, *library]
    sources = pair_by_name(files)
    taken = {score.with_suffix("") for source in sources for score in source.scores}
    return sources, [printable(score.name) for score in given if score.with_suffix("") not in taken]


def _folders(sources: Sequence[RecordingFile]) -> Iterator[Path]:
    """Those that hold the recordings, up to the folder that was given."""
    for source in sources:
        yield from list(source.path.parents)[: source.name.count("/") + 1]


def _plan(sources: Sequence[RecordingFile], folder: Path, faults: list[str]) -> Iterator[Job]:
    for source in sources:
        try:
            key = key_of(source)
        except SmaltiError as error:
            faults.append(str(error))
        else:
            yield Job(source, key, folder / f"{key}.smalti")


def _reusable(output: Path, wanted: Sequence[Job], digests: Sequence[str]) -> dict[str, Stored]:
    """By key, what an interrupted run and the old corpus hold. Whatever is damaged is redone."""
    stored = {}
    for path in [*(job.shard for job in wanted), output]:
        with contextlib.suppress(SmaltiError):
            corpus = Corpus(path)
            for number, recording in enumerate(corpus.recordings):
                if still_holds(recording.fingerprint, digests):
                    holder = corpus if path is output else path
                    stored[key_in(recording.fingerprint)] = Stored(holder, number)
    return stored


def _make_shards(
    jobs: Sequence[Job],
    library: dict[Path, str],
    stored: dict[str, Stored],
    workers: int | None,
    progress: bool,
) -> list[str]:
    """Add to `stored` each recording that can be indexed, and return the faults of the rest."""
    distinct = {job.key: job for job in jobs}  # copies of one file are indexed once
    sizes = {job: job.source.path.stat().st_size for job in distinct.values()}
    work = functools.partial(make_shard, library=list(library), digests=list(library.values()))
    faults = {}
    bar = tqdm(
        desc=f"Indexing, 0 of {len(sizes)} done",
        total=sum(sizes.values()),
        bar_format="{desc} |{bar}| {elapsed}, {remaining} to go",
        disable=None if progress and jobs else True,
        leave=False,
    )
    with (
        bar,
        _ticking(bar.refresh),
        contextlib.closing(run_jobs(work, _batches(sizes), workers)) as results,
    ):
        for done, (job, fault) in enumerate(results, 1):
            if fault is None:
                fault = "the process that read it died, maybe out of memory"
            if fault := fault or _check_shard(job):
                faults[job.key] = fault
            else:
                stored[job.key] = Stored(job.shard)
            bar.set_description_str(f"Indexing, {done} of {len(sizes)} done", refresh=False)
            bar.update(sizes[job])
    return [f"{job.source.path}: {faults[job.key]}" for job in jobs if job.key in faults]


@contextlib.contextmanager
def _ticking(refresh: Callable[[], object]) -> Iterator[None]:
    """Keep the bar's clock going while a long recording is in hand."""
    over = threading.Event()

    def tick() -> None:
        while not over.wait(1):
            refresh()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _check_shard(job: Job) -> str:
    try:
        Corpus(job.shard)
    except SmaltiError as error:
        return f"smalti failed on it, which is a bug: {error}"
    return ""


def _batches(sizes: dict[Job, int]) -> list[list[Job]]:
    """The largest first, so that no core is left with a long recording at the end."""
    limit = min(_BATCH_BYTES, sum(sizes.values()) // 32)
    batches: list[list[Job]] = []
    filled = limit
    for job in sorted(sizes, key=sizes.__getitem__, reverse=True):
        if filled >= limit:
            batches.append([])
            filled = 0
        batches[-1].append(job)
        filled += sizes[job]
    return batches


def _unchanged(entries: Sequence[tuple[RecordingFile, Stored]]) -> Corpus | None:
    """The old corpus, if it holds just these recordings under these names."""
    old = entries[0][1].holder
    if not isinstance(old, Corpus) or any(stored.holder is not old for _, stored in entries):
        return None
    held = [(r.name, r.sound_set, r.fingerprint) for r in old.recordings]
    wanted = [(s.name, s.sound_set, old.recordings[at.number].fingerprint) for s, at in entries]
    is_renamed = any(recording.facts.get("renamed") for recording in old.recordings)
    return old if held == wanted and not is_renamed else None
