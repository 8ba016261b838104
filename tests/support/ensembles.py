"""Recordings of small ensembles of synthetic players who sound unlike, with their scores."""

import numpy as np
import soundfile

from smalti.dsp.pitch import to_hertz
from smalti.indexer import index
from smalti.score import write_midi
from smalti.score.model import SCORE_NOTE
from tests.support import sines

RATE = 16_000
TONES = {  # the amplitudes of the partials
    "hollow": [1, 0.02, 0.6, 0.02, 0.35, 0.01, 0.2],
    "bright": [0.5, 1, 0.5, 0.6, 0.3, 0.35, 0.2],
    "round": [1, 0.25, 0.04, 0.01, 0.003, 0.001, 0.001],
}
HIGH = (69, 72, 70, 74, 67, 71, 73, 68, 72, 75, 70, 66, 69, 74, 71, 67)
LOW = (56, 57, 60, 55, 61, 58, 63, 59, 55, 60, 62, 57, 63, 58, 56, 61)


def tone(kind, key, seconds, rng, decay=0.0):
    time = np.arange(round(seconds * RATE)) / RATE
    cents = 0 if decay else rng.normal(0, 4) + 8 * np.sin(2 * np.pi * rng.uniform(5, 6) * time)
    phase = 2 * np.pi * np.cumsum(to_hertz(key + cents / 100) + 0 * time) / RATE
    wave = sum(size * np.sin(n * phase + n * n) for n, size in enumerate(TONES[kind], 1))
    shape = np.clip(np.minimum(time / (0.003 if decay else 0.02), time[::-1] / 0.03), 0, 1)
    return 0.08 * wave / wave.std() * shape * 10 ** (-decay * time / 20)


def record(path, parts, *, names=(), programs=(), score=True, decay=0.0, seconds=0.5):
    """Each of `parts` is a kind of tone and its keys. Returns each part's own track."""
    rng, count = np.random.default_rng(len(path.name)), max(len(keys) for _, keys in parts)
    tracks, rows = np.zeros((len(parts), round((count * seconds + 1) * RATE))), []
    for part, (kind, keys) in enumerate(parts):
        for step, key in enumerate(keys):
            onset, sound = 0.3 + step * seconds, tone(kind, key, seconds - 0.03, rng, decay)
            tracks[part, round(onset * RATE) :][: len(sound)] += sound
            rows.append((onset, onset + seconds - 0.03, key, part))
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, tracks.sum(axis=0) + rng.normal(0, 1e-4, tracks.shape[1]), RATE)
    notes = np.zeros(len(rows), SCORE_NOTE)
    notes["onset"], notes["offset"], notes["key"], notes["part"] = np.transpose(sorted(rows))
    notes["release"], notes["channel"], notes["velocity"] = notes["offset"], notes["part"], 80
    if score:
        write_midi(path.with_suffix(".mid"), notes, programs, names)
    return tracks


def duo_corpus(folder):
    """A bright Oboe, and a hollow Clarinet that reaches up into its range."""
    lower = (*LOW[:12], 64, 66, 68, 64)
    record(
        folder / "duo/one.wav", [("bright", HIGH), ("hollow", lower)], names=("Oboe", "Clarinet")
    )
    index([folder / "duo"], folder / "duo.smalti", jobs=1)
    return folder / "duo.smalti"


def partials(audio, start, end, key, count=4):
    """The levels in dB of a note's first partials in what `sines.play` returns."""
    mono = sines.between(audio, start, end).mean(axis=1)
    power = abs(np.fft.rfft(mono * np.hanning(len(mono)))) ** 2 / len(mono) ** 2
    numbers = np.rint(np.fft.rfftfreq(len(mono), 1 / sines.RATE) / to_hertz(key)).astype(int)
    return 10 * np.log10(np.bincount(numbers, power)[1 : count + 1] + 1e-20)


def heard(audio, start, end, key):
    """Which of the duo is playing a key."""
    first, second, *_ = partials(audio, start, end, key)
    return "Oboe" if second > first - 8 else "Clarinet"
