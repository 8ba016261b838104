"""The conventional synthesizer: a bank of filtered sawtooth notes, played like any other corpus."""

import functools
import tempfile
from pathlib import Path

import numpy as np

from smalti.base.arrays import Samples
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import MEMBER, NOTE, UNIT, Recording
from smalti.corpus.writer import write_corpus
from smalti.dsp.levels import from_decibels
from smalti.dsp.pitch import class_set, from_hertz, to_hertz

_RATE = 48000
_SECONDS = 1.0
_SWEEP_SECONDS = 0.08
_LEVEL_DB = -18.0


@functools.cache
def synth_corpus() -> Corpus:
    # The mapping outlives the file, except on Windows, which keeps the file instead.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder) / "synth.smalti"
        with write_corpus(path) as writer:
            for key in range(24, 109, 6):
                period = round(_RATE / to_hertz(float(key)))
                pitch = float(from_hertz(_RATE / period))
                note, unit = np.zeros(1, NOTE), np.zeros(1, UNIT)
                note["clip"] = writer.add_clip(_tone(period), _RATE)
                note["key"], note["dynamic"] = round(pitch), 0.5
                note["attack"] = note["quality"] = 1
                note["sustain_start"], note["sustain_end"], note["offset"] = 0.4, _SECONDS, _SECONDS
                unit["classes"], unit["end"], unit["members"] = class_set(note["key"]), _SECONDS, 1
                for row in (note, unit):
                    row["pitch"], row["loudness"], row["duration"] = pitch, _LEVEL_DB, _SECONDS
                    row["periodicity"], row["brightness"] = 1, 3 * _RATE / period
                tables = {"notes": note, "units": unit, "members": np.zeros(1, MEMBER)}
                writer.add_recording(Recording(f"synth {key}", "synth", "note"), tables)
        return Corpus(path)


def _tone(period: int) -> Samples:
    """A sawtooth whose filter closes after the attack."""
    hertz, frames = _RATE / period, int(_SECONDS * _RATE)
    harmonics = np.arange(1, max(int(12_000 / hertz), 1) + 1)
    sines = np.sin(2 * np.pi * np.outer(np.arange(period), harmonics) / period) / harmonics
    cutoffs = (2.5 * hertz + 500, 6 * hertz + 1500)
    closed, opened = (
        np.resize(sines @ (1 / (1 + (harmonics * hertz / c) ** 2)), frames) for c in cutoffs
    )
    tone = closed + (opened - closed) * np.exp(-np.arange(frames) / (_SWEEP_SECONDS * _RATE))
    samples: Samples = (tone * from_decibels(_LEVEL_DB) / closed.std()).astype(np.float32)
    return samples
