"""The features of frames, measured alike for target and corpus, at any sample rate.

A frame is described by one row: the paper's six features in their own units, and then its point
in the space where neighbours are sought. One unit of that space is a clearly heard difference.
"""

import functools

import numpy as np
import scipy.fft

from smalti.base.arrays import Array
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.mosaic.tile import SCALARS, SHAPES
from smalti.dsp.descriptors import centroid
from smalti.dsp.levels import decibels, power_decibels
from smalti.dsp.pitch import from_hertz, to_hertz
from smalti.dsp.stft import Stft
from smalti.dsp.yin import pitch_and_periodicity

ZERO_CROSSINGS, RMS, CENTROID, ROLLOFF, HARMONICITY, PITCH = range(len(SCALARS))
_MEL_BANDS, _MFCCS = 40, 20
DIMENSIONS = len(SCALARS) + _MFCCS + 12
# Where each feature lies in a point.
SPANS = {name: slice(place, place + 1) for place, name in enumerate(SCALARS)} | {
    "mfcc": slice(len(SCALARS), len(SCALARS) + _MFCCS),
    "chroma": slice(DIMENSIONS - 12, DIMENSIONS),
}

_PITCHED = 0.7  # the least harmonicity at which a frame has a pitch
_PITCH_RATE = 22_050
_ROLLOFF_SHARE = 0.85
_MEL_HERTZ = (50.0, 11_025.0)
_MEL_FLOOR = 1e-7  # of the frame's power
_CHROMA_HERTZ = (100.0, 4000.0)
_UNIT_DB, _UNIT_OCTAVES, _UNIT_SEMITONES, _UNIT_HARMONICITY = 8.0, 0.5, 4.0, 0.3
_PAIRS = np.array([[1, 0], [0, 1], [0, 1]], np.float32)  # from `_lowest_bins` to two powers
_TINY = 1e-30


def describe(frames: Array, rate: int, shape: str) -> Array:
    """One row for each of a batch of mono frames."""
    size = frames.shape[-1]
    stft = Stft.for_frames(frames, rate)
    power, hertz = stft.band_power(frames, window(shape, size)), stft.band_hertz
    pitch, harmonicity = pitch_and_periodicity(*_thinned(frames, rate))
    level = windowed_rms(frames, shape)
    crossings = np.count_nonzero(np.diff(frames < 0), axis=-1) * (rate / size)
    # Rumble and offset count, or a frame that is little else would pass for the hiss on top.
    whole = np.hstack([(frames @ _lowest_bins(shape, size)) ** 2 @ _PAIRS, power])
    all_hertz = np.concatenate([[0, rate / size], hertz])
    centre, edge = centroid(whole, all_hertz), _rolloff(whole, all_hertz)
    shares = power / (whole.sum(axis=-1, keepdims=True) + _TINY)
    bands = power_decibels(shares @ mel_bank(rate, size, _MEL_BANDS) + _MEL_FLOOR)
    mfcc = scipy.fft.dct(bands, norm="ortho")[:, :_MFCCS] / (_UNIT_DB * np.sqrt(_MEL_BANDS))
    chroma = shares @ _chroma_bank(rate, size)
    chroma /= np.linalg.norm(chroma, axis=-1, keepdims=True) + _TINY
    fundamental = np.where(harmonicity > _PITCHED, to_hertz(pitch), 0)
    scalars = (crossings, level, centre, edge, harmonicity, fundamental)
    point = (
        _octaves(crossings),
        decibels(level) / _UNIT_DB,
        _octaves(centre),
        _octaves(edge),
        harmonicity / _UNIT_HARMONICITY,
        pitch / _UNIT_SEMITONES,
    )
    return np.hstack([np.stack([*scalars, *point], axis=1), mfcc, chroma], dtype=np.float32)


def point_of(rows: Array) -> Array:
    return rows[..., len(SCALARS) :]


def pitch_of(rows: Array) -> Array:
    """As a fractional MIDI number, or 0 for none."""
    hertz = rows[..., PITCH]
    return np.where(hertz > 0, from_hertz(np.maximum(hertz, 1)), 0)


def transposed(row: Array, semitones: float) -> Array:
    """The description with another pitch, for seeking a frame that is near that one."""
    row = row.copy()
    row[PITCH] *= 2 ** (semitones / 12)
    point_of(row)[PITCH] += semitones / _UNIT_SEMITONES
    return row


def frame_length(seconds: float, rate: int) -> int:
    """An even number of samples near `seconds`, that transforms quickly."""
    return 2 * int(scipy.fft.next_fast_len(max(round(seconds * rate / 2), 8), real=True))


def sample_at(seconds: Array | float, rate: int) -> Array:
    """The nearest sample. Halves go up, so that sums of hops and products of hops agree."""
    return np.floor(np.multiply(seconds, rate) + 0.501).astype(np.int64)


@functools.lru_cache(64)
def window(shape: str, size: int) -> Array:
    """The same curve that the mixer gives to a tile of this shape."""
    curve, fade = SHAPES[shape]
    place = (np.arange(size) + 0.5) / size
    height = np.minimum(np.minimum(place, 1 - place) / max(fade, 1e-9), 1)
    if curve != Curve.LINE:
        height = np.sin(height * np.pi / 2) ** (2 if curve == Curve.HANN else 1)
    weights: Array = height.astype(np.float32)
    return weights


def windowed_rms(frames: Array, shape: str) -> Array:
    weights = window(shape, frames.shape[-1])
    level: Array = np.sqrt((frames * frames) @ weights / weights.sum())
    return level


@functools.lru_cache(64)
def mel_bank(rate: int, size: int, bands: int) -> Array:
    """Bins of `Stft.band_power` by triangular bands. None is narrower than the bins are."""
    hertz = _bins(rate, size)
    edges = np.geomspace(_MEL_HERTZ[0] + 700, _MEL_HERTZ[1] + 700, bands + 2) - 700
    widths = np.maximum((edges[2:] - edges[:-2]) / 2, rate / size)
    bank: Array = (1 - abs(hertz[:, None] - edges[1:-1]) / widths).clip(0).astype(np.float32)
    return bank


@functools.lru_cache(64)
def _chroma_bank(rate: int, size: int) -> Array:
    """A bin that spans several semitones is shared among them."""
    hertz = _bins(rate, size)[:, None]
    away = (from_hertz(hertz) - np.arange(12) + 6) % 12 - 6
    width = np.maximum(from_hertz(hertz + rate / size / 2) - from_hertz(hertz), 0.5)
    shares = np.exp(-0.5 * (away / width) ** 2)
    heard = (hertz >= _CHROMA_HERTZ[0]) & (hertz <= _CHROMA_HERTZ[1])
    bank: Array = (heard * shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)
    return bank


@functools.lru_cache(64)
def _lowest_bins(shape: str, size: int) -> Array:
    """The two bins that `Stft.band_power` leaves out: a constant, a cosine and a sine."""
    turn = 2 * np.pi * np.arange(size) / size
    waves = np.stack([np.ones(size), np.cos(turn), np.sin(turn)], axis=1)
    windowed: Array = (waves * window(shape, size)[:, None]).astype(np.float32)
    return windowed


def _bins(rate: int, size: int) -> Array:
    return Stft(rate, size, size).band_hertz


def _thinned(frames: Array, rate: int) -> tuple[Array, int]:
    """At about 22 kHz, where pitch is as exact and costs half as much to find."""
    while rate >= 2 * _PITCH_RATE and rate % 2 == 0 and frames.shape[-1] % 2 == 0:
        frames, rate = frames[..., ::2] + frames[..., 1::2], rate // 2
    return frames, rate


def _rolloff(power: Array, hertz: Array) -> Array:
    running = np.cumsum(power, axis=-1)
    below: Array = hertz[np.argmax(running >= _ROLLOFF_SHARE * running[:, -1:], axis=-1)]
    return below


def _octaves(hertz: Array) -> Array:
    scaled: Array = np.log2(hertz + 50) / _UNIT_OCTAVES
    return scaled
