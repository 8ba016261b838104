"""Is it quick enough to play? Latency beside FluidSynth, and the time that each thread takes."""

import contextlib
import dataclasses
import random
import runpy
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import scipy.ndimage

from scripts.benchmarks.kit import (
    DATA,
    FLUIDSYNTH,
    SMALTI,
    TOOLS,
    WORK,
    chosen_parts,
    indexed,
    print_table,
    quartets,
    stolen_seconds,
)
from scripts.rigs.jack import RATE, Cue, Server, wait_until
from smalti.base.arrays import Array, Samples
from smalti.corpus.corpus import Corpus
from smalti.corpus.writer import write_corpus
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.clips import make_resident
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import Loader, locate_preset
from smalti.daemon.engine.selection.chooser import Chooser
from smalti.daemon.engine.selection.costs import NoteRequest
from smalti.daemon.engine.selection.memory import MAX_REQUESTS
from smalti.daemon.engine.selection.paper import PaperChooser
from smalti.dsp.levels import from_decibels
from smalti.dsp.pitch import class_set
from smalti.score import read_score
from smalti.score.concurrency import concurrencies

UNITS, BYTES, VOICES, ROUNDS = 100_000, 2 << 30, 64, 3
STRIKES, STRIKE_SECONDS, HOLD_SECONDS = 40, 0.6, 0.35
TEN_KEYS = (43, 47, 50, 55, 59, 62, 67, 71, 74, 79)


def latency(corpus: Path) -> None:
    """By the outside rig. The instruments take turns, and each figure is the median round's."""
    rig = runpy.run_path(str(TOOLS / "jackrig.py"))
    play = [*SMALTI, "play", str(corpus), "--osc", "0"]
    commands = {
        "FluidSynth": list(FLUIDSYNTH),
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


def layered_preset(layers: int) -> Path:
    path = WORK / f"{layers}-layers.toml"
    path.write_text("".join(f"[[layer]]\ntranspose = {n % 2 * 12}\n" for n in range(layers)))
    return path


def fingers(corpus: Path) -> None:
    """One key, and ten on four layers; FluidSynth has four channels for those."""
    rig, play = (
        runpy.run_path(str(TOOLS / "jackrig.py")),
        [*SMALTI, "play", str(corpus), "--osc", "0"],
    )
    trials = {
        "FluidSynth, one key": (FLUIDSYNTH, 1, 1),
        "smalti, one key": (play, 1, 1),
        "FluidSynth, ten keys on four channels": (FLUIDSYNTH, 10, 4),
        "smalti, ten keys on four layers": ([*play, "--preset", str(layered_preset(4))], 10, 1),
    }
    delays: dict[str, list[tuple[float, float]]] = {name: [] for name in trials}
    for seed in range(ROUNDS):
        for name, (command, keys, channels) in trials.items():
            starts, events = strikes(random.Random(seed), keys, channels)
            with rig["instrument"](command) as running:
                time.sleep(2)
                audio, _ = running.play(events, starts[-1] + STRIKE_SECONDS)
            delays[name] += filter(None, (delays_of(audio, start) for start in starts))
    rows = [
        [
            name,
            *(f"{ms:.1f}" for ms in np.percentile(own, [50, 95], axis=0).T.flat),
            f"{STRIKES * ROUNDS - len(own)} of {STRIKES * ROUNDS}",
        ]
        for name, own in delays.items()
    ]
    head = ["ms", "first sample: median", "95th", "within 6 dB: median", "95th", "missed"]
    print_table(head, rows)


def strikes(
    rng: random.Random, keys: int, channels: int
) -> tuple[list[float], list[tuple[float, int, int, int]]]:
    """Their times, and their messages. All Sound Off parts each from the next."""
    starts = [0.5 + STRIKE_SECONDS * n + rng.uniform(0, 0.02) for n in range(STRIKES)]
    events = []
    for start in starts:
        shift = rng.randrange(-3, 4)
        chord = [key + shift for key in TEN_KEYS] if keys > 1 else [rng.randrange(48, 80)]
        for channel in range(channels):
            events += [(start, 0x90 + channel, key, 100) for key in chord]
            events += [(start + HOLD_SECONDS, 0x80 + channel, key, 0) for key in chord]
            events.append((start + HOLD_SECONDS + 0.05, 0xB0 + channel, 120, 0))
    return starts, events


def delays_of(audio: Samples, start: float) -> tuple[float, float] | None:
    """In ms: to the first sample over -80 dB, and to 10 ms within 6 dB of its level from 0.1 s."""
    first, window = round(start * RATE), RATE // 100
    note = audio[first - window : first + round(HOLD_SECONDS * RATE)]
    heard = np.flatnonzero(abs(note).max(axis=1) > from_decibels(-80.0)) - window
    if not len(heard) or heard[0] < 0:
        return None
    power: Array = scipy.ndimage.uniform_filter1d((note**2).sum(axis=1), window)[window:]
    loud = max(int(np.argmax(power >= power[RATE // 10 :].mean() / 4)), heard[0])
    return 1000 * heard[0] / RATE, 1000 * loud / RATE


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


def real_chords() -> list[list[int]]:
    """Those of two real performances and of the chorales."""
    scores = sorted((DATA / "performances").glob("Chopin*"))
    scores += [recording.with_suffix(".mid") for recording in quartets()]
    return [
        notes["key"][list(chord.notes[-MAX_REQUESTS:])].tolist()
        for notes in (read_score(score).notes for score in scores)
        for chord in concurrencies(notes)
    ]


def note_on(corpus: Path, large: Path) -> None:
    """From a chord's bytes to its commands in the mixer's ring. Each is mixed for a while."""
    tens = [[key + n % 7 - 3 for key in TEN_KEYS] for n in range(500)]
    trials = {
        "one key": (corpus, 1, [[48 + 5 * n % 32] for n in range(500)]),
        "real chords": (corpus, 1, real_chords()),
        f"real chords, among {UNITS:,} units": (large, 1, real_chords()),
        "ten keys on four layers": (corpus, 4, tens),
    }
    rows = []
    for name, (path, layers, chords) in trials.items():
        engine = Engine(Mixer(RATE), [Loader(path).load(layered_preset(layers))])
        make_resident(engine.patch.catalogs[0].corpus)
        times = []
        for keys in chords:
            pair = []
            for status, frames in ((0x90, RATE // 5), (0x80, RATE // 50)):
                began = time.perf_counter()
                engine.handle(bytes([status, key, 90]) for key in keys)
                engine.mixer.flush()
                pair.append(1000 * (time.perf_counter() - began))
                engine.mixer.render(frames)
                engine.advance(engine.mixer.frame)
            times.append(pair)
        rows.append([name, *(f"{ms:.2f}" for ms in np.percentile(times, [50, 99], axis=0).T.flat)])
    print_table(["control thread, ms", "note-on: median", "99th", "note-off: median", "99th"], rows)


def selection(corpus: Path) -> None:
    """The search alone, with all of each chord's notes new."""
    chords, patch = real_chords(), Loader(corpus).load(locate_preset("default"))
    catalog, settings = patch.catalogs[0], patch.preset.layer[0]
    chooser, paper = Chooser(catalog, settings, random.Random(0)), PaperChooser(catalog, settings)

    def cover(keys: list[int]) -> None:
        found = chooser.cover([NoteRequest(key, key, 0.6) for key in keys])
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


def main() -> None:
    parts = chosen_parts(__doc__, ("latency", "fingers", "load", "note-on"))
    corpus = indexed("quartet", quartets())
    for name, part in (("latency", latency), ("fingers", fingers), ("load", load)):
        if name in parts:
            part(corpus)
    if "note-on" in parts:
        large = large_corpus(corpus)
        note_on(corpus, large)
        selection(large)
        large.unlink()


if __name__ == "__main__":
    main()
