"""Listen to files that may be the stems of one take, and find which notes each of them plays."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.errors import SmaltiError
from smalti.indexer.align.aligner import Alignment, align, follow
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.audio.combine import conformed, summed
from smalti.indexer.audio.decode import Audio
from smalti.indexer.stems.casting import Cast, cast_parts, notes_of_tracks
from smalti.indexer.stems.hearing import Hearing
from smalti.indexer.stems.lengths import of_one_length
from smalti.indexer.stems.titles import names_part
from smalti.score.model import Score

_WORTH_HEARING = 0.1  # of confidence; it is low while the score has parts that no track plays


class StemSet(NamedTuple):
    audio: Audio  # the sum of its stems
    stems: dict[int, Audio]  # by their places among the tracks, and shaped like the sum
    alignment: Alignment  # of the parts that they play
    plays: Array  # stems by the alignment's notes
    mixes: list[int]


@contextlib.contextmanager
def audition(
    tracks: Sequence[Audio], titles: Sequence[str], score: Score, path: Path
) -> Iterator[StemSet | None]:
    """None unless some of the tracks are stems of this score. `path` names their sum."""
    casts = (_cast(tracks, trial, titles, score) for trial in _trials(tracks))
    if (cast := next((cast for cast in casts if cast and cast.parts), None)) is None:
        yield None
        return
    played = np.isin(score.notes["part"], np.concatenate(list(cast.parts.values())))
    with conformed([tracks[n] for n in cast.parts]) as stems, summed(stems, path) as audio:
        try:
            alignment = align(audio, dataclasses.replace(score, notes=score.notes[played]))
        except SmaltiError:
            alignment = None
        if alignment is None:
            yield None
            return
        notes, parts = alignment.notes, list(cast.parts.values())
        strengths = np.ones((len(stems), len(notes)))
        if sum(map(len, parts)) > len({part for own in parts for part in own}):
            strengths = Hearing(stems, notes, alignment.tuning_cents).strengths
        plays = notes_of_tracks(notes, parts, strengths)
        yield StemSet(
            audio, dict(zip(cast.parts, stems, strict=True)), alignment, plays, cast.mixes
        )


def _trials(tracks: Sequence[Audio]) -> list[list[int]]:
    """The tracks to take the timing from. Those of one length are likeliest to belong together."""
    core = max(of_one_length([track.seconds for track in tracks]), key=len)
    everything = list(range(len(tracks)))
    return [core, everything] if 1 < len(core) < len(tracks) else [everything]


def _cast(
    tracks: Sequence[Audio], trial: list[int], titles: Sequence[str], score: Score
) -> Cast | None:
    with conformed([tracks[n] for n in trial]) as tried, summed(tried, tracks[0].path) as audio:
        notes, tuning_cents = _sketch(audio, score.notes)
    if not len(notes):
        return None
    hearing = Hearing(tracks, notes, tuning_cents)
    named = np.array([[names_part(t, score, part) for part in hearing.parts] for t in titles])
    lengths = of_one_length([tracks[number].seconds for number in trial])
    return cast_parts(hearing, named, len(lengths) == 1)


def _sketch(audio: Audio, written: Table) -> tuple[Table, float]:
    """The notes at the times of their chords, or none if the score is of other music."""
    spectra = spectra_of(audio)
    reading = follow(spectra, Chroma.of_recording(spectra), written)
    found = [written[:0]]
    for passage in reading.passages if reading.confidence >= _WORTH_HEARING else []:
        found.append(notes := passage.notes.copy())
        for edge in ("onset", "offset"):
            notes[edge] = np.interp(notes[edge], passage.chords.written, passage.times)
    return np.concatenate(found), spectra.tuning_cents
