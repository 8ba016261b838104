"""Harder piano performances with exact labels: more pedal, a hall, other tempos, another piece."""

import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from scripts.benchmarks.align_cases import halls, in_hall
from scripts.benchmarks.align_takes import LabelledTake, recordings, score_of
from scripts.benchmarks.kit import DATA, SOUNDFONT
from smalti.base.arrays import Array, Table
from smalti.score import read_score, write_midi

RATE = 16_000
TIMES = ("onset", "release", "offset")


def harder_pianos() -> Iterator[tuple[str, LabelledTake]]:
    (long,) = recordings("long-synthesized")
    score, played = score_of(long).notes, read_score(DATA / f"performances/{long.stem}.mid").notes
    plain = rendered(score, played)
    yield "op. 53, the pedal changed every 1.6 s", rendered(score, pedalled(played, 1.6))
    yield "op. 53 in a hall", in_hall(plain, halls()[0])
    stretches = np.array([1, 2.6, 1, 0.4, 1, 1.8, 0.55, 1])
    sectioned = replace(plain, score=warped(score, stretches, 20))
    yield "op. 53, the score's tempo out by up to 2.6 times in sections", sectioned
    other = score_of(recordings("sonata")[0]).notes
    yield "op. 31 no. 2, with random rubato and pedal", rendered(other, performed(other))


def rendered(score: Table, played: Table) -> LabelledTake:
    with tempfile.TemporaryDirectory() as folder:
        midi, sound = Path(folder, "played.mid"), Path(folder, "played.wav")
        write_midi(midi, played)
        command = ["fluidsynth", "-niq", "-r", RATE, "-F", sound, SOUNDFONT, midi]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        samples = soundfile.read(sound, dtype="float32")[0].mean(axis=1)
    return LabelledTake(samples, RATE, score, played)


def warped(notes: Table, stretches: Array, seconds: float) -> Table:
    """Each stretch lasts for so many seconds of `notes`, in turn."""
    count = int(notes["offset"].max() / seconds) + 1
    after = np.append(0, np.cumsum(np.resize(stretches, count)) * seconds)
    notes = notes.copy()
    for column in TIMES:
        notes[column] = np.interp(notes[column], np.arange(count + 1) * seconds, after)
    return notes


def pedalled(notes: Table, seconds: float) -> Table:
    notes = notes.copy()
    ends = np.maximum(notes["offset"], np.ceil(notes["release"] / seconds) * seconds)
    for key in np.unique(notes["key"]):
        rows = np.flatnonzero(notes["key"] == key)
        ends[rows[:-1]] = np.minimum(ends[rows[:-1]], notes["onset"][rows[1:]] - 0.003)
    notes["release"] = notes["offset"] = np.maximum(ends, notes["onset"] + 0.01)
    notes["part"] = notes["channel"] = 0
    return notes


def performed(score: Table) -> Table:
    random = np.random.default_rng(0)
    notes = warped(warped(score, np.exp(random.normal(0, 0.15, 999)), 0.7), np.array([1, 1.3]), 25)
    notes["onset"] = np.maximum(notes["onset"] + random.normal(0, 0.012, len(notes)), 0)
    swell = 62 + 28 * np.sin(notes["onset"] / 4) + random.normal(0, 9, len(notes))
    notes["velocity"] = np.clip(swell, 15, 120)
    return pedalled(np.sort(notes, order="onset"), 1.0)
