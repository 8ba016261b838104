"""Small corpora and targets for mosaics, and a way to make one from the other."""

from typing import NamedTuple

import numpy as np

from smalti.corpus.tables import MEMBER, NOTE, UNIT, Recording
from smalti.corpus.writer import write_corpus
from smalti.dsp.pitch import to_hertz
from smalti.indexer.audio.decode import Audio
from smalti.studio.mosaic.rebuild import rebuild
from tests.support.sines import DRY, RATE, load

LAYER = '[[layer]]\nmethod = "mosaic"\n'


def tone(pitch, seconds=0.4, level=0.1):
    return level * np.sin(2 * np.pi * to_hertz(pitch) * np.arange(round(seconds * RATE)) / RATE)


def noise(seconds=0.4, level=0.05, seed=0):
    return np.random.default_rng(seed).normal(0, level, round(seconds * RATE))


def rest(seconds=0.2):
    return np.zeros(round(seconds * RATE))


def dying(sound, seconds=0.06):
    return sound * np.exp(-np.arange(len(sound)) / RATE / seconds)


def corpus_of(path, sounds, rate=RATE):
    """`sounds` maps "set/name" to samples. Each is a recording, with one unit from its start."""
    with write_corpus(path) as writer:
        for name, samples in sounds.items():
            writer.add_clip(samples.astype(np.float32), rate)
            unit = np.zeros(1, UNIT)
            unit["end"] = unit["duration"] = len(samples) / rate
            tables = {"notes": np.zeros(0, NOTE), "units": unit, "members": np.zeros(0, MEMBER)}
            writer.add_recording(Recording(name, name.partition("/")[0], "unpitched"), tables)
    return path


def palette(folder):
    """Three tones and a hiss."""
    sounds = {"low/57": tone(57), "low/64": tone(64), "high/76": tone(76), "hiss/a": noise()}
    return corpus_of(folder / "palette.smalti", sounds)


def preset(mosaic="", layer=""):
    return f"{DRY}{LAYER}{layer}\n[layer.mosaic]\n{mosaic}\n"


def envelope(parameter, times, values):
    points = f"times = {times}\nvalues = {values}\n"
    return f'[[layer.mosaic.envelope]]\nparameter = "{parameter}"\n{points}'


class Made(NamedTuple):
    audio: np.ndarray
    steps: list

    def during(self, start, end):
        return [step for step in self.steps if start <= step.target_time < end]

    def clips(self, start, end):
        return {step.tile.clip if step.tile else None for step in self.during(start, end)}


def make(corpus, target, text=None, seed=0, rate=RATE):
    """`target` is a list of sounds, one after another."""
    blocks, steps = [], []
    audio, patch = Audio.from_array(np.concatenate(target), rate), load(corpus, text or preset())
    rebuild(audio, patch, rate, blocks.append, seed=seed, on_step=lambda _, s: steps.append(s))
    return Made(np.concatenate(blocks), steps)
