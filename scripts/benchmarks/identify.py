"""Find each shared recording's score among the shared scores and Bach's chorales.

It times the whole command, with the chorales as MIDI files, and once as music21 has them.
"""

import importlib.util
import json
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from scripts.benchmarks.align_cases import moved
from scripts.benchmarks.align_takes import piece_of, recordings, score_of
from scripts.benchmarks.kit import print_table, run_smalti
from smalti.score import read_score, write_midi

RIVALS = 250
# The quartets' own settings, note for note or nearly, under other names. Other harmonizations of
# their tunes stay in.
SAME_PIECES = ("bwv255", "bwv256", "bwv274", "bwv6.6", "bwv62.6", "bwv296", "bwv326", "bwv364")


def chorales() -> list[Path]:
    package = importlib.util.find_spec("music21")
    if package is None or package.origin is None:
        raise SystemExit("music21 is missing; run benchmarks with scripts/bench.")
    paths = sorted(Path(package.origin).parent.glob("corpus/bach/*.mxl"))
    return [path for path in paths if path.stem not in SAME_PIECES][:RIVALS]


def add_own_scores(folder: Path) -> None:
    """Each in some other key."""
    shifts = np.random.default_rng(0).choice([-5, -3, -2, -1, 1, 2, 4, 6], len(recordings()))
    for path, shift in zip(recordings(), shifts, strict=True):
        (folder / path.parent.name).mkdir(exist_ok=True)
        notes = moved(score_of(path).notes, keys=int(shift))
        write_midi(folder / path.parent.name / f"{path.stem}.mid", notes)


def identify(recording: Path, folder: Path) -> tuple[bool, float]:
    """Whether the right piece came first, and the seconds that it took."""
    began = time.perf_counter()
    first = json.loads(run_smalti("identify", recording, folder, "--json"))[0]
    return piece_of(Path(first["score"])) == piece_of(recording), time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as top:
        midi, xml = Path(top, "midi"), Path(top, "xml")
        for folder in (midi, xml):
            folder.mkdir()
            add_own_scores(folder)
        for path in chorales():
            write_midi(midi / f"{path.stem}.mid", read_score(path).notes)
            shutil.copy(path, xml)
        _, xml_seconds = identify(recordings("quartet")[0], xml)
        right, seconds = np.array([identify(path, midi) for path in recordings()]).T
    rows = [
        (f"right piece first, of {len(right)} recordings", right.mean(), 0.9),
        ("median seconds", np.median(seconds), 10),
        ("most seconds", seconds.max(), 10),
        ("seconds, with the chorales as .mxl", xml_seconds, 10),
    ]
    print_table((f"among {RIVALS + len(right)} scores", "smalti", "target"), rows)


if __name__ == "__main__":
    main()
