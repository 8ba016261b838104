"""The aligner against its targets.

The part `peers` installs Sync Toolbox in an environment of its own, and takes several minutes.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from itertools import compress
from pathlib import Path

import numpy as np
import soundfile
import soxr

from scripts.benchmarks.align_cases import CASES, among, halls, in_hall, moved
from scripts.benchmarks.align_pianos import harder_pianos
from scripts.benchmarks.align_takes import (
    LABEL,
    LabelledTake,
    f_measure,
    is_labelled,
    labels_of,
    piece_of,
    recordings,
    score_of,
    take_of,
)
from scripts.benchmarks.kit import DATA, chosen_parts, cost_of, print_table
from smalti.base.arrays import Array, Table
from smalti.base.errors import SmaltiError
from smalti.indexer.align import Alignment, align
from smalti.indexer.align.aligner import follow
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.confidence import KEEP, unit_confidence
from smalti.indexer.align.spectra import spectra_of
from smalti.indexer.align.verdict import ACCEPT
from smalti.indexer.audio.decode import Audio, open_audio
from smalti.score import read_score, write_midi
from smalti.score.concurrency import Concurrency, concurrencies

TARGETS = {  # the tolerance in seconds, and the F-measure
    "quartet": (0.05, 0.80),
    "sax-part": (0.05, 0.98),
    "violin-part": (0.05, 0.85),
    "piano-synthesized": (0.05, 0.90),
    "long-synthesized": (0.05, 0.95),
    "violin": (0.25, 0.99),
    "repeats": (0.25, 0.95),
}
UNTARGETED = ("trio", "band", "disklavier", "guitar")
KEPT_TARGETS = {"quartet": 0.8, "trio": 0.75, "disklavier": 0.75}
KEPT_TARGETS |= {"orchestra": 0.7, "choir": 0.7, "sonata": 0.7}
UNIT_GROUPS = (*KEPT_TARGETS, "band", "guitar", "violin", "piano", "sax-part", "violin-part")
WRONG_SHARES = (0.04, 0.005)  # of a score's notes
PEERS = {"paper": "the paper's DTW", "sync_toolbox": "Sync Toolbox"}
ROOT = Path(__file__).resolve().parents[2]

Results = dict[Path, tuple[Table, float]]  # the notes found, and the seconds of CPU time


def accuracy() -> None:
    compare({"smalti": our_results(labelled())})
    rows = []
    for group in UNTARGETED:
        found = our_results(recordings(group))
        scores = [f_measure(labels_of(path), notes, 0.05) for path, (notes, _) in found.items()]
        rows.append((group, np.mean(scores)))
    print_table(("F-measure at 50 ms", "smalti"), rows)


def rooms() -> None:
    """The quartets in each hall. A refusal counts as 0."""
    takes, rows = [take_of(path) for path in recordings("quartet")], []
    for hall in halls():
        for dry_db, name, target in ((-3.0, "3 dB under", "0.84 and 0.95"), (None, "none", "")):
            found = [f_measures(in_hall(take, hall, dry_db), (0.05, 0.1)) for take in takes]
            rows.append((hall.stem, name, *np.mean(found, axis=0), target))
    print_table(("hall", "dry sound", "F at 50 ms", "at 100 ms", "target"), rows)


def pianos() -> None:
    rows = ((name, *f_measures(take, (0.05, 0.1))) for name, take in harder_pianos())
    print_table(("synthesized piano", "F at 50 ms", "at 100 ms"), rows)


def peers() -> None:
    paths = labelled()
    results = peer_results(paths) | {"smalti": our_results(paths)}
    compare(results)
    length = sum(soundfile.info(path).duration for path in paths)
    spent = {name: sum(seconds for _, seconds in found.values()) for name, found in results.items()}
    rows = [
        (name, f"{length / seconds:.0f}", f"{spent['Sync Toolbox'] / seconds:.1f}")
        for name, seconds in spent.items()
    ]
    print_table(("aligner", "times real time", "times Sync Toolbox (our target: 5)"), rows)


def labelled() -> list[Path]:
    return [path for group in TARGETS for path in recordings(group)]


def our_results(paths: list[Path]) -> Results:
    take_of(paths[0]).aligned()  # compile, untimed
    results = {}
    for path in paths:
        began = time.process_time()
        with open_audio(path) as audio:
            results[path] = align(audio, score_of(path)).notes, time.process_time() - began
    return results


def peer_results(paths: list[Path]) -> dict[str, Results]:
    uv = shutil.which("uv") or ROOT / ".tools/uv/bin/uv"
    packages = ["--with", "synctoolbox==1.4.2", "--with", "pretty_midi"]
    run = [uv, "run", "-q", "--no-project", "--isolated", "--python", sys.executable, *packages]
    command = [*run, "python", ROOT / "scripts/benchmarks/align_peers.py", *paths]
    results: dict[str, Results] = defaultdict(dict)
    for line in subprocess.check_output(list(map(str, command))).splitlines():
        row = json.loads(line)
        notes = np.array([tuple(note) for note in row["notes"]], LABEL)
        results[PEERS[row["aligner"]]][Path(row["recording"])] = notes, row["seconds"]
    return results


def compare(results: dict[str, Results]) -> None:
    rows = []
    for group, (tolerance, target) in TARGETS.items():
        means = [
            np.mean([f_measure(labels_of(p), found[p][0], tolerance) for p in recordings(group)])
            for found in results.values()
        ]
        rows.append((f"{group}, at {1000 * tolerance:.0f} ms", *means, target))
    print_table(("F-measure", *results, "target"), rows)


def differing() -> None:
    """The last piece of each group, changed in each way. A refusal counts as 0."""
    groups = ("quartet", "sax-part", "violin-part", "piano-synthesized")
    columns = []
    for group in groups:
        take, *others = (take_of(path) for path in recordings(group)[:-4:-1])
        takes = [*(change(take) for change in CASES.values()), among(take, others)]
        columns.append([f_measures(changed, (0.1,))[0] for changed in takes])
    rows = zip([*CASES, "one movement of three"], *columns, strict=True)
    print_table(("F-measure at 100 ms", *groups), rows)


def f_measures(take: LabelledTake, tolerances: tuple[float, ...]) -> list[float]:
    try:
        notes = take.aligned().notes
    except SmaltiError:
        return [0.0] * len(tolerances)
    return [f_measure(take.labels, notes, tolerance) for tolerance in tolerances]


def units() -> None:
    """The share kept is the units' total length over the recording's."""
    rows = []
    for group in UNIT_GROUPS:
        shares, right = [], []
        caught: dict[float, list[bool]] = {share: [] for share in WRONG_SHARES}
        for path in recordings(group):
            with open_audio(path) as audio:
                found = align(audio, score_of(path))
                spans = list(compress(*checked(audio, found.notes, found.tuning_cents)))
                shares.append(sum(span.end - span.start for span in spans) / audio.seconds)
                for share, verdicts in caught.items():
                    verdicts += wrong_notes_caught(audio, found, share)
            if is_labelled(path) and group != "violin":  # whose labels are too rough
                labels, keys = labels_of(path), found.notes["key"]
                right += [set(keys[list(span.notes)]) == held(labels, span) for span in spans]
        kept = (np.mean(shares), min(shares), KEPT_TARGETS.get(group, ""))
        rows.append(
            (group, *kept, *(np.mean(of) if of else "" for of in (right, *caught.values())))
        )
    head = ["units", "share kept", "least", "target", "right, of those kept (quartet: 0.95)"]
    print_table([*head, *(f"caught, with {share:.1%} wrong" for share in WRONG_SHARES)], rows)


def checked(audio: Audio, notes: Table, tuning_cents: float) -> tuple[list[Concurrency], Array]:
    spans = concurrencies(notes)
    return spans, unit_confidence(audio, notes, spans, tuning_cents) >= KEEP


def wrong_notes_caught(audio: Audio, found: Alignment, share: float) -> list[bool]:
    """Move some notes by a semitone or two. Is each unit dropped that then claims a false class?"""
    random, verdicts = np.random.default_rng(0), []
    for _ in range(min(int(40 / (share * len(found.notes))) + 1, 8)):
        notes = found.notes.copy()
        wrong = random.random(len(notes)) < share
        notes["key"][wrong] += random.choice([-2, -1, 1, 2], wrong.sum())
        for span, keep in zip(*checked(audio, notes, found.tuning_cents), strict=True):
            claimed, true = (set(of["key"][list(span.notes)] % 12) for of in (notes, found.notes))
            if claimed - true:
                verdicts.append(not keep)
    return verdicts


def held(labels: Table, span: Concurrency) -> set[int]:
    """The keys that sound for more than half of a span."""
    overlaps = np.minimum(labels["offset"], span.end) - np.maximum(labels["onset"], span.start)
    seconds = np.bincount(labels["key"], overlaps.clip(0))
    return set(np.flatnonzero(seconds > (span.end - span.start) / 2).tolist())


def pairings() -> None:
    """Every recording and sound with every score. A part of the same piece is neither."""
    scores = {path: score_of(path).notes for path in recordings()}
    right, wrong = [], []
    for path in [*recordings(), *sorted(DATA.glob("sounds/*"))]:
        with open_audio(path) as audio:
            spectra = spectra_of(audio)
        heard = Chroma.of_recording(spectra)
        for other, notes in scores.items():
            if other == path:
                right.append(follow(spectra, heard, notes).confidence)
            elif piece_of(other) != piece_of(path):
                wrong.append(follow(spectra, heard, notes).confidence)
    rows = [
        (name, len(values), sum(value >= ACCEPT for value in values), target, worst(values))
        for name, values, target, worst in (("right", right, "all", min), ("wrong", wrong, 0, max))
    ]
    print_table(("pairings", "tried", "accepted", "target", "worst confidence"), rows)


def hour() -> None:
    """The long recording, and six copies of it end to end, each in another key."""
    take = take_of(recordings("long-synthesized")[0])
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        sound, score, aligned = (Path(folder, name) for name in ("a.wav", "a.mid", "aligned.mid"))
        for copies in (1, 6):
            labels, seconds = write_copies(take, copies, sound, score)
            cost = cost_of("align", sound, score, "-o", aligned)
            found = f_measure(labels, read_score(aligned).notes, 0.05)
            rows.append(
                (f"{seconds / 60:.0f}", round(cost.cpu_seconds), round(cost.megabytes), found)
            )
    print_table(("minutes", "CPU seconds", "peak MB (target: 1,000)", "F-measure at 50 ms"), rows)


def write_copies(take: LabelledTake, copies: int, sound: Path, score: Path) -> tuple[Table, float]:
    """Each copy is played as a tape at another speed, so that only one place fits it."""
    notes, labels, now = [], [], 0.0
    with soundfile.SoundFile(sound, "w", take.rate, 1) as file:
        for number, keys in enumerate((0, 1, -1, 2, -2, -3)[:copies]):
            stretch = 2 ** (-keys / 12)
            file.write(
                soxr.resample(take.samples, take.rate, take.rate * stretch, "LQ").clip(-1, 1)
            )
            notes.append(moved(take.score, number * (take.score["offset"].max() + 2), keys=keys))
            labels.append(moved(take.labels, now, stretch, keys))
            now += take.seconds * stretch
    write_midi(score, np.concatenate(notes))
    return np.concatenate(labels), now


def main() -> None:
    every = (hour, accuracy, rooms, pianos, differing, units, pairings, peers)
    parts = {part.__name__: part for part in every}
    for name in chosen_parts(__doc__, list(parts)):
        parts[name]()


if __name__ == "__main__":
    main()
