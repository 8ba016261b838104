"""The recordings that are indexed so far: in the old corpus, in shards, or on demand."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from smalti.base.errors import SmaltiError
from smalti.base.progress import progress_bar
from smalti.corpus.corpus import Corpus
from smalti.indexer.pipeline.discover import RecordingFile
from smalti.indexer.pipeline.fingerprint import key_in, key_of, still_holds
from smalti.indexer.pipeline.join import Stored
from smalti.indexer.pipeline.shards import Job, make_shard
from smalti.indexer.pipeline.workers import run_jobs

_BATCH_BYTES = 1 << 20  # small files go to a worker together


class Store:
    """`library` has the digest of each score that is offered for pairing by content."""

    def __init__(
        self,
        output: Path,
        folder: Path,
        library: dict[Path, str],
        workers: int | None,
        progress: bool,
    ) -> None:
        self._folder, self._workers, self._progress = folder, workers, progress
        self._scores, self.digests = list(library), list(library.values())
        self.held: dict[str, Stored] = {}  # by key
        self.made: set[str] = set()  # the keys that this run has indexed
        self.refusals: set[str] = set()  # each `Job.refusal` of the old corpus
        self._reuse(output, keep_open=True)

    def plan(
        self, sources: Iterable[tuple[RecordingFile, str]], faults: list[str]
    ) -> Iterator[Job]:
        """Each source comes with its `Job.refusal`."""
        for source, refusal in sources:
            try:
                key = key_of(source)
            except SmaltiError as error:
                faults.append(str(error))
            else:
                yield Job(source, key, self._folder / f"{key}.smalti", refusal)

    def fill(self, jobs: Sequence[Job]) -> dict[Job, str]:
        """Index those that are not held yet, and return the fault of each that could not be."""
        for job in jobs:
            if job.key not in self.held:
                self._reuse(job.shard)  # of an interrupted run
        missing = {job.key: job for job in jobs if job.key not in self.held}  # copies count once
        faults = self._make_shards(list(missing.values())) if missing else {}
        return {job: faults[job.key] for job in jobs if job.key in faults}

    def facts_of(self, job: Job) -> dict[str, Any]:
        """Empty if it is not held."""
        stored = self.held.get(job.key)
        return stored.open().recordings[stored.number].facts if stored else {}

    def _reuse(self, path: Path, keep_open: bool = False) -> None:
        """Whatever is damaged is redone."""
        with contextlib.suppress(SmaltiError):
            corpus = Corpus(path)
            for number, recording in enumerate(corpus.recordings):
                if still_holds(recording.fingerprint, self.digests):
                    holder = corpus if keep_open else path
                    self.held[key_in(recording.fingerprint)] = Stored(holder, number)
                if keep_open and "refusal" in recording.facts:
                    self.refusals.add(recording.facts["refusal"])

    def _make_shards(self, jobs: Sequence[Job]) -> dict[str, str]:
        sizes = {job: sum(path.stat().st_size for path in job.source.files) for job in jobs}
        work = functools.partial(make_shard, library=self._scores, digests=self.digests)
        faults = {}
        with (
            progress_bar(
                f"Indexing, 0 of {len(sizes)} done", sum(sizes.values()), self._progress
            ) as bar,
            contextlib.closing(run_jobs(work, _batches(sizes), self._workers)) as results,
        ):
            for done, (job, fault) in enumerate(results, 1):
                if fault is None:
                    fault = "the process that read it died, maybe out of memory"
                if fault := fault or _check_shard(job):
                    faults[job.key] = fault
                else:
                    self.held[job.key] = Stored(job.shard)
                    self.made.add(job.key)
                bar.set_description_str(f"Indexing, {done} of {len(sizes)} done", refresh=False)
                bar.update(sizes[job])
        return faults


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
