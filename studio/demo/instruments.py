"""Four instruments, each a harmonic source heard through the fixed resonances of its body.

Vibrato sweeps the harmonics across those resonances, and a louder tone is a brighter one. These
two things do the most to make a synthetic note sound played.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.signal

from smalti.base.arrays import Array, Samples
from smalti.dsp.levels import from_decibels
from smalti.dsp.pitch import to_hertz

RATE = 32_000
_HOP = 200  # frames from one waveform to the next
_CYCLE = 1024  # points in a waveform
_HARMONICS = np.arange(1, 49)
_TOP_HERTZ = 11_000.0


class SynthModel(NamedTuple):
    pan: float  # from -1 at the left to 1
    gain_db: float
    slope: float  # the power of its number by which a harmonic is weaker
    corner_hertz: float  # at which a moderately loud tone begins to fall away
    hollow: float  # how much of its low even harmonics a closed pipe takes away
    resonances: tuple[tuple[float, float, float], ...]  # Hz, width in octaves, dB
    ripple_db: float  # of the many small modes of a wooden box
    vibrato_cents: float
    attack_seconds: float
    noise_db: float  # of bow or breath


_VIOLIN_BODY = ((290, 0.15, 5), (490, 0.25, 5), (1400, 0.3, -4), (2600, 0.4, 5))
_CELLO_BODY = ((105, 0.2, 2), (200, 0.3, 5), (420, 0.3, 3), (900, 0.3, -3), (1600, 0.4, 4))
QUARTET = (
    SynthModel(-0.4, 0, 1.15, 3800, 0, _VIOLIN_BODY, 2.5, 13, 0.09, -37),
    SynthModel(0.3, 0, 1.0, 2000, 0.9, ((1500, 0.5, 4),), 0.5, 0, 0.05, -41),
    SynthModel(-0.15, 0.5, 0.6, 750, 0, ((420, 0.6, 5),), 0.3, 0, 0.06, -50),
    SynthModel(0.45, 0.5, 1.05, 2200, 0, _CELLO_BODY, 2.5, 9, 0.11, -42),
)


def play(
    instrument: SynthModel,
    pitch: float,
    velocity: int,
    seconds: float,
    is_slurred: bool,
    rng: np.random.Generator,
) -> Samples:
    """One note, with the short ring that follows its `seconds`."""
    times = np.arange(0, seconds + 0.25, _HOP / RATE)
    force = _force(instrument, times, seconds, is_slurred, rng) * (velocity / 80) ** 1.4
    hertz = to_hertz(pitch + _cents(instrument, times, is_slurred, rng) / 100)
    weights = _spectra(instrument, hertz, force) * force[:, None]
    tone = _oscillate(weights, hertz, rng)
    scrape = force * (1 + 2 * np.exp(-times / 0.06)) * from_decibels(instrument.noise_db)
    noise = _hiss(instrument.corner_hertz)[rng.integers(RATE) :][: len(tone)] * _each_frame(scrape)
    return np.asarray((tone + noise) * from_decibels(instrument.gain_db), np.float32)


@functools.cache
def _hiss(corner_hertz: float) -> Array:
    """Of bow or breath, longer than any note."""
    band = scipy.signal.butter(1, [0.3 * corner_hertz, corner_hertz], "band", fs=RATE)
    return np.asarray(
        scipy.signal.lfilter(*band, np.random.default_rng(0).standard_normal(10 * RATE))
    )


def _force(
    instrument: SynthModel,
    times: Array,
    seconds: float,
    is_slurred: bool,
    rng: np.random.Generator,
) -> Array:
    attack_seconds = instrument.attack_seconds * (0.55 if is_slurred else 1)
    rise = np.sin(np.pi / 2 * np.minimum(times / attack_seconds, 1)) ** 2
    swell = 0.88 + 0.12 * min(seconds, 1.5) * np.sin(np.pi * np.minimum(times / seconds, 1) ** 0.8)
    decay = np.exp(-np.maximum(times - seconds, 0) / 0.035)
    force: Array = rise * swell * decay * (1 + 0.025 * _wander(times, 7, rng))
    return force


def _cents(
    instrument: SynthModel, times: Array, is_slurred: bool, rng: np.random.Generator
) -> Array:
    speed = rng.uniform(5.2, 5.9) + 0.25 * _wander(times, 2, rng)
    depth = instrument.vibrato_cents * np.interp(times, [0.05, 0.45], [0.2, 1])
    vibrato = depth * np.sin(2 * np.pi * np.cumsum(speed) * _HOP / RATE)
    scoop = (-5 if is_slurred else -14) * np.exp(-times / 0.04)
    cents: Array = vibrato + scoop + 1.3 * _wander(times, 9, rng)
    return cents


def _wander(times: Array, speed: float, rng: np.random.Generator) -> Array:
    """Unsteadiness of about unit size, which turns `speed` times a second."""
    turns = rng.standard_normal(int(times[-1] * speed) + 2)
    return np.interp(times * speed, np.arange(len(turns)), turns)


def _spectra(instrument: SynthModel, hertz: Array, force: Array) -> Array:
    """Times by harmonics, with unit power at each time."""
    partials = hertz[:, None] * _HARMONICS
    octaves = np.log2(partials)
    body = instrument.ripple_db * (np.sin(31 * octaves) + np.sin(53 * octaves + 1)) / 1.4
    for centre, width, gain in instrument.resonances:
        body += gain * np.exp(-0.5 * ((octaves - np.log2(centre)) / width) ** 2)
    corner_hertz = instrument.corner_hertz * (0.45 + 0.6 * force[:, None])
    weights = (
        from_decibels(body)
        / _HARMONICS**instrument.slope
        / np.hypot(1, (partials / corner_hertz) ** 2)
    )
    weights[:, 1::2] *= 1 - instrument.hollow * np.interp(partials[:, 1::2], [900, 2600], [1, 0])
    weights *= np.interp(partials, [0.8 * _TOP_HERTZ, _TOP_HERTZ], [1, 0])
    spectra: Array = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    return spectra


def _oscillate(weights: Array, hertz: Array, rng: np.random.Generator) -> Array:
    """Read through one waveform for each time, fading from each to the next."""
    turned = weights * np.exp(2j * np.pi * rng.random(len(_HARMONICS)))
    spectra = np.zeros((len(turned), _CYCLE // 2 + 1), np.complex64)
    spectra[:, _HARMONICS] = turned * (_CYCLE / 2)
    waves = scipy.fft.irfft(spectra).ravel()
    place = np.cumsum(_each_frame(hertz) * (_CYCLE / RATE)).reshape(-1, _HOP)
    point = place.astype(np.intp)
    way, firsts = (place - point).astype(np.float32), np.arange(len(place))[:, None] * _CYCLE
    below, above = (firsts + (point + step & _CYCLE - 1) for step in (0, 1))
    now, then = (own[below] + way * (own[above] - own[below]) for own in (waves, waves[_CYCLE:]))
    return np.ravel(now + (then - now) * np.arange(_HOP, dtype=np.float32) / _HOP)


def _each_frame(values: Array) -> Array:
    return np.ravel(values[:-1, None] + np.diff(values)[:, None] * np.arange(_HOP) / _HOP)
