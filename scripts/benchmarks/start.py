"""Is it soon ready, and does it rest? Start-up and idle time beside FluidSynth, and a first run."""

import os
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from scripts.benchmarks.kit import (
    FLUIDSYNTH,
    SMALTI,
    WORK,
    chosen_parts,
    cost_of,
    indexed,
    print_table,
    quartets,
)
from scripts.benchmarks.live import large_corpus
from scripts.rigs.jack import Server
from smalti.score import write_midi
from smalti.score.model import SCORE_NOTE

ROUNDS, IDLE_SECONDS = 5, 10
SCALE = (60, 62, 64, 65, 67, 69, 71, 72, 74, 76)


def ready(corpus: Path) -> None:
    """Until its ports are there and, for smalti, until it says that it plays."""
    large = large_corpus(corpus)
    commands = {
        "FluidSynth": (FLUIDSYNTH, ""),
        "smalti": ((*SMALTI, "play", corpus, "--osc", "0"), "Ctrl-C"),
        f"smalti, with {large.stat().st_size / 1e9:.1f} GB": (
            (*SMALTI, "play", large, "--osc", "0"),
            "Ctrl-C",
        ),
    }
    rounds: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    with Server("smalti-bench") as server:
        for _ in range(ROUNDS):
            for name, (command, words) in commands.items():
                with server.instrument(*command, ready=words) as running:
                    time.sleep(2)
                    before = busy_seconds(running.process.pid)
                    time.sleep(IDLE_SECONDS)
                    idle = (busy_seconds(running.process.pid) - before) / IDLE_SECONDS
                    rounds[name].append((running.ready_seconds, idle))
    large.unlink()
    medians = {name: np.median(own, axis=0) for name, own in rounds.items()}
    rows = [(name, f"{seconds:.2f}", f"{idle:.1%}") for name, (seconds, idle) in medians.items()]
    print_table([f"median of {ROUNDS}", "start to playable, s", "processor while silent"], rows)


def busy_seconds(process: int) -> float:
    """Of all its threads, by the scheduler's own count."""
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def scale(corpus: Path) -> None:
    notes = np.zeros(len(SCALE), SCORE_NOTE)
    notes["key"], notes["velocity"], notes["onset"] = SCALE, 80, np.arange(len(SCALE)) / 2
    notes["offset"] = notes["onset"] + 0.5
    write_midi(WORK / "scale.mid", notes)
    costs = [
        cost_of("render", WORK / "scale.mid", corpus, "-o", WORK / "scale.wav")
        for _ in range(ROUNDS)
    ]
    seconds = statistics.median(cost.seconds for cost in costs)
    print_table([f"median of {ROUNDS}", "s"], [["render of a five-second scale", f"{seconds:.2f}"]])


def first_demo() -> None:
    """With no corpus and no compiled code in any cache."""
    seconds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache, Server("smalti-bench") as server:
            server.env |= {
                name: os.fspath(Path(cache, name)) for name in ("SMALTI_CACHE", "NUMBA_CACHE_DIR")
            }
            with server.instrument(*SMALTI, "demo", "--no-panel", ready="Ctrl-C") as running:
                seconds.append(running.ready_seconds)
    print_table(
        ["three runs", "s"],
        [["first demo, until it plays", ", ".join(f"{s:.1f}" for s in seconds)]],
    )


def main() -> None:
    parts = chosen_parts(__doc__, ("ready", "scale", "demo"))
    corpus = indexed("quartet", quartets())
    if "ready" in parts:
        ready(corpus)
    if "scale" in parts:
        scale(corpus)
    if "demo" in parts:
        first_demo()


if __name__ == "__main__":
    main()
