"""How well notes are found with no score, and how well a corpus made that way plays."""

import shutil
import time
from pathlib import Path

import numpy as np

from scripts.benchmarks.kit import DATA, WORK, audio_in, indexed, listen, print_table, run_smalti
from smalti.base.arrays import Array, Table
from smalti.corpus.corpus import Corpus
from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.audio.decode import open_audio
from smalti.indexer.unscored.notes import transcribe
from smalti.score.model import SCORE_NOTE

GROUPS = ("quartet", "violin-part", "sax-part", "violin", "piano-synthesized")
STEP = 0.01


def true_notes(recording: Path) -> Table:
    labels = DATA / "truth" / recording.parent.name / f"{recording.stem}.csv"
    columns = np.genfromtxt(labels, delimiter=",", names=True)
    notes = np.zeros(len(columns), SCORE_NOTE)
    notes["onset"], notes["offset"] = columns["onset"], columns["offset"]
    notes["key"] = columns["pitch"].round()
    return notes


def roll(notes: Table, seconds: float) -> Array:
    """Frames by keys: true where a note sounds."""
    sounding = np.zeros((round(seconds / STEP), 128), bool)
    for onset, offset, key in notes[["onset", "offset", "key"]].tolist():
        sounding[round(onset / STEP) : round(offset / STEP), key] = True
    return sounding


def transcription(group: str) -> list[object]:
    counts, seconds, spent = np.zeros(3), 0.0, 0.0
    for path in audio_in(group):
        with open_audio(path) as audio:
            began = time.process_time()
            found = roll(transcribe(audio, spectra_of(audio).tuning_cents), audio.seconds)
            spent, seconds = spent + time.process_time() - began, seconds + audio.seconds
            truth = roll(true_notes(path), audio.seconds)
        counts += [np.sum(found & truth), found.sum(), truth.sum()]
    right, claimed, played = counts.tolist()
    return [group, right / claimed, right / played, 2 * right / (claimed + played), seconds / spent]


def left_out_chorales() -> None:
    originals, bare = audio_in("quartet"), WORK / "no-scores"
    bare.mkdir(parents=True, exist_ok=True)
    copies = [Path(shutil.copy2(path, bare)) for path in originals]
    whole, rendered, rows = indexed("unscored", copies), WORK / "unscored.wav", []
    for original, copy in zip(originals, copies, strict=True):
        corpus = indexed("unscored-less-one", set(copies) - {copy}, whole)
        score, figures = original.with_suffix(".mid"), []
        for options in ([], ["--live"]):
            run_smalti("render", score, corpus, "-o", rendered, *options)
            figures.append(listen(score, rendered))
        rows.append([*(found["pitch_f"] for found in figures), max(f["holes"] for f in figures)])
    names = [*(path.stem for path in originals), "mean"]
    rows.append(np.mean(rows, axis=0).tolist())
    print_table(
        ["left out", "`pitch_f` (target 0.80)", "with `--live`", "`holes`"],
        ([name, *row] for name, row in zip(names, rows, strict=True)),
    )


def sounds() -> None:
    corpus, rows = Corpus(indexed("sounds", DATA.glob("sounds/*"))), []
    for number, recording in enumerate(corpus.recordings):
        clip = corpus.clips[corpus.recording_clips[number]]
        units = corpus.units[corpus.units["recording"] == number]
        shares = (units["end"] - units["start"]) * clip["rate"] / clip["frames"]
        is_grain = units["members"] == 0
        notes = int(np.sum(corpus.notes["recording"] == number))
        in_chords, in_grains = (f"{shares[own].sum():.0%}" for own in (~is_grain, is_grain))
        rows.append([recording.name, notes, in_chords, int(is_grain.sum()), in_grains])
    print_table(["sound", "notes", "time in their units", "grains", "time in grains"], rows)


def main() -> None:
    head = ["transcribed", "precision of frames", "recall", "F", "times real time, one core"]
    print_table(head, map(transcription, GROUPS))
    left_out_chorales()
    sounds()


if __name__ == "__main__":
    main()
