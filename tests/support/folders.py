"""Folders of small recordings, as a user might have them."""

import numpy as np
import soundfile

from smalti.dsp.pitch import to_hertz
from smalti.score import write_midi
from smalti.studio.demo.hall import record
from smalti.studio.demo.instruments import RATE
from smalti.studio.demo.performance import perform
from smalti.studio.demo.voicing import arrange


def write_note(path, pitch, seconds=0.6):
    time = np.arange(round(seconds * RATE)) / RATE
    tone = sum(np.sin(2 * np.pi * n * to_hertz(pitch) * time) / n for n in (1, 2, 3))
    shape = np.clip(np.minimum(time, seconds - time) / 0.02, 0, 1)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, 0.2 * tone * shape, RATE, format="WAV")
    return path


def write_phrase(tune, recording=None, score=None):
    """The first phrase of one of the demo's tunes: as played, and as written."""
    tune = tune._replace(melody=tune.melody.split("||")[0], harmony=tune.harmony.split("||")[0])
    written, random = arrange(tune), np.random.default_rng(0)
    for path in filter(None, (recording, score)):
        path.parent.mkdir(parents=True, exist_ok=True)
    if recording:
        soundfile.write(recording, record(perform(tune, written, random), random).sound, RATE)
    if score:
        write_midi(score, written)
    return written
