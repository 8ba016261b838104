"""Made-up pieces, and performances of them whose true note times are known."""

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from scripts.benchmarks.align_takes import LabelledTake
from smalti.dsp.pitch import to_hertz
from smalti.score.model import SCORE_NOTE

RATE = 16_000
MAJOR = np.array([key for key in range(36, 96) if key % 12 in (0, 2, 4, 5, 7, 9, 11)])


def compose(seed, chords=36, voices=3):
    """Triads in C major, so that all pieces are hard rivals. No voice repeats a key."""
    random = np.random.default_rng(seed)
    roots = 7 + np.cumsum(random.integers(1, 7, chords)) % 7
    values = random.choice([0.3, 0.6, 0.6, 0.9], chords)
    notes = np.zeros((chords, voices), SCORE_NOTE)
    notes["key"] = MAJOR[roots[:, None] + [0, 4, 9][-voices:]]
    notes["onset"] = (values.cumsum() - values)[:, None]
    notes["release"] = notes["offset"] = values.cumsum()[:, None]
    notes["part"], notes["velocity"] = np.arange(voices), 80
    return notes.ravel()


def perform(score, ragged=0.0):
    """With rubato. Each note starts up to `ragged` seconds early or late."""
    played = score.copy()
    for column in ("onset", "release", "offset"):
        played[column] = 0.5 + 1.1 * score[column] + 0.6 * np.sin(score[column] / 3)
    played["onset"] += np.random.default_rng(0).uniform(-ragged, ragged, len(played))
    for part in np.unique(played["part"]):
        rows = np.flatnonzero(played["part"] == part)
        played["offset"][rows[:-1]] = played["onset"][rows[1:]]
    return LabelledTake(sound(played), RATE, score, played)


def sound(notes):
    samples = np.zeros(round((notes["offset"].max() + 0.5) * RATE), np.float32)
    harmonics = np.arange(1, 6)[:, None]
    for onset, offset, key in notes[["onset", "offset", "key"]].tolist():
        time = np.arange(round((offset - onset) * RATE)) / RATE
        shape = np.clip(np.minimum(time, time[-1] - time) / 0.015, 0, 1) * np.exp(-time / 2)
        tone = np.sum(np.sin(2 * np.pi * to_hertz(key) * harmonics * time) / harmonics**1.3, axis=0)
        samples[round(onset * RATE) :][: len(time)] += 0.1 * shape * tone
    return samples


def in_room(samples, reverb_seconds, dry=0.7):
    """With a diffuse tail of unit power, and the direct sound at the gain `dry`."""
    time = np.arange(round(reverb_seconds * RATE)) / RATE
    tail = np.random.default_rng(0).normal(size=len(time)) * 10 ** (-3 * time / reverb_seconds)
    tail /= np.linalg.norm(tail)
    tail[0] += dry
    return (fftconvolve(samples, tail) / 2).astype(np.float32)


def write_take(path, take):
    soundfile.write(path, take.samples, take.rate)
    return path
