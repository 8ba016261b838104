"""Index one recording as what it proves to be: scored music, a single note, or neither."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from smalti.base.arrays import Table
from smalti.base.errors import FileError, SmaltiError, cause_of
from smalti.corpus.tables import Recording
from smalti.corpus.writer import CorpusWriter
from smalti.indexer.align import Alignment, align
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.noises import with_noises_ducked
from smalti.indexer.banks.model import CutPlan
from smalti.indexer.banks.note import index_note
from smalti.indexer.pipeline.discover import RecordingFile, plain_name
from smalti.indexer.pipeline.opening import open_recording
from smalti.indexer.solo import analyse_solo
from smalti.indexer.stems.percussion import is_percussion
from smalti.indexer.strands.units import Stem, index_notes
from smalti.indexer.unscored import index_unscored
from smalti.score import read_score
from smalti.score.model import Score

_SHORTEST_PIECE = 5.0  # seconds; anything shorter would fit some stretch of almost any score
_MATCHES_TRIED = 3
_REMARKABLE_SHARE = 0.7


def index_recording(
    writer: CorpusWriter, source: RecordingFile, library: Sequence[Path]
) -> tuple[Recording, dict[str, Table], Path | None]:
    """Add its audio to `writer`, and return the rest of it with the score that was used.

    `library` is searched by content if no score of the recording's name fits.
    """
    cut = source.label.cut if source.label else CutPlan()
    with open_recording(source) as whole, contextlib.ExitStack() as stack:
        if cut.claim and (sample := index_note(writer, whole, cut)):
            sample[0].remarks[:0] = whole.remarks
            return *sample, None
        audio, score = stack.enter_context(with_noises_ducked(whole)), None
        if source.is_spare and is_percussion(audio):
            recording, tables = index_unscored(writer, audio, by_ear=False)
        elif not source.scores and (note := index_note(writer, audio)):
            recording, tables = note
        elif found := _find_alignment(audio, source.scores, [*source.offered, *library]):
            score, alignment = found
            music = read_score(score)
            recording, tables = index_scored(writer, audio, alignment, music, score)
            tables |= analyse_solo(audio, tables["notes"], music, alignment.notes)
            if score not in source.scores:
                recording.remarks.append(f"paired by its content with {plain_name(score.name)}")
        else:
            recording, tables = index_unscored(writer, audio)
            tables |= analyse_solo(audio, tables["notes"])
        recording.remarks[:0] = audio.remarks
    return recording, tables, score


def part_labels(score: Score) -> list[dict[str, Any]]:
    programs = score.programs or [None] * len(score.parts)
    return [{"name": n, "program": p} for n, p in zip(score.parts, programs, strict=True)]


def index_scored(
    writer: CorpusWriter,
    audio: Audio,
    alignment: Alignment,
    score: Score,
    path: Path,
    stems: Sequence[Stem] = (),
) -> tuple[Recording, dict[str, Table]]:
    tables, kept, facts = index_notes(writer, audio, alignment.notes, alignment.tuning_cents, stems)
    remarks = list(alignment.remarks)
    if kept < _REMARKABLE_SHARE:
        remarks.append(f"{1 - kept:.0%} of it was left out as not surely holding its notes")
    remarks += (f"in its score, {remark}" for remark in score.remarks)
    facts |= {"parts": part_labels(score), "score": plain_name(path.name)}
    return Recording("", "", "scored", float(alignment.confidence), remarks, facts=facts), tables


def _find_alignment(
    audio: Audio, named: Sequence[Path], library: Sequence[Path]
) -> tuple[Path, Alignment] | None:
    """None if there is no score. A score of the recording's name that does not fit is a fault."""
    refusals = []
    for score in _candidates(audio, named, library):
        try:
            return score, align(audio, read_score(score))
        except SmaltiError as error:
            if score in named:
                cause = f"skipped with its score {score}: {cause_of(error)}"
                refusals.append(FileError(audio.path, cause))
    if refusals:
        raise refusals[0]
    return None


def _candidates(audio: Audio, named: Sequence[Path], library: Sequence[Path]) -> Iterator[Path]:
    yield from named if len(named) < 2 else ranked_scores(audio, named) or named
    if library and audio.seconds >= _SHORTEST_PIECE:
        yield from (s for s in ranked_scores(audio, library)[:_MATCHES_TRIED] if s not in named)


def ranked_scores(audio: Audio, scores: Sequence[Path]) -> list[Path]:
    from smalti.indexer.pipeline.identify import rank_scores

    return [Path(match.score) for match in rank_scores(audio, scores)]
