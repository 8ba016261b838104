"""Record the quartet in a small hall, as WAV files with their scores."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile

from smalti.base.arrays import Array, Samples, Table
from smalti.dsp.levels import from_decibels
from smalti.score import write_midi
from smalti.studio.demo.instruments import QUARTET, RATE, play
from smalti.studio.demo.performance import perform
from smalti.studio.demo.tunes import PROGRAMME, Tune
from smalti.studio.demo.voicing import PARTS, PROGRAMS, arrange

LEAD_IN_SECONDS = 0.3
_RAGGED_SECONDS = 0.008  # by which players miss each other
_HALL_SECONDS = 1.1  # for its sound to fall by 60 dB
_HALL_DB = -15.0
_PEAK = 0.7


def record_programme(folder: Path) -> None:
    """The scores are in strict time, so the indexer has to find the notes as in any recording."""

    def record_take(number: int, tune: Tune, shift: int) -> None:
        name = f"{tune.name}, transposed" if shift else tune.name
        written, rng = arrange(tune, shift), np.random.default_rng(number)
        write_midi(folder / f"{name}.mid", written, PROGRAMS, PARTS)
        sound = record(perform(tune, written, rng), rng)
        with (folder / f"{name}.wav").open("wb") as file:
            soundfile.write(file, sound, RATE, "PCM_16")

    takes = [(tune, shift) for tune, other_key in PROGRAMME for shift in (0, other_key)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(record_take, range(len(takes)), *zip(*takes, strict=True)))


def record(notes: Table, rng: np.random.Generator) -> Samples:
    """Stereo frames, in which the notes begin after LEAD_IN_SECONDS."""
    dry = np.zeros((round((notes["offset"].max() + LEAD_IN_SECONDS + 1.2) * RATE), 2), np.float32)
    for part, instrument in enumerate(QUARTET):
        angle = np.pi / 4 * (1 + instrument.pan)
        sides = np.array([np.cos(angle), np.sin(angle)], np.float32)
        last_offset = -1.0
        columns = notes[notes["part"] == part][["onset", "offset", "key", "velocity"]]
        for onset, offset, key, velocity in columns.tolist():
            is_slurred = onset - last_offset < 0.01
            tone = play(instrument, key, velocity, offset - onset, is_slurred, rng)
            first = round((LEAD_IN_SECONDS + onset + rng.normal(0, _RAGGED_SECONDS)) * RATE)
            dry[first : first + len(tone)] += tone[:, None] * sides
            last_offset = offset
    wet = scipy.signal.oaconvolve(dry[:, ::-1], _hall(rng), axes=0)[: len(dry)]
    return np.asarray((dry + wet) * (_PEAK / np.abs(dry + wet).max()), np.float32)


def _hall(rng: np.random.Generator) -> Array:
    """A stereo impulse response: noise that dies away, its treble first."""
    times = np.arange(round(_HALL_SECONDS * RATE))[:, None] / RATE
    noise = rng.standard_normal((len(times), 2))
    low = scipy.signal.lfilter(*scipy.signal.butter(1, 2500, fs=RATE), noise, axis=0)
    decay = from_decibels(-60 * times / _HALL_SECONDS) * np.interp(times, [0.012, 0.03], [0, 1])
    response = (low + 0.5 * (noise - low) * np.exp(-times / 0.15)) * decay
    return np.asarray(response * from_decibels(_HALL_DB) / np.linalg.norm(decay), np.float32)
