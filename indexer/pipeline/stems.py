"""Index the stems of a take as one recording, in which each track is separated by itself."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from smalti.base.arrays import Table
from smalti.base.errors import SmaltiError
from smalti.corpus.tables import Recording
from smalti.corpus.writer import CorpusWriter
from smalti.indexer.audio.combine import conformed, summed
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.noises import with_noises_ducked
from smalti.indexer.pipeline.discover import RecordingFile, plain_name
from smalti.indexer.pipeline.opening import is_out_of_room, open_recording
from smalti.indexer.pipeline.recording import index_scored, part_labels, ranked_scores
from smalti.indexer.stems.audition import StemSet, audition
from smalti.indexer.stems.titles import part_name, track_titles
from smalti.indexer.strands.units import Stem
from smalti.score import read_score
from smalti.score.model import Score

_SCORES_TRIED = 2


class NotStems(Exception):
    """The tracks are other takes or other music, and should be indexed one by one."""


def index_stems(
    writer: CorpusWriter, source: RecordingFile, library: Sequence[Path]
) -> tuple[Recording, dict[str, Table], Path]:
    """As `index_recording`. The facts "tracks" and "mixes" hold places in `source.tracks`."""
    with contextlib.ExitStack() as stack:
        opened = dict(_open_tracks(source.tracks, stack))
        places, tracks = list(opened), list(opened.values())
        for path, score in _scores(tracks, source.scores, library) if len(tracks) > 1 else ():
            titles = track_titles([source.tracks[n].plain_path for n in places], path.stem)
            titles = [plain_name(title) for title in titles]
            with audition(tracks, titles, score, source.path) as take:
                if take is None:
                    continue
                recording, tables = _index_take(writer, take, titles, score, path)
            labels = _labels([source.tracks[place].path for place in places])
            recording.remarks[:0] = _remarks(take, tracks, labels, score)
            if path not in source.scores:
                recording.remarks.append(f"paired by its content with {plain_name(path.name)}")
            recording.facts["tracks"] = [places[track] for track in take.stems]
            recording.facts["mixes"] = [places[track] for track in take.mixes]
            return recording, tables, path
    raise NotStems


def _open_tracks(
    sources: Sequence[RecordingFile], stack: contextlib.ExitStack
) -> Iterator[tuple[int, Audio]]:
    """Those that can be used. The others are tried again one by one, and their faults told then."""
    for place, source in enumerate(sources):
        try:
            whole = stack.enter_context(open_recording(source))
            yield place, stack.enter_context(with_noises_ducked(whole))
        except SmaltiError as error:
            if is_out_of_room(error):
                raise


def _scores(
    tracks: Sequence[Audio], near: Sequence[Path], library: Sequence[Path]
) -> Iterator[tuple[Path, Score]]:
    for offered in (near, [path for path in library if path not in near]):
        paths = offered
        if len(offered) > 1:
            with conformed(tracks) as alike, summed(alike, tracks[0].path) as audio:
                paths = ranked_scores(audio, offered)
        for path in paths[:_SCORES_TRIED]:
            try:
                score = read_score(path)
            except SmaltiError:
                continue  # it is reported with the recordings of its name, or as taken by none
            if len(score.notes):
                yield path, score


def _index_take(
    writer: CorpusWriter, take: StemSet, titles: Sequence[str], score: Score, path: Path
) -> tuple[Recording, dict[str, Table]]:
    """A part that several tracks share becomes a part for each of them."""
    written, notes = part_labels(score), take.alignment.notes
    parts: list[dict[str, Any]] = list(written)
    pieces, stems = [], []
    for (track, audio), plays in zip(take.stems.items(), take.plays, strict=True):
        own, numbers = notes[plays], []
        for part in np.unique(own["part"]).tolist():
            is_shared = take.plays[:, notes["part"] == part].any(axis=1).sum() > 1
            name = (is_shared and titles[track]) or part_name(titles[track], score, part)
            if "track" in parts[number := part]:
                number = len(parts)
                parts.append({})
            parts[number] = written[part] | {"name": name, "track": track}
            own["part"][notes["part"][plays] == part] = number
            numbers.append(number)
        pieces.append(own)
        stems.append(Stem(audio, numbers))
    divided = np.sort(np.concatenate(pieces), order=["onset", "key"])
    alignment = dataclasses.replace(take.alignment, notes=divided)
    recording, tables = index_scored(writer, take.audio, alignment, score, path, stems)
    recording.facts["parts"] = parts
    return recording, tables


def _labels(paths: Sequence[Path]) -> list[str]:
    are_distinct = len({path.name for path in paths}) == len(paths)
    names = (p.name if are_distinct else f"{p.absolute().parent.name}/{p.name}" for p in paths)
    return [plain_name(name) for name in names]


def _remarks(
    take: StemSet, tracks: Sequence[Audio], labels: Sequence[str], score: Score
) -> Iterator[str]:
    def listed(parts: Sequence[int]) -> str:
        return " and ".join(plain_name(score.parts[p]) or f"part {p + 1}" for p in parts)

    parts = take.alignment.notes["part"]
    played = (listed(np.unique(parts[plays]).tolist()) or "nothing" for plays in take.plays)
    pairs = zip(take.stems, played, strict=True)
    yield ", ".join(f"{labels[track]} plays {names}" for track, names in pairs)
    if missing := np.setdiff1d(score.notes["part"], parts).tolist():
        yield f"no track plays {listed(missing)}"
    for track in take.mixes:
        yield f"{labels[track]} is a mix, and was indexed apart"
    if others := [n for t, n in enumerate(labels) if t not in (*take.stems, *take.mixes)]:
        yield f"indexed apart, with no part in this take: {', '.join(others)}"
    for track in take.stems:
        yield from (f"in {labels[track]}, {remark}" for remark in tracks[track].remarks)
