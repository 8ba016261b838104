"""Record the quartet in a small hall, note by note."""

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.signal

from smalti.base.arrays import Array, Samples, Table
from smalti.dsp.levels import from_decibels
from smalti.studio.demo.instruments import QUARTET, RATE, play

LEAD_IN_SECONDS = 0.3
_RAGGED_SECONDS = 0.008  # by which players miss each other
_INTONATION = 0.025  # semitones by which they miss a note
HALL_SECONDS = 1.1  # for its sound to fall by 60 dB
_HALL_DB = -15.0
_RING_SECONDS = 0.6  # of the hall that each note keeps, by when it is 48 dB under the note
_PEAK = 0.7


class HallTake(NamedTuple):
    sound: Samples  # in stereo
    notes: Table  # on its clock
    strands: list[Samples]  # each note's share of the sound, from its onset
    pitches: Array
    slurred: Array


def record(played: Table, rng: np.random.Generator) -> HallTake:
    """The notes begin after LEAD_IN_SECONDS."""
    notes, slurred = played.copy(), np.zeros(len(played), bool)
    for part in range(len(QUARTET)):
        own = np.flatnonzero(notes["part"] == part)
        slurred[own[1:]] = notes["onset"][own[1:]] - notes["offset"][own[:-1]] < 0.01
    delays = LEAD_IN_SECONDS + rng.normal(0, _RAGGED_SECONDS, len(notes))
    for column in ("onset", "release", "offset"):
        notes[column] = np.round((notes[column] + delays) * RATE) / RATE
    hall, strands = _Hall(_response(rng)), []
    sound = np.zeros((round((notes["offset"].max() + 1.2) * RATE), 2), np.float32)
    pitches = notes["key"] + rng.normal(0, _INTONATION, len(notes))
    for note, pitch, is_slurred in zip(notes, pitches, slurred, strict=True):
        instrument, seconds = QUARTET[note["part"]], note["offset"] - note["onset"]
        tone = play(instrument, pitch, int(note["velocity"]), seconds, is_slurred, rng)
        strands.append(hall.heard(tone, instrument.pan))
        sound[round(note["onset"] * RATE) :][: len(strands[-1])] += strands[-1]
    gain = _PEAK / np.abs(sound).max()
    return HallTake(sound * gain, notes, [strand * gain for strand in strands], pitches, slurred)


class _Hall:
    def __init__(self, response: Array) -> None:
        self._response, self._spectra = response.T, dict[int, Array]()

    def heard(self, tone: Samples, pan: float) -> Samples:
        """In stereo. The hall answers most from the other side."""
        angle, frames = np.pi / 4 * (1 + pan), len(tone) + round(_RING_SECONDS * RATE)
        sides = np.array([[np.cos(angle)], [np.sin(angle)]], np.float32)
        size = -(-(len(tone) + self._response.shape[1]) // RATE) * RATE  # one of a few
        if size not in self._spectra:
            self._spectra[size] = scipy.fft.rfft(self._response, size)
        wet = scipy.fft.irfft(scipy.fft.rfft(tone, size) * self._spectra[size], size)
        heard = wet[:, :frames] * sides[::-1]
        heard[:, : len(tone)] += tone * sides
        heard[:, -RATE // 10 :] *= np.linspace(1, 0, RATE // 10, dtype=np.float32)
        return np.ascontiguousarray(heard.T)


def _response(rng: np.random.Generator) -> Array:
    """A stereo impulse response: noise that dies away, its treble first."""
    times = np.arange(round(HALL_SECONDS * RATE))[:, None] / RATE
    noise = rng.standard_normal((len(times), 2))
    low = scipy.signal.lfilter(*scipy.signal.butter(1, 2500, fs=RATE), noise, axis=0)
    decay = from_decibels(-60 * times / HALL_SECONDS) * np.interp(times, [0.012, 0.03], [0, 1])
    response = (low + 0.5 * (noise - low) * np.exp(-times / 0.15)) * decay
    return np.asarray(response * from_decibels(_HALL_DB) / np.linalg.norm(decay), np.float32)
