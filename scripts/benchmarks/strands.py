"""How well strands match the players' own tracks, and what they cost in size and time."""

import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile

from scripts.benchmarks.kit import DATA, print_table
from smalti.base.arrays import Array, Table
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import Recording
from smalti.corpus.writer import write_corpus
from smalti.dsp.levels import power_decibels
from smalti.dsp.mono import to_mono
from smalti.dsp.stft import frame_size, frames_of
from smalti.dsp.yin import pitch_and_periodicity
from smalti.indexer.align import Alignment, align
from smalti.indexer.audio.decode import Audio, open_audio
from smalti.indexer.strands.units import index_notes
from smalti.score import read_score

RECORDINGS = DATA / "recordings"
PLAYERS = ("violin-part", "sax-part")
GROUPS = ("quartet", "violin", "piano", "piano-synthesized", "long-synthesized")


def recordings_in(group: str) -> list[Path]:
    return sorted(path for path in (RECORDINGS / group).iterdir() if path.suffix != ".mid")


def index(audio: Audio, alignment: Alignment, path: Path) -> Corpus:
    with write_corpus(path) as writer:
        tables, *_ = index_notes(writer, audio, alignment.notes, alignment.tuning_cents)
        writer.add_recording(Recording("", "", "scored"), tables)
    return Corpus(path)


def strands_together(corpus: Corpus, notes: Table) -> Array:
    """The sum of the strands of some notes of a corpus's only recording."""
    total = np.zeros_like(corpus.read(0))
    for clip in notes["clip"][notes["clip"] >= 0]:
        strand, row = corpus.read(clip), corpus.clips[clip]
        total[round(row["start"] * row["rate"]) :][: len(strand)] += strand
    return total


def ratio_db(signal: Array, error: Array) -> float:
    return float(power_decibels(np.vdot(signal, signal) / np.vdot(error, error)))


def scale_invariant_sdr(estimate: Array, truth: Array) -> float:
    wanted = truth * (estimate @ truth) / (truth @ truth)
    return ratio_db(wanted, estimate - wanted)


def part_of(player: Path, score: Table) -> int:
    """The part of `score` that is written in the player's own score."""
    keys = np.bincount(read_score(player.with_suffix(".mid")).notes["key"], minlength=128)
    parts = (score["key"][score["part"] == part] for part in range(score["part"].max() + 1))
    return int(np.argmin([abs(np.bincount(own, minlength=128) - keys).sum() for own in parts]))


def cents_out(notes: Table, track: Array, rate: int) -> Array:
    """How far each note's pitch is from YIN's, on the player's own track."""
    size, errors = frame_size(rate), []
    for note in notes:
        steady = track[round(note["sustain_start"] * rate) : round(note["sustain_end"] * rate)]
        pitches, _ = pitch_and_periodicity(frames_of(steady, size, size // 4), rate)
        errors.append(100 * abs(note["pitch"] - np.median(pitches)))
    return np.array(errors)


def against_players(path: Path, corpus: Corpus, score: Table) -> dict[str, tuple[float, ...]]:
    figures: dict[str, tuple[float, ...]] = {}
    for player in PLAYERS:
        track, rate = soundfile.read(own := RECORDINGS / player / path.name, dtype="float32")
        notes = corpus.notes[score["part"] == part_of(own, score)]
        figures[player] = (
            scale_invariant_sdr(to_mono(corpus.read(0)), track),
            scale_invariant_sdr(to_mono(strands_together(corpus, notes)), track),
            float(np.mean(cents_out(notes, track, rate) <= 5)),
        )
    return figures


def measure(group: str, folder: Path, players: dict[str, list[tuple[float, ...]]]) -> list[object]:
    seconds = spent = size = 0.0
    notes, sums = [], []
    for path in recordings_in(group):
        with open_audio(path) as audio:
            began = time.process_time()
            alignment = align(audio, read_score(path.with_suffix(".mid")))
            corpus = index(audio, alignment, folder / f"{path.stem}.smalti")
            spent, seconds = spent + time.process_time() - began, seconds + audio.seconds
        whole = corpus.read(0)
        whole = whole - whole.mean(axis=0)  # strands hold no DC
        size = max(size, corpus.path.stat().st_size / (2 * whole.size))
        notes.append(corpus.notes)
        sums.append(ratio_db(whole, whole - strands_together(corpus, corpus.notes)))
        if group == "quartet":
            for player, figures in against_players(path, corpus, alignment.notes).items():
                players[player].append(figures)
    rows = np.concatenate(notes)
    shares = (float(np.mean(rows["clip"] >= 0)), float(np.mean(rows["decay"] > 0)))
    return [group, len(rows), *shares, min(sums), size, seconds / spent]


def main() -> None:
    players: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    head = ["recordings", "notes", "with a strand", "decaying", "worst sum, less DC, dB"]
    head += ["largest size (target 8)", "times real time, one core (target 10)"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(head, (measure(group, Path(folder), players) for group in GROUPS))
    players["mean"] = [figures for player in PLAYERS for figures in players[player]]
    print_table(
        ["player", "SI-SDR of the mix", "of the strands (target 6.5)", "pitches within 5 cents"],
        ([player, *np.mean(figures, axis=0).tolist()] for player, figures in players.items()),
    )


if __name__ == "__main__":
    main()
