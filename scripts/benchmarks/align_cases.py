"""Make recordings differ from their scores, in ways for which the right answer is known."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

from scripts.benchmarks.align_takes import LabelledTake
from scripts.benchmarks.kit import DATA
from smalti.base.arrays import Array, Table
from smalti.dsp.levels import from_decibels


def moved(notes: Table, seconds: float = 0.0, stretch: float = 1.0, keys: int = 0) -> Table:
    notes = notes.copy()
    for column in {"onset", "release", "offset"}.intersection(notes.dtype.names or ()):
        notes[column] = notes[column] * stretch + seconds
    notes["key"] += keys
    return notes


def in_key(take: LabelledTake, semitones: int) -> LabelledTake:
    return replace(take, score=moved(take.score, keys=-semitones))


def at_tempo(take: LabelledTake, times: float) -> LabelledTake:
    return replace(take, score=moved(take.score, stretch=times))


def at_pitch(take: LabelledTake, hertz: float) -> LabelledTake:
    """As a tape played at another speed."""
    rate = round(take.rate * hertz / 440)
    labels = moved(take.labels, stretch=take.rate / rate, keys=round(12 * np.log2(hertz / 440)))
    return replace(take, rate=rate, labels=labels)


def between(take: LabelledTake, before: Array, after: Array) -> LabelledTake:
    samples = np.concatenate([before, take.samples, after])
    return replace(take, samples=samples, labels=moved(take.labels, len(before) / take.rate))


def amid(take: LabelledTake, sound: Callable[[int], Array]) -> LabelledTake:
    """With a sound before and after it, as loud as the music."""
    extra = sound(take.rate)
    extra = extra * take.samples.std() / max(extra.std(), 1e-9)
    return between(take, extra, extra)


def among(take: LabelledTake, others: list[LabelledTake]) -> LabelledTake:
    """As the middle movement of a recording."""
    sounds = [soxr.resample(other.samples, other.rate, take.rate) for other in others]
    half = len(sounds) // 2
    return between(take, np.concatenate(sounds[:half]), np.concatenate(sounds[half:]))


def speech(rate: int) -> Array:
    samples, its_rate = soundfile.read(next(DATA.glob("sounds/*speech*")), dtype="float32")
    return np.asarray(soxr.resample(samples, its_rate, rate))


def applause(rate: int) -> Array:
    random = np.random.default_rng(0)
    claps = random.random(8 * rate) * (random.random(8 * rate) < 60 / rate)
    clap = random.normal(size=rate // 50) * np.exp(-np.linspace(0, 6, rate // 50))
    return np.convolve(claps, np.convolve(clap, np.hanning(8)))


def silence(rate: int) -> Array:
    return np.zeros(20 * rate)


def spliced(take: LabelledTake, *shares: tuple[float, float]) -> LabelledTake:
    """Stretches of the recording end to end, each from and to a share of its notes."""
    starts = np.unique(take.labels["onset"])
    starts = starts[np.diff(starts, prepend=-1) > 0.12]  # the first notes of chords
    cuts = np.concatenate([[0], starts[1:] - 0.01, [take.seconds]])
    sounds, labels, now = [], [], 0.0
    for pair in shares:
        start, end = (cuts[round(share * len(starts))] for share in pair)
        inside = (take.labels["onset"] >= start) & (take.labels["onset"] < end)
        sounds.append(take.samples[round(start * take.rate) : round(end * take.rate)])
        labels.append(moved(take.labels[inside], now - start))
        now += end - start
    return replace(take, samples=np.concatenate(sounds), labels=np.concatenate(labels))


def repeat_skipped(take: LabelledTake) -> LabelledTake:
    """The score gains a repeat of its first two fifths."""
    onsets = take.score["onset"]
    turn = onsets[len(onsets) * 2 // 5]
    again = moved(take.score, turn - onsets[0])
    return replace(take, score=np.concatenate([take.score[onsets < turn], again]))


def halls() -> list[Path]:
    return sorted(DATA.glob("halls/*"))


def in_hall(take: LabelledTake, hall: Path, dry_db: float | None = -3.0) -> LabelledTake:
    """Convolved with a hall's response, with the dry sound `dry_db` from the wet, or with none.

    A response opens with the silence of the sound's way to the microphone. With no dry sound,
    nothing is heard until then, so the labels move by that much.
    """
    response, rate = soundfile.read(hall, dtype="float32", always_2d=True)
    response = soxr.resample(response.mean(axis=1), rate, take.rate)
    wet = fftconvolve(take.samples, response)
    wet *= np.linalg.norm(take.samples) / np.linalg.norm(wet)
    if dry_db is None:
        delay = np.argmax(abs(response) > 0.1 * abs(response).max()) / take.rate
        return replace(take, samples=wet, labels=moved(take.labels, float(delay)))
    wet[: len(take.samples)] += from_decibels(dry_db) * take.samples
    return replace(take, samples=wet)


CASES: dict[str, Callable[[LabelledTake], LabelledTake]] = {
    "as it is": lambda take: take,
    "3 semitones up": partial(in_key, semitones=3),
    "7 semitones down": partial(in_key, semitones=-7),
    "A = 415": partial(at_pitch, hertz=415),
    "A = 446": partial(at_pitch, hertz=446),
    "half the tempo": partial(at_tempo, times=0.5),
    "double the tempo": partial(at_tempo, times=2),
    "speech before and after": partial(amid, sound=speech),
    "applause before and after": partial(amid, sound=applause),
    "silence before and after": partial(amid, sound=silence),
    "an excerpt": lambda take: spliced(take, (0.3, 0.7)),
    "a repeat skipped": repeat_skipped,
    "a repeat added": lambda take: spliced(take, (0, 0.4), (0, 1)),
    "a passage cut": lambda take: spliced(take, (0, 0.35), (0.6, 1)),
}
