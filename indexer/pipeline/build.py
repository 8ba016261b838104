"""The whole of `smalti index`: find the files, index those that changed, and join them."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import printable
from smalti.corpus.corpus import Corpus
from smalti.corpus.summary import Summary, summarize
from smalti.indexer.instruments.renames import read_renames
from smalti.indexer.pipeline.discover import RecordingFile, find_files, plain_name
from smalti.indexer.pipeline.fingerprint import file_digest, label_digest, refusal_of
from smalti.indexer.pipeline.join import Stored, join
from smalti.indexer.pipeline.shards import NOT_STEMS, shards_folder
from smalti.indexer.pipeline.sources import Inputs, StrPath, failure, find_sources
from smalti.indexer.pipeline.store import Store


@dataclass(frozen=True)
class IndexSummary:
    corpus: Summary
    reused: int  # recordings that had not changed since an earlier run
    faults: list[str]  # one line for each file that was skipped
    unpaired: list[str]  # scores among the paths that have no recording of their name
    misnamed: list[str] = field(default_factory=list)  # lines of instruments.txt that were ignored
    notices: list[str] = field(default_factory=list)  # lines about the files that were passed over
    passed_over: int = 0  # files that are neither recordings nor scores, or are copies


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
    found = find_sources(given, list(library), faults)
    with shards_folder(output) as folder:
        store = Store(output, folder, library, jobs, progress)
        try:
            sources = _settle_takes(found, store)
            wanted = list(store.plan(sources, faults))
            faults += (f"{job.source.path}: {fault}" for job, fault in store.fill(wanted).items())
        except OSError as error:
            cause = f"{error.strerror}, here or in the temporary folder; make room and run again"
            raise FileError(output, cause[:1].lower() + cause[1:]) from error
        entries = [(job.source, store.held[job.key]) for job in wanted if job.key in store.held]
        if not entries:
            raise failure(*faults, f"{output}: not written, since no recording could be used")
        misnamed: list[str] = []
        renames = read_renames(_folders(found.recordings), misnamed)
        corpus = None if renames else _unchanged(entries)
        if corpus is None:
            misnamed += join(output, entries, renames)
        corpus = corpus or Corpus(output)
        used = {recording.facts.get("score") for recording in corpus.recordings}
        return IndexSummary(
            summarize(corpus),
            sum(job.key in store.held and job.key not in store.made for job in wanted),
            [*map(printable, faults)],
            [printable(s.name) for s in found.unpaired if plain_name(s.name) not in used],
            [*map(printable, misnamed)],
            [*map(printable, found.notices)],
            found.passed_over,
        )


def _read_library(folder: Path, faults: list[str]) -> dict[Path, str]:
    """The digest of each score."""
    files = find_files([folder])
    if not files.scores:
        raise failure(*map(str, files.faults or [FileError(folder, "no scores were found in it")]))
    faults += map(str, files.faults)
    library = {}
    for score in files.scores:
        try:
            library[score] = file_digest(score)
        except SmaltiError as error:
            faults.append(str(error))
    return library


def _settle_takes(found: Inputs, store: Store) -> list[tuple[RecordingFile, str]]:
    """Index the takes that prove to be stems. Returns them in their places among the rest.

    A file that is no stem has its `Job.refusal`, and is offered the score that lay beside it.
    """
    jobs = list(store.plan(((take, "") for take in found.takes), []))
    refusals = {job: refusal_of(job.key, store.digests) for job in jobs}
    failed = store.fill([job for job in jobs if refusals[job] not in store.refusals])
    settled: dict[RecordingFile, tuple[RecordingFile, str] | None] = {}
    for job in jobs:
        take, facts = job.source, store.facts_of(job)
        refusal = "" if facts else refusals[job]
        if failed.get(job, NOT_STEMS) != NOT_STEMS:
            found.notices.append(f"{take.path}: {failed[job]}; its files were indexed one by one")
            refusal = ""
        stems, mixes = facts.get("tracks", []), facts.get("mixes", [])
        for place, track in enumerate(take.tracks):
            if place in stems:
                settled[track] = (take, "") if place == stems[0] else None
            elif track.scores and (place in mixes or not stems):
                settled[track] = track, refusal
            else:
                is_spare = bool(stems) and place not in mixes
                loose = track._replace(scores=(), offered=take.scores, is_spare=is_spare)
                settled[track] = loose, refusal
    return [entry for source in found.recordings if (entry := settled.get(source, (source, "")))]


def _folders(sources: Sequence[RecordingFile]) -> Iterator[Path]:
    """Those that hold the recordings, up to the folder that was given."""
    for source in sources:
        yield from list(source.path.parents)[: source.name.count("/") + 1]


def _unchanged(entries: Sequence[tuple[RecordingFile, Stored]]) -> Corpus | None:
    """The old corpus, if it holds just these recordings under these names."""
    old = entries[0][1].holder
    if not isinstance(old, Corpus) or any(stored.holder is not old for _, stored in entries):
        return None
    held = [(r.name, r.sound_set, r.facts.get("label"), r.fingerprint) for r in old.recordings]
    wanted = [
        (s.name, s.sound_set, label_digest(s), old.recordings[at.number].fingerprint)
        for s, at in entries
    ]
    is_renamed = any(recording.facts.get("renamed") for recording in old.recordings)
    return old if held == wanted and not is_renamed else None
