"""Is it quick enough to play? Latency beside FluidSynth, callback load, selection and start-up."""

import contextlib
import dataclasses
import random
import runpy
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from scripts.benchmarks.kit import (
    DATA,
    SMALTI,
    SOUNDFONT,
    TOOLS,
    WORK,
    chosen_parts,
    indexed,
    print_table,
    quartets,
)
from scripts.rigs.jack import Cue, Server, wait_until
from smalti.corpus.corpus import Corpus
from smalti.corpus.writer import write_corpus
from smalti.daemon.engine.patch import Loader, locate_preset
from smalti.daemon.engine.selection.chooser import Chooser
from smalti.daemon.engine.selection.paper import PaperChooser
from smalti.daemon.engine.selection.search import MAX_REQUESTS
from smalti.dsp.pitch import class_set
from smalti.score import read_score
from smalti.score.concurrency import concurrencies

UNITS, BYTES, VOICES, ROUNDS = 100_000, 2 << 30, 64, 3
FLUIDSYNTH = "fluidsynth -a jack -m jack -r 48000 -R 0 -C 0 -g 1 -q"


def latency(corpus: Path) -> None:
    """By the outside rig. The instruments take turns, and each figure is the median round's."""
    rig = runpy.run_path(str(TOOLS / "jackrig.py"))
    play = [*SMALTI, "play", str(corpus), "--osc", "0"]
    commands = {
        "FluidSynth": [*FLUIDSYNTH.split(), str(SOUNDFONT)],
        "JACK": play,
        "PortAudio": [*play, "--backend", "portaudio"],
        "JACK, five browsers on the panel": [*play, "--panel-address", "127.0.0.1:0"],
    }
    rounds: dict[str, list[dict[str, float]]] = {name: [] for name in commands}
    for _ in range(ROUNDS):
        for name, command in commands.items():
            with rig["instrument"](command) as running, watched(running.folder, "panel" in name):
                time.sleep(2)
                rounds[name].append(rig["latency"](running))
    columns = ("median_ms", "p95_ms", "jitter_ms", "xruns")
    rows = [
        [
            name,
            *(f"{statistics.median(run[column] for run in runs):g}" for column in columns),
            f"{sum(run['missed'] for run in runs)} of {40 * ROUNDS}",
        ]
        for name, runs in rounds.items()
    ]
    print_table(["note to sound, ms", "median", "95th", "jitter", "xruns", "missed"], rows)


@contextlib.contextmanager
def watched(folder: Path, by_browsers: bool) -> Iterator[None]:
    if not by_browsers:
        yield
        return
    from scripts.benchmarks.panel import five_browsers

    wait_until(lambda: "Panel at " in (folder / "log").read_text(), "the panel")
    with five_browsers((folder / "log").read_text().split("Panel at ")[1].split()[0]):
        yield


def load(corpus: Path) -> None:
    """A 44.1 kHz corpus made stereo, on a 48 kHz server, so that every voice is resampled."""
    source, stereo = Corpus(corpus), WORK / "stereo.smalti"
    with write_corpus(stereo) as writer:
        writer.instruments = source.instruments
        for number, recording in enumerate(source.recordings):
            for clip in range(*source.rows_of("clips", number)):
                row, audio = source.clips[clip], source.read(clip)[:, 0]
                sides = np.stack([audio, np.roll(audio, 9)], 1)
                writer.add_clip(sides, int(row["rate"]), float(row["start"]))
            writer.add_recording(recording, source.tables_of(number))
    cues: list[Cue] = [(n / 200, (0x90, 28 + n, 80)) for n in range(VOICES)]
    rows = []
    with Server("smalti-bench") as server:
        for number in range(1, 6):
            with server.instrument(*SMALTI, "play", stereo, "--osc", "off") as smalti:
                before = stolen_seconds()
                smalti.play(cues, 12)
                stolen = stolen_seconds() - before
                rows.append([number, f"{smalti.callback_loads()[0]:.1%}", f"{stolen:.2f}"])
    print_table([f"{VOICES} voices, round", "callback's 99th percentile", "seconds stolen"], rows)


def stolen_seconds() -> float:
    """For how long in all a virtual machine's host has kept its processors from it."""
    return int(Path("/proc/stat").read_text().split()[8]) / 100


def large_corpus(corpus: Path) -> Path:
    """The corpus's tables again and again in other keys, over as much of its audio as fits."""
    source, path = Corpus(corpus), WORK / "large.smalti"
    copies = -(-UNITS // len(source.units))
    frames = BYTES // 2 // copies // len(source.recordings)
    with write_corpus(path) as writer:
        for copy in range(copies):
            for number, recording in enumerate(source.recordings):
                tables, clip = source.tables_of(number), source.recording_clips[number]
                notes, units = tables["notes"], tables["units"]
                writer.add_clip(source.read(clip, 0, frames)[:, 0], int(source.clips[clip]["rate"]))
                notes["clip"] = np.minimum(notes["clip"], 0)
                for column in ("key", "pitch"):
                    notes[column] += copy % 19 - 9
                keys = notes["key"][tables["members"]["note"]]
                spans = zip(units["first_member"], units["members"], strict=True)
                units["classes"] = [class_set(keys[first : first + n]) for first, n in spans]
                named = dataclasses.replace(recording, name=f"{copy}/{recording.name}")
                writer.add_recording(named, {n: tables[n] for n in ("notes", "units", "members")})
    return path


def selection(corpus: Path) -> None:
    """Each chord of two real performances and of the chorales, with all its notes new."""
    scores = sorted((DATA / "performances").glob("Chopin*"))
    scores += [recording.with_suffix(".mid") for recording in quartets()]
    chords = [
        notes["key"][list(chord.notes[-MAX_REQUESTS:])].tolist()
        for notes in (read_score(score).notes for score in scores)
        for chord in concurrencies(notes)
    ]
    patch = Loader(corpus).load(locate_preset("default"))
    catalog, settings = patch.catalogs[0], patch.preset.layer[0]
    chooser, paper = Chooser(catalog, settings, random.Random(0)), PaperChooser(catalog, settings)

    def cover(keys: list[int]) -> None:
        requests = [chooser.request(key, 0.6, 0.0) for key in keys]
        found = chooser.cover(requests)
        chooser.use((sound for sound in found.sounds if sound >= 0), found.shift)

    def timed(name: str, choose: Callable[[list[int]], object]) -> list[object]:
        times = []
        for keys in chords[:1] + chords:
            began = time.perf_counter()
            choose(keys)
            times.append(1000 * (time.perf_counter() - began))
        return [name, *map(float, np.percentile(times[1:], [50, 99]))]

    rows = [timed("default", cover), timed("paper", lambda keys: paper.use(paper.choose(keys)))]
    settings.brightness.target, settings.loudness.min = 1500.0, -45.0
    chooser.refresh()
    rows += [timed("default, with a target and a range", cover)]
    rows += [timed("a grain", lambda keys: chooser.nearest(keys[-1], 0.5))]
    head = f"{len(chords)} selections among {len(catalog.corpus.units):,} units, ms"
    print_table([head, "median", "99th"], rows)


def start_up(corpus: Path) -> None:
    seconds = []
    with Server("smalti-bench") as server:
        for _ in range(1 + ROUNDS):
            with server.instrument(*SMALTI, "play", corpus, "--osc", "0", ready="Ctrl-C") as smalti:
                seconds.append(smalti.ready_seconds)
    row = [f"{corpus.stat().st_size / 1e9:.1f} GB", f"{statistics.median(seconds[1:]):.1f}"]
    print_table(["corpus", "start to playable, s"], [row])


def main() -> None:
    parts = chosen_parts(__doc__, ("latency", "load", "selection", "start"))
    corpus = indexed("quartet", quartets())
    if "latency" in parts:
        latency(corpus)
    if "load" in parts:
        load(corpus)
    if {"selection", "start"} & set(parts):
        large = large_corpus(corpus)
        if "selection" in parts:
            selection(large)
        if "start" in parts:
            start_up(large)
        large.unlink()


if __name__ == "__main__":
    main()
