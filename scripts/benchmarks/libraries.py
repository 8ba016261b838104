"""Do published sample libraries play as their makers meant? sfizz plays their SFZ files beside us.

Each library is indexed as it is, and again without its SFZ file.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile

from scripts.benchmarks.export import RATE, Note, Sfizz, cents_off
from scripts.benchmarks.kit import DATA, WORK, indexed, print_table
from smalti.base.arrays import Array
from smalti.corpus.corpus import Corpus
from smalti.dsp.levels import decibels
from smalti.score.model import DRUM_CHANNEL, SCORE_NOTE, Event, Score
from smalti.studio.render import render

KEYS = {"accordion": range(47, 80), "wurlitzer": range(33, 97), "drums": range(36, 65)}
VELOCITIES = (20, 45, 70, 95, 120)
SAME_STROKE = 0.9  # correlation


def copies(name: str) -> list[tuple[str, Path, Path]]:
    """A description, the corpus, and the SFZ file."""
    whole, bare = WORK / "libraries" / name, WORK / "libraries" / f"{name}-bare"
    for folder, left_out in ((whole, "none"), (bare, "*.sfz")):
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(
            DATA / "libraries" / name,
            folder,
            ignore=shutil.ignore_patterns(left_out),
            copy_function=shutil.copyfile,
        )
        for path in (folder, *folder.rglob("*/")):
            path.chmod(0o755)
    sfz = next(whole.glob("*.sfz"))
    return [
        (name, indexed(name, [whole]), sfz),
        (f"{name}, with no SFZ", indexed(bare.name, [bare]), sfz),
    ]


def ours(corpus: Path, notes: list[Note], channel: int = 0) -> Array:
    edges = (((start, 0x90, key, hard), (end, 0x80, key, 0)) for start, end, key, hard in notes)
    events = sorted(
        Event(at, bytes([kind | channel, *rest])) for pair in edges for at, kind, *rest in pair
    )
    score = Score(np.zeros(0, SCORE_NOTE), tuple(events), (), events[-1].time + 1)
    (dry := WORK / "dry.toml").write_text("[reverb]\nmix = 0\n[[layer]]")
    render(score, corpus, WORK / "library.wav", preset=dry, live=True, rate=RATE)
    return np.asarray(soundfile.read(WORK / "library.wav")[0].mean(axis=1))


def strikes(name: str, seconds: float, apart: float) -> list[Note]:
    pairs = [(key, velocity) for key in KEYS[name] for velocity in VELOCITIES]
    return [(n * apart, n * apart + seconds, key, hard) for n, (key, hard) in enumerate(pairs)]


def during(audio: Array, start: float, end: float) -> Array:
    return audio[round(start * RATE) : round(end * RATE)]


def tuning_rows(name: str) -> Iterator[list[object]]:
    notes = strikes(name, 1.2, 2.0)
    for title, corpus, sfz in copies(name):
        cents = [
            np.abs(
                [cents_off(during(audio, start + 0.1, end), key) for start, end, key, _ in notes]
            )
            for audio in (ours(corpus, notes), Sfizz(sfz).play(notes))
        ]
        yield [title, len(notes), *(f"{np.mean(own <= 5):.0%}; {own.max():.0f}" for own in cents)]


def drum_rows() -> Iterator[list[object]]:
    """A key is tapped for 10 ms. A stroke is the same if its waveform is."""
    notes = strikes("drums", 0.01, 8.0)
    for title, corpus, sfz in copies("drums"):
        own, theirs = ours(corpus, notes, DRUM_CHANNEL), Sfizz(sfz).play(notes)
        strokes = [
            [during(audio, note[0], note[0] + 1) for note in notes] for audio in (own, theirs)
        ]
        alike = np.array(
            [
                [likeness(a, b) for b in strokes[1][n - n % 5 :][:5]]
                for n, a in enumerate(strokes[0])
            ]
        )
        layer = alike[np.arange(len(notes)), np.arange(len(notes)) % 5]
        shares = (np.mean(each > SAME_STROKE) for each in (alike.max(axis=1), layer))
        yield [title, len(Corpus(corpus).units), *(f"{share:.0%}" for share in shares)]


def likeness(one: Array, other: Array) -> float:
    size = np.linalg.norm(one) * np.linalg.norm(other) + 1e-20
    return float(scipy.signal.correlate(one, other).max() / size)


def hold_row(name: str, corpus: Path, keys: range) -> list[object]:
    notes: list[Note] = [(14.0 * n, 14.0 * n + 10, key, 90) for n, key in enumerate(keys)]
    audio = ours(corpus, notes)
    levels = np.array(
        [
            [decibels(during(audio, n[0] + at, n[0] + at + 0.5).std()) for at in (1, 9.5, 10)]
            for n in notes
        ]
    )
    return [
        name,
        f"{abs(levels[:, 1] - levels[:, 0]).max():.1f}",
        f"{np.median(levels[:, 1] - levels[:, 2]):.0f}",
    ]


def main() -> None:
    head = ["library", "notes", "within 5 cents; worst", "the same in sfizz"]
    print_table(head, [row for name in ("accordion", "wurlitzer") for row in tuning_rows(name)])
    print_table(
        ["kit", "units", "strokes of the right drum", "and of the right layer"], drum_rows()
    )
    holds = [hold_row(title, corpus, KEYS["accordion"]) for title, corpus, _ in copies("accordion")]
    holds.append(hold_row("organ", indexed("organ", [DATA / "libraries/organ"]), range(42, 79, 3)))
    print_table(
        ["held 10 s", "worst change from 1 s, dB", "fall after key-up, dB"],
        holds,
    )


if __name__ == "__main__":
    main()
