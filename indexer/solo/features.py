"""A solo's level, centroid, pitch and spectral flux, frame by frame."""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.dsp.descriptors import centroid
from smalti.dsp.levels import decibels, power_decibels, rms
from smalti.dsp.onsets import band_flux
from smalti.dsp.stft import Stft, frame_size, hann
from smalti.dsp.yin import pitch_and_periodicity
from smalti.indexer.audio.decode import Audio

_RATE, _HOP = 22_050, 110
HOP_SECONDS = _HOP / _RATE  # seconds from frame to frame

_BAND_EDGES = (0, 250, 500, 800, 1200, 1800, 2700, 4000, 6000)  # Hz
_BAND_FLOOR = 1e-3  # of the frame's power: a rise in a band that faint is not heard
_RISE_FRAMES = 2  # to each side
_LOW_KEY = 46  # under it, frames must be longer to hold a few periods


class SoloFeatures(NamedTuple):
    """Frame `n` is centred on `n * HOP_SECONDS`."""

    energy: Array  # dB
    centroid: Array
    pitch: Array
    periodicity: Array
    flux: Array  # dB that the bands gain, on average, across the frame


def solo_features(audio: Audio, lowest_key: int) -> SoloFeatures:
    size = frame_size(_RATE, 0.024 * 2 ** (max(_LOW_KEY - max(lowest_key, 21), 0) / 12))
    window = hann(size) / rms(hann(size))
    stft, batches = Stft(_RATE, size, _HOP), []
    for frames in stft.stream(audio.mono_blocks(_RATE)):
        power, hertz = stft.band_power(frames), stft.band_hertz
        bands = np.add.reduceat(power, np.searchsorted(hertz, _BAND_EDGES), axis=1)
        columns = (decibels(rms(frames * window)), centroid(power, hertz).clip(1))
        batches.append(np.column_stack([*columns, *pitch_and_periodicity(frames, _RATE), bands]))
    table = np.concatenate(batches, dtype=np.float32)
    energy, brightness, pitch, periodicity = table[:, :4].T
    return SoloFeatures(energy, brightness, pitch, periodicity, _flux(table[:, 4:]))


def _flux(bands: Array) -> Array:
    """Klapuri's onset function: the ear hears a band's growth in proportion to its level."""
    floor = _BAND_FLOOR * (bands.sum(axis=1, keepdims=True) + bands.sum(axis=1).mean()) + 1e-20
    levels = power_decibels(bands + floor, floor_db=-200.0)
    levels = np.pad(levels, ((_RISE_FRAMES, _RISE_FRAMES), (0, 0)), "edge")
    flux: Array = band_flux(levels, [2 * _RISE_FRAMES]).mean(axis=1)
    return flux
