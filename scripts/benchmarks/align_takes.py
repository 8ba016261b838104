"""Recordings with their scores and labels, and how an alignment is scored against the labels."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from scripts.benchmarks.kit import DATA
from smalti.base.arrays import Array, Table
from smalti.dsp.mono import to_mono
from smalti.indexer.align import Alignment, align
from smalti.indexer.audio.decode import Audio
from smalti.score import SCORE_SUFFIXES, read_score
from smalti.score.model import Score

LABEL = np.dtype([("onset", "f8"), ("offset", "f8"), ("key", "i2")])
DRUM_PARTS = ("kick", "snare", "ride")


@dataclass(frozen=True)
class LabelledTake:
    samples: Array  # mono
    rate: int
    score: Table
    labels: Table  # the notes that were played

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    def aligned(self) -> Alignment:
        return align(Audio.from_array(self.samples, self.rate), Score(self.score))


def recordings(group: str = "*") -> list[Path]:
    """Each has its score beside it, under the same name."""
    paths = sorted(DATA.glob(f"recordings/{group}/*"))
    found = [path for path in paths if path.suffix not in SCORE_SUFFIXES and _scores_beside(path)]
    if not found:
        raise SystemExit(f"no recordings in {DATA}; set SMALTI_DATA to the folder that holds them")
    return found


def score_of(recording: Path) -> Score:
    return read_score(_scores_beside(recording)[0])


def _scores_beside(recording: Path) -> list[Path]:
    return [path for path in map(recording.with_suffix, SCORE_SUFFIXES) if path.exists()]


def is_labelled(recording: Path) -> bool:
    return _truth_of(recording).exists()


def _truth_of(recording: Path) -> Path:
    return DATA / "truth" / recording.parent.name / f"{recording.stem}.csv"


def labels_of(recording: Path) -> Table:
    """The pitched notes that were played."""
    rows = _truth_of(recording).read_text().splitlines()[1:]
    pitched = [row for row in rows if not row.endswith(DRUM_PARTS)]
    return np.loadtxt(pitched, LABEL, delimiter=",", usecols=(0, 1, 2))


def take_of(recording: Path) -> LabelledTake:
    samples, rate = soundfile.read(recording, dtype="float32", always_2d=True)
    return LabelledTake(to_mono(samples), rate, score_of(recording).notes, labels_of(recording))


def piece_of(path: Path) -> str:
    """The same for all recordings of one piece: the two pianists play the start of an étude."""
    return "Chopin_op10_no3" if path.parent.name == "piano" else path.stem


def f_measure(labels: Table, notes: Table, tolerance: float) -> float:
    """A note is right if a true note of its key starts within `tolerance`. Each counts once."""
    hits = 0
    for key in np.unique(labels["key"]):
        true, found = (sorted(table["onset"][table["key"] == key]) for table in (labels, notes))
        while true and found:
            if abs(true[-1] - found[-1]) <= tolerance:
                hits += 1
                del true[-1], found[-1]
            else:
                (true if true[-1] > found[-1] else found).pop()
    return 2 * hits / (len(labels) + len(notes))
