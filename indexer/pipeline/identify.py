"""Find the score of a recording, or the recording of a score, by what they hold."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from smalti.base.arrays import Table
from smalti.base.errors import FileError, SmaltiError
from smalti.indexer.align.aligner import follow
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.align.survey import frame_for, survey
from smalti.indexer.align.verdict import ACCEPT
from smalti.indexer.audio.decode import Audio, open_audio
from smalti.indexer.pipeline.library import Warn, notes_of, read_notes
from smalti.indexer.pipeline.workers import run_jobs

CELLS = 3_000_000  # for the survey of a whole folder
BATCH = 25  # scores surveyed at once, so that a large folder takes no more memory
MAX_FOLLOWED = 12
CLOSE = 0.6  # of the best gain: a score under this is followed only while none has been accepted


class ScoreMatch(NamedTuple):
    score: Path
    confidence: float  # from 0 to 1; `align` refuses a pair that is under ACCEPT
    recording: Path


def rank_scores(
    audio: Audio, scores: Sequence[Path], warn: Warn = lambda _: None
) -> list[ScoreMatch]:
    """The scores that can be read, best first. `warn` is told of the others.

    All are surveyed and the likeliest are followed chord by chord. The rest come after those, in
    the survey's order.
    """
    library = notes_of(scores, warn)
    if not library:
        return []
    spectra = spectra_of(audio)
    heard = Chroma.of_recording(spectra)
    shares = dict(zip(library, _surveyed(heard, list(library.values())), strict=True))
    likeliest = sorted(shares, key=shares.__getitem__, reverse=True)
    followed: dict[Path, float] = {}
    for path in likeliest[:MAX_FOLLOWED]:
        if shares[path] < CLOSE and max(followed.values(), default=0) >= ACCEPT:
            break
        followed[path] = follow(spectra, heard, library[path]).confidence
    ceiling = min(*followed.values(), ACCEPT / 2)
    return _best_first(
        ScoreMatch(path, followed.get(path, ceiling * shares[path]), audio.path)
        for path in likeliest
    )


def rank_recordings(score: Path, recordings: Sequence[Path], warn: Warn) -> list[ScoreMatch]:
    """The recordings that can be read, best first. `warn` is told of the others."""
    notes = read_notes(score)
    if isinstance(notes, SmaltiError):
        raise notes
    results = dict(run_jobs(partial(_confidence, notes), [[path] for path in recordings]))
    matches = []
    for path in recordings:
        if isinstance(result := results[path], float):
            matches.append(ScoreMatch(score, result, path))
        else:
            warn(result or FileError(path, "the process that read it died"))
    return _best_first(matches)


def _surveyed(heard: Chroma, scores: list[Table]) -> list[float]:
    """Each score's gain, as a share of the best."""
    seconds = sum(notes["offset"].max() - notes["onset"].min() for notes in scores)
    frame = frame_for(heard.seconds, seconds, CELLS)
    gains = []
    for first in range(0, len(scores), BATCH):
        batch = [Chroma.of_score(notes) for notes in scores[first : first + BATCH]]
        gains += [guess.gain for guess in survey(heard, batch, frame)]
    best = max(gains) + 1e-9
    return [gain / best for gain in gains]


def _confidence(notes: Table, recording: Path) -> float | SmaltiError:
    try:
        with open_audio(recording) as audio:
            spectra = spectra_of(audio)
    except SmaltiError as error:
        return error
    return follow(spectra, Chroma.of_recording(spectra), notes).confidence


def _best_first(matches: Iterable[ScoreMatch]) -> list[ScoreMatch]:
    return sorted(matches, key=lambda match: -match.confidence)
