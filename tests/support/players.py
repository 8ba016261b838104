"""Synthetic players, whose every note is known exactly."""

from typing import NamedTuple

import numpy as np

from smalti.dsp.pitch import to_hertz
from smalti.score.model import SCORE_NOTE

RATE = 22_050


class Played(NamedTuple):
    onset: float
    offset: float
    pitch: float
    part: int = 0
    loudness: float = -24.0
    decay: float = 0.0  # dB a second
    vibrato: float = 0.0  # semitones each way
    pan: float = 0.5


def track(note, seconds, rate=RATE):
    """One note in stereo, on the piece's clock."""
    time = np.arange(round((note.offset - note.onset) * rate)) / rate
    hertz = to_hertz(note.pitch + note.vibrato * np.sin(2 * np.pi * 5.5 * time))
    phase = 2 * np.pi * np.cumsum(hertz) / rate
    numbers = [number for number in range(1, 11) if number * hertz.max() < rate / 2]
    tone = sum(np.sin(number * phase + number**2) / number for number in numbers)
    tone *= 10 ** ((note.loudness - note.decay * time) / 20) / tone.std()
    tone *= np.minimum(np.minimum(time / (0.002 if note.decay else 0.02), time[::-1] / 0.02), 1)
    sides = np.sqrt([2 - 2 * note.pan, 2 * note.pan])
    sound = np.zeros((round(seconds * rate), 2), np.float32)
    sound[round(note.onset * rate) :][: len(tone)] = tone[:, None] * sides
    return sound


def mix(notes, seconds, rate=RATE):
    return sum(track(note, seconds, rate) for note in notes)


def score_of(notes):
    score = np.zeros(len(notes), SCORE_NOTE)
    for column in ("onset", "offset", "part"):
        score[column] = [getattr(note, column) for note in notes]
    score["key"], score["release"] = [round(note.pitch) for note in notes], score["offset"]
    return score


def decibels_over(signal, error):
    return 10 * np.log10(np.sum(signal**2) / np.sum(error**2))
