"""The descriptors of a stretch of sound."""

import numpy as np

from smalti.base.arrays import Array, Samples, Table
from smalti.dsp.descriptors import features
from smalti.dsp.levels import decibels, rms
from smalti.dsp.mono import to_mono
from smalti.dsp.pitch import to_hertz
from smalti.dsp.stft import frame_size, frames_of
from smalti.dsp.yin import pitch_and_periodicity
from smalti.indexer.audio.decode import Audio

_MAX_FRAMES = 4  # spread over a stretch, however long it is
_MAX_PITCH_FRAMES = 8
_PITCHED = 0.7  # the least periodicity at which a pitch is heard
_BLOCK = 1 << 18


def describe_units(audio: Audio, units: Table) -> None:
    """Fill in every descriptor of `units` but `pitch`."""
    size = frame_size(audio.rate)
    units["duration"] = units["end"] - units["start"]
    for unit in units:
        first, stop = (round(float(unit[edge]) * audio.rate) for edge in ("start", "end"))
        unit["loudness"] = _loudness(audio, first, stop)
        frames = np.stack([audio.read(at, at + size) for at in _places(first, stop, size)])
        _describe_timbre(unit, frames, audio.rate)


def describe_grains(audio: Audio, grains: Table) -> None:
    """Fill in every descriptor of units that have no notes to give them a pitch."""
    describe_units(audio, grains)
    for grain in grains:
        first, stop = (round(float(grain[edge]) * audio.rate) for edge in ("start", "end"))
        grain["pitch"] = _pitch(to_mono(audio.read(first, stop)), audio.rate)


def describe_sound(row: np.void, samples: Samples, rate: int) -> None:
    """Fill in a row's loudness, periodicity, brightness and flatness from frames by channels."""
    row["loudness"] = decibels(rms(samples.ravel()))
    size = frame_size(rate)
    if row["pitch"] > 0:  # the lowest notes need a longer frame to show that they repeat
        size = max(size, frame_size(rate, 2.5 / to_hertz(max(float(row["pitch"]), 21.0))))
    if len(samples) < size:
        samples = np.pad(samples, ((0, size - len(samples)), (0, 0)))
    frames = [samples[at : at + size] for at in _places(0, len(samples), size)]
    _describe_timbre(row, np.stack(frames), rate)


def _pitch(samples: Samples, rate: int) -> float:
    """The median pitch of the periodic frames, or 0 if most of the sound is in the others."""
    size = frame_size(rate)
    frames = frames_of(samples, size, max(size // 2, len(samples) // _MAX_PITCH_FRAMES))
    pitches, periodicities = pitch_and_periodicity(frames, rate)
    weights = rms(frames) * (periodicities > _PITCHED)
    if weights.sum() <= rms(frames).sum() / 2:
        return 0.0
    return float(np.quantile(pitches, 0.5, weights=weights, method="inverted_cdf"))


def _loudness(audio: Audio, first: int, stop: int) -> float:
    spans = ((at, min(at + _BLOCK, stop)) for at in range(first, stop, _BLOCK))
    blocks = (audio.read(*span) - np.float32(audio.bias) for span in spans)
    energy = sum(float(np.vdot(block, block)) for block in blocks)
    return float(decibels(np.sqrt(energy / (max(stop - first, 1) * audio.channels))))


def _places(first: int, stop: int, size: int) -> list[int]:
    """Where frames begin, so that each is in the middle of an equal share of the stretch."""
    count = min(max((stop - first) // (2 * size), 1), _MAX_FRAMES)
    share = (stop - first) / count
    return [round(first + (number + 0.5) * share - size / 2) for number in range(count)]


def _describe_timbre(row: np.void, frames: Array, rate: int) -> None:
    mono = to_mono(frames)
    found, weights = features(mono, rate), rms(mono) + 1e-12
    for name in ("periodicity", "brightness", "flatness"):
        row[name] = getattr(found, name) @ weights / weights.sum()
