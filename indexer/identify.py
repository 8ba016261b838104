"""Find the score of a recording, or the recording of a score, by what they hold."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from smalti.corpus.errors import SmaltiError
from smalti.corpus.scores import read_score
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.outline import survey
from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.decode import Audio


class Match(NamedTuple):
    score: Path
    confidence: float


def rank_scores(audio: Audio, scores: Sequence[Path]) -> list[Match]:
    heard = Chroma.of_recording(spectra_of(audio))
    matches = []
    for path in scores:
        try:
            written = Chroma.of_score(read_score(path).notes)
        except SmaltiError:
            continue
        matches.append(Match(path, min(2 * survey(heard, written).gain / heard.seconds, 1.0)))
    return sorted(matches, key=lambda match: -match.confidence)
