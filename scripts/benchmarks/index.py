"""The speed, memory and size of `smalti index`, and what it costs to run it again.

`--long` adds an hour in one recording.
"""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from scripts.benchmarks.kit import DATA, Cost, cost_of, print_table
from smalti.corpus.corpus import Corpus
from smalti.score import read_score, write_midi

QUARTET = DATA / "recordings" / "quartet"
SONATA = DATA / "recordings" / "long-synthesized" / "Beethoven_op53_1.ogg"
HEAD = ("input", "minutes", "× real time", "× by CPU time", "peak MB", "× 16-bit size")


def index_row(name: str, source: Path, output: Path) -> tuple[object, ...]:
    """Index from nothing, and measure against the recordings that got into the corpus."""
    output.unlink(missing_ok=True)
    cost = cost_of("index", source, "-o", output)
    folder = source if source.is_dir() else source.parent
    files = [soundfile.info(folder / recording.name) for recording in Corpus(output).recordings]
    seconds = sum(file.duration for file in files)
    size = output.stat().st_size / sum(2 * file.frames * file.channels for file in files)
    speeds = (round(seconds / spent) for spent in (cost.seconds, cost.cpu_seconds))
    return name, f"{seconds / 60:.1f}", *speeds, round(cost.megabytes), f"{size:.2f}"


def sonata(folder: Path, minutes: int) -> Path:
    """So much of the sonata, played over again if need be, with the score of the whole."""
    path, info = folder / f"sonata-{minutes}.wav", soundfile.info(SONATA)
    frames = 60 * minutes * info.samplerate
    with soundfile.SoundFile(path, "w", info.samplerate, info.channels) as file:
        while file.frames < frames:
            for block in soundfile.blocks(SONATA, 1 << 16, frames=frames - file.frames):
                file.write(block)
    score = read_score(SONATA.with_suffix(".mid"))
    turns = [score.notes.copy() for _ in range(-(-frames // info.frames))]
    for turn, notes in enumerate(turns):
        notes["onset"] += turn * score.seconds
        notes["offset"] += turn * score.seconds
    write_midi(path.with_suffix(".mid"), np.concatenate(turns))
    return path


def first_runs(folder: Path, is_long: bool) -> Iterator[tuple[object, ...]]:
    output = folder / "first.smalti"
    yield index_row("quartet, with scores", QUARTET, output)
    yield index_row("sounds, with none", DATA / "sounds", output)
    yield index_row("banks", DATA / "banks", output)
    yield index_row("piano, an excerpt", sonata(folder, 2), output)
    yield index_row("piano, whole", SONATA, output)
    if is_long:
        yield index_row("piano, over and over", sonata(folder, 60), output)


def later_runs(folder: Path) -> Iterator[tuple[str, Cost]]:
    """The hundred are copies of five chorales, and so are quick to index the first time."""
    new, *old = sorted(QUARTET.glob("*.flac"))
    many, output = folder / "many", folder / "many.smalti"
    for number in range(100):
        recording = old[number % len(old)]
        (many / str(number)).mkdir(parents=True)
        for file in (recording, recording.with_suffix(".mid")):
            shutil.copy(file, many / str(number))
    cost_of("index", many, "-o", output)
    yield "one chorale alone", cost_of("index", new, "-o", folder / "one.smalti")
    yield "a hundred, unchanged", cost_of("index", many, "-o", output)
    cost = cost_of("index", many, new, "-o", output)
    yield f"that chorale added to them ({output.stat().st_size / 1e9:.1f} GB)", cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true")
    is_long = parser.parse_args().long
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for warm in (min(QUARTET.glob("*.flac")), DATA / "sounds" / "trumpet.ogg"):
            cost_of("index", warm, "-o", folder / "compiled.smalti")
        print("Targets: 10 × real time or better, in level memory, and at most 8 × the size.\n")
        print_table(HEAD, first_runs(folder, is_long))
        print("Target: adding a recording takes about as long as that recording alone.\n")
        rows = [(name, *(f"{part:.1f}" for part in cost)) for name, cost in later_runs(folder)]
        print_table(("indexing", "seconds", "CPU seconds", "peak MB"), rows)


if __name__ == "__main__":
    main()
