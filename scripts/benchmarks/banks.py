"""Are sampled notes played in tune, and what does a bank of 8,000 notes cost?"""

import argparse
import random
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile
import soxr

from scripts.benchmarks.kit import DATA, cost_of, indexed, print_table
from smalti.base.arrays import Array
from smalti.corpus.corpus import Corpus
from smalti.daemon.engine.selection.catalog import Catalog
from smalti.daemon.engine.selection.chooser import Chooser
from smalti.daemon.engine.selection.costs import NoteRequest
from smalti.dsp.pitch import to_hertz
from smalti.presets.schema import LayerSettings, SoundSet
from smalti.score import write_midi
from smalti.score.model import SCORE_NOTE
from smalti.studio.render.perform import render

BANKS = DATA / "banks"
LENGTHS = (0.5, 1.0, 3.0)  # seconds for which a key is held
VELOCITIES = (40, 110)
ATTACK_SECONDS, REST_SECONDS = 0.1, 0.7
HARMONICS = np.arange(1, 7)

UNIT_SECONDS = 3 * 3600 / 8000
SOUND_SETS = 15
SELECTIONS = 3000


def cents_off(sound: Array, rate: int, key: int) -> float:
    """The mean pitch, from the spectrum. The indexer measures the waveform's period instead."""
    window = ("tukey", 0.5)
    hertz, power = scipy.signal.periodogram(sound, rate, window, 4 * len(sound), axis=0)
    hertz, power = hertz[1:], power[1:].sum(axis=1)
    cents = 1200 * np.log2(hertz / (to_hertz(key) * HARMONICS[:, None]))
    weights = power * (np.abs(cents) < 130)
    is_in_range = hertz < (HARMONICS[-1] + 0.5) * to_hertz(key)
    if weights.sum() < 0.8 * power[is_in_range].sum() or weights[::2].sum() < 0.01 * weights.sum():
        return np.inf  # another note, or another octave
    return float(np.average(cents, weights=weights))


def write_notes(path: Path, played: list[tuple[int, int]], seconds: float) -> Array:
    """A score of these keys and velocities in turn. Returns their onsets."""
    notes = np.zeros(len(played), SCORE_NOTE)
    notes["key"], notes["velocity"] = zip(*played, strict=True)
    notes["onset"] = np.arange(len(notes)) * (seconds + REST_SECONDS)
    notes["release"] = notes["offset"] = notes["onset"] + seconds
    write_midi(path, notes)
    return notes["onset"]


def tuning_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    """Every key of each bank's range, soft and loud, with the default preset."""
    score, output = folder / "keys.mid", folder / "keys.wav"
    for bank in ("tenor-sax", "voices"):
        corpus = indexed(bank, [BANKS / bank])
        keys = Corpus(corpus).notes["key"]
        played = list(product(range(keys.min(), keys.max() + 1), VELOCITIES))
        for seconds in LENGTHS:
            onsets = write_notes(score, played, seconds)
            render(score, corpus, output, live=True)
            sound, rate = soundfile.read(output)
            spans = (np.add.outer(onsets, [ATTACK_SECONDS, seconds]) * rate).astype(int)
            pairs = zip(spans, played, strict=True)
            off = np.abs([cents_off(sound[a:b], rate, key) for (a, b), (key, _) in pairs])
            figures = (f"{np.mean(off <= 5):.0%}", f"{np.median(off):.1f}", f"{off.max():.1f}")
            yield bank, f"{seconds:g}", len(played), *figures


def write_library(folder: Path, count: int) -> None:
    """Notes of the real banks, each cut short and moved by up to three semitones."""
    rng = random.Random(0)
    sources = sorted(BANKS.glob("*/*"))
    for place, source in enumerate(sources):
        sound, rate = soundfile.read(source, dtype="float32", always_2d=True)
        sound = sound[np.argmax(np.abs(sound[:, 0]) > 0.02 * np.abs(sound).max()) :][: 2 * rate]
        frames = round(UNIT_SECONDS * rate)
        fade = np.minimum(np.arange(frames)[::-1, None] / (0.05 * rate), 1)
        for number in range(place, count, len(sources)):
            moved = soxr.resample(sound, rate * 2 ** rng.uniform(-0.25, 0.25), rate, "LQ")
            moved = np.pad(moved, ((0, frames), (0, 0)))[:frames] * fade
            path = folder / f"set {number % SOUND_SETS}" / f"take {number}.wav"
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, moved.clip(-1, 1), rate)


def selection_rows(catalog: Catalog) -> Iterator[tuple[object, ...]]:
    """Microtonal targets over the middle 90% of the corpus, found in each of three ways."""
    rng = random.Random(0)
    low, high = np.percentile(catalog.corpus.notes["pitch"], [5, 95])
    for way in ("a key", "nearest pitch", "nearest pitch and periodicity"):
        settings = LayerSettings(sets={name: SoundSet() for name in catalog.corpus.sound_sets})
        chooser, times, shifts = Chooser(catalog, settings, rng), [], []
        for _ in range(SELECTIONS):
            pitch = rng.uniform(low, high)
            if "periodicity" in way:
                settings.periodicity.target = rng.uniform(0.8, 1)
                chooser.refresh()
            began = time.thread_time()
            if way == "a key":
                sound = chooser.cover([NoteRequest(round(pitch), pitch, rng.random())]).sounds[0]
            else:
                sound = chooser.nearest(pitch)
            times.append(1000 * (time.thread_time() - began))
            chooser.use([sound])
            shifts.append(abs(pitch - catalog.sound(sound).pitch))
        yield way, float(np.percentile(times, 99)), float(np.median(shifts)), max(shifts)


def largest_size(folder: Path, count: int) -> None:
    library, path, score = folder / "library", folder / "library.smalti", folder / "note.mid"
    write_library(library, count)
    write_notes(score, [(60, 100)], 0.1)
    first_note = ("render", score, path, "--live", "-o", folder / "note.wav")
    costs = {name: cost_of("index", library, "-o", path) for name in ("index", "index again")}
    cost_of(*first_note)
    costs["start, and render a note"] = cost_of(*first_note)
    corpus = Corpus(path)
    size = f"{count * UNIT_SECONDS / 3600:.1f} hours, {path.stat().st_size / 1e9:.2f} GB"
    print(f"{count:,} files, {len(corpus.units):,} units, {size}.")
    print("Targets: a start in under 3 s, and a selection in under 0.5 ms.\n")
    rows = [(name, *(f"{figure:.1f}" for figure in cost)) for name, cost in costs.items()]
    print_table(("", "seconds", "CPU seconds", "peak MB"), rows)
    head = ("selecting by", "ms, 99th percentile", "median semitones moved", "most")
    print_table(head, selection_rows(Catalog(corpus)))


def main() -> None:
    parts = ("tuning", "size")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--files", type=int, default=8000, help="in the large bank")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if "tuning" in given.only:
            print("Target: 90% of notes within 5 cents.\n")
            head = ("bank", "seconds held", "notes", "within 5 cents", "median cents", "worst")
            print_table(head, list(tuning_rows(Path(name))))
        if "size" in given.only:
            largest_size(Path(name), given.files)


if __name__ == "__main__":
    main()
