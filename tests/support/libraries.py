"""Sample libraries as their makers publish them, made of sine tones that tell their files apart."""

import struct

import numpy as np
import soundfile

from smalti.dsp.pitch import to_hertz
from smalti.indexer import index
from tests.support.sines import RATE, pitches


def tone(key, mark=0, seconds=0.8, decay=0.0, level=0.2):
    """A note with a second partial, `mark` times as high, by which `marks` knows it."""
    time = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * to_hertz(key) * time
    shape = np.clip(np.minimum(time / 0.004, (seconds - time) / 0.02), 0, 1)
    return level * shape * 10 ** (-decay * time / 20) * (np.sin(phase) + 0.4 * np.sin(mark * phase))


def marks(audio, start, end, key):
    """Those of the notes on `key` that sound."""
    ratios = {round(2 ** ((pitch - key) / 12)) for pitch in pitches(audio, start, end, 22)}
    return sorted(ratios - {1})


def stroke(key, seconds=1.0, level=0.3):
    """A drum: a burst of noise, and a ring at `key` that falls 20 dB."""
    ring = tone(key, seconds=seconds, decay=20 / seconds, level=level)
    noise = np.random.default_rng(key).normal(0, level / 2, len(ring))
    return ring + noise * np.exp(-np.arange(len(ring)) / (0.01 * RATE))


def write_sound(path, sound, loop=None, cue=None):
    """`loop` and `cue` are in seconds, and go into the file's chunks."""
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, sound, RATE)
    if loop:
        first, last = round(loop[0] * RATE), round(loop[1] * RATE) - 1
        body = path.read_bytes()[8:] + struct.pack("<4sI28xI12xII8x", b"smpl", 60, 1, first, last)
        if cue:
            body += struct.pack("<4sII20xI", b"cue ", 28, 1, round(cue * RATE))
        path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)


def library(folder, files):
    """Write files, each a sound or a map's text, and index them. Returns the corpus and report."""
    for name, content in files.items():
        path = folder / "library" / name
        if isinstance(content, str):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content)
        else:
            write_sound(path, content)
    corpus = folder / "library.smalti"
    return corpus, index([folder / "library"], corpus, jobs=1)
