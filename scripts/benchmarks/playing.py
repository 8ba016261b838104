"""Do the notes come out as played? The default player beside `paper` and FluidSynth."""

import argparse
import csv
import itertools
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import soundfile

from scripts.benchmarks.kit import (
    DATA,
    SOUNDFONT,
    WORK,
    indexed,
    listen,
    print_table,
    quartets,
    run_smalti,
)
from smalti.studio.render import render
from tests.support import sines

QUARTETS = quartets()
LONG = DATA / "performances/Beethoven_op53_1.mid"
PERFORMANCES = sorted(set(LONG.parent.glob("*.mid")) - {LONG})
MELODIES = sorted((DATA / "recordings/violin-part").glob("*.mid"))
STRINGS = DATA / "sounds/string-orchestra.ogg"  # all that `demo --real` indexes
AUDIO, LOG = WORK / "playing.wav", WORK / "playing.csv"
MODES = {"default, live": True, "default, looking ahead": False}
RIGHT_PLACE_SECONDS = 0.25

Case = tuple[Path, Path]  # a score and a corpus
Row = dict[str, str]


def fluidsynth(score: Path) -> None:
    command = ["fluidsynth", "-niq", "-r", "44100", "-F", AUDIO, SOUNDFONT, score]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def sound(player: str, score: Path, corpus: Path) -> None:
    if player == "FluidSynth":
        fluidsynth(score)
    else:
        preset = "paper" if player == "paper" else "default"
        render(score, corpus, AUDIO, preset=preset, live=MODES.get(player, False), log=LOG)


def logged() -> list[Row]:
    with LOG.open() as file:
        return list(csv.DictReader(file))


def single_units(rows: list[Row]) -> list[bool]:
    """For each chord as it finally stands, whether one unit gave all its notes."""
    choices = [list(group) for _, group in itertools.groupby(rows, lambda row: row["time"])]
    nexts = [float(choice[0]["time"]) for choice in choices[1:]] + [np.inf]
    settled = (
        c for c, then in zip(choices, nexts, strict=True) if then - float(c[0]["time"]) > 0.06
    )
    verdicts = []
    for chord in settled:
        pitches = {row["pitch"] for row in chord}
        if len(pitches) > 1:  # two voices in unison are one pitch
            verdicts.append({row["pitch"] for row in chord if row["unit"]} == pitches)
    return verdicts


def right_place(rows: list[Row], recording: str) -> float:
    """The share of the notes' time, from each choice to the next, that comes from its own place."""
    times = sorted({float(row["time"]) for row in rows})
    lasts = dict(zip(times, np.diff(times, append=times[-1] + 1).tolist(), strict=True))
    weights = [lasts[float(row["time"])] for row in rows]
    right = [
        row["recording"] == recording
        and abs(float(row["shift"])) < 0.75
        and abs(float(row["source_time"]) - float(row["time"])) < RIGHT_PLACE_SECONDS
        for row in rows
    ]
    return float(np.average(right, weights=weights))


def pitch_table(groups: dict[str, list[Case]], players: Iterable[str]) -> None:
    table = []
    for player in players:
        cells: list[object] = [player]
        holes, units = [], []
        for name, cases in groups.items():
            verdicts = []
            for score, corpus in cases:
                sound(player, score, corpus)
                verdicts.append(listen(score, AUDIO))
                units += single_units(logged()) if player in MODES and "chorale" in name else []
            cells.append(statistics.mean(verdict["pitch_f"] for verdict in verdicts))
            holes += [verdict["holes"] for verdict in verdicts]
        table.append([*cells, max(holes), f"{np.mean(units):.0%}" if units else ""])
    print_table(["`pitch_f`", *groups, "worst `holes`", "chords from one unit"], table)


def own_scores(corpus: Path, recordings: list[Path]) -> None:
    shares: dict[str, list[float]] = {mode: [] for mode in MODES}
    for recording in recordings:
        aligned = WORK / f"{recording.stem}-aligned.mid"
        run_smalti("align", recording, recording.with_suffix(".mid"), "-o", aligned)
        for mode in MODES:
            sound(mode, aligned, corpus)
            shares[mode].append(right_place(logged(), recording.name))
    rows = [(mode, f"{np.mean(own):.1%}", f"{min(own):.1%}") for mode, own in shares.items()]
    print_table(["own score: time from the right place", "mean", "worst"], rows)


def clicks() -> None:
    triads = [
        (root - 12, root, root + third, root + 7) for root in range(55, 67) for third in (3, 4)
    ]
    corpus, rows = sines.sine_corpus(WORK / "sines.smalti", {"chords": triads}), []
    for mode in MODES:
        worst = -np.inf
        for score in PERFORMANCES:
            sound(mode, score, corpus)
            worst = max(worst, sines.click_decibels(soundfile.read(AUDIO)[0]))
        rows.append((mode, f"{worst:.1f}"))
    print_table(["sine chords", "worst power above 6 kHz, dB"], rows)


def speed(corpus: Path) -> None:
    ours = ["render", LONG, corpus, "-o", AUDIO]
    runs: dict[str, Callable[[], object]] = {
        "render --live": lambda: run_smalti(*ours, "--live"),
        "render": lambda: run_smalti(*ours),
        "FluidSynth": lambda: fluidsynth(LONG),
    }
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    for _, (name, run) in itertools.product(range(3), runs.items()):
        began = time.perf_counter()
        run()
        seconds[name].append(time.perf_counter() - began)
    rows = [(name, f"{statistics.median(times):.1f}") for name, times in seconds.items()]
    print_table(["Beethoven, whole command", "seconds, median of 3"], rows)


def main() -> None:
    parts = ("pitches", "strings", "own", "clicks", "speed")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--quick", action="store_true", help="two chorales, and no peers")
    given = parser.parse_args()
    chorales = QUARTETS[1:3] if given.quick else QUARTETS
    whole = indexed("quartet", QUARTETS)
    if "pitches" in given.only:
        left_out = [
            (out.with_suffix(".mid"), indexed(f"without-{out.stem}", set(QUARTETS) - {out}, whole))
            for out in chorales
        ]
        groups = {
            "left-out chorales": left_out,
            "violin-part": [(score, whole) for score in MELODIES],
            "performances": [(score, whole) for score in PERFORMANCES],
        }
        pitch_table(groups, MODES if given.quick else [*MODES, "paper", "FluidSynth"])
    if "strings" in given.only:
        strings = indexed("strings", [STRINGS])
        pitch_table({"violin-part, on `demo --real`": [(s, strings) for s in MELODIES]}, MODES)
    if "own" in given.only:
        own_scores(whole, chorales)
    if "clicks" in given.only:
        clicks()
    if "speed" in given.only:
        speed(whole)


if __name__ == "__main__":
    main()
