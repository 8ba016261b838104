"""What the benchmarks share: where the data is, and how figures are shown."""

import argparse
import functools
import importlib.util
import os
import runpy
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
import scipy.signal
import soundfile

from smalti.base.arrays import Array
from smalti.dsp.levels import from_decibels
from smalti.indexer.pipeline.kinds import AUDIO_SUFFIXES

SHARED = Path(__file__).resolve().parents[3] / "shared"
DATA = Path(os.environ.get("SMALTI_DATA", SHARED / "data"))
TOOLS = DATA.parent / "tools"
WORK = Path(os.environ.get("SMALTI_WORK", Path(__file__).resolve().parents[2] / "build" / "bench"))
SOUNDFONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
FLUIDSYNTH = (
    *[
        "fluidsynth",
        "-a",
        "jack",
        "-m",
        "jack",
        "-r",
        "48000",
        "-R",
        "0",
        "-C",
        "0",
        "-g",
        "1",
        "-q",
    ],
    str(SOUNDFONT),
)
SMALTI = (sys.executable, "-m", "smalti.cli")

_METER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(*resource.getrusage(resource.RUSAGE_CHILDREN)[:3])
sys.exit(status)
"""


def run_smalti(*arguments: object) -> str:
    done = subprocess.run([*SMALTI, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # the peak of its largest process


def cost_of(*arguments: object) -> Cost:
    """Run `smalti` from a small process, since a child's peak memory starts from its parent's."""
    start = time.perf_counter()
    command = [sys.executable, "-c", _METER, *SMALTI, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE)
    if done.returncode:
        raise SystemExit(f"smalti {arguments[0]} failed")
    user, system, peak = map(float, done.stdout.split())
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, user + system, megabytes)


def stolen_seconds() -> float:
    """For how long in all a virtual machine's host has kept its processors from it."""
    return int(Path("/proc/stat").read_text().split()[8]) / 100


def indexed(name: str, files: Iterable[Path], parent: Path | None = None) -> Path:
    """A corpus of these recordings. Those that `parent` holds are not indexed again."""
    corpus = WORK / f"{name}.smalti"
    WORK.mkdir(parents=True, exist_ok=True)
    if parent:
        shutil.copyfile(parent, corpus)
    run_smalti("index", *sorted(files), "-o", corpus)
    return corpus


def quartets() -> list[Path]:
    return sorted((DATA / "recordings/quartet").glob("*.flac"))


def chosen_parts(about: str | None, parts: Sequence[str]) -> list[str]:
    """The parts of a benchmark that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    return list(parser.parse_args().only)


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, ready for docs/benchmarks.md."""
    for row in (head, ["---"] * len(head), *rows):
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()


def listen(midi: Path, audio: Path) -> dict[str, float]:
    """An outside transcriber's verdict: `pitch_f`, `class_f` and `holes`."""
    if importlib.util.find_spec("basic_pitch") is None:
        raise SystemExit("The listener's model is missing; run benchmarks with scripts/bench.")
    verdict: dict[str, float] = runpy.run_path(str(TOOLS / "listen.py"))["listen"](midi, audio)
    return verdict


@functools.cache
def tool(name: str) -> ModuleType:
    """One of the outside scorers. They import each other by name."""
    sys.path.append(str(TOOLS))
    return importlib.import_module(name)


def audio_in(group: str) -> list[Path]:
    return sorted(p for p in (DATA / "recordings" / group).iterdir() if p.suffix in AUDIO_SUFFIXES)


def in_hall(samples: Array, hall: str) -> Array:
    """Mono sound in a measured hall, in stereo, with the dry sound 3 dB under the wet."""
    response, _ = soundfile.read(DATA / "halls" / f"{hall}.flac", dtype="float32")
    wet: Array = scipy.signal.oaconvolve(samples[:, None], response, axes=0)
    dry = np.sqrt(np.sum(wet**2) / 2 / np.sum(samples**2)) * from_decibels(-3.0)
    wet[: len(samples)] += dry * samples[:, None]
    return wet


def corpus_of(group: str) -> Path:
    """Of one folder of recordings, or of the quartets in a hall. It is kept for the next run."""
    if group != "hall":
        return indexed(group, audio_in(group))
    folder = WORK / "hall"
    folder.mkdir(parents=True, exist_ok=True)
    for path in quartets():
        samples, rate = soundfile.read(path, dtype="float32")
        wet = in_hall(samples, "StAndrewsChurch")
        soundfile.write(folder / path.name, 0.7 * wet / abs(wet).max(), rate)
        shutil.copyfile(path.with_suffix(".mid"), folder / f"{path.stem}.mid")
    return indexed(group, folder.glob("*.flac"))
