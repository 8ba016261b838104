"""Cut sound that holds no notes into units: at its onsets, and into grains where it has none."""

import itertools
from collections.abc import Iterator

import numpy as np
import scipy.ndimage
import scipy.signal

from smalti.base.arrays import Array, Table, runs
from smalti.corpus.tables import UNIT
from smalti.dsp.levels import decibels
from smalti.dsp.onsets import SpectralFlux
from smalti.dsp.stft import Stft
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.describe import describe_grains
from smalti.indexer.strands.onsets import find_strike

_STFT = Stft(24_000, 512, 240)
_HOP_SECONDS = _STFT.hop_seconds
# Not `librosa.filters.mel`, whose first use compiles for half a minute.
_BAND_EDGES = [0, 3, 7, 13, 22, 36, 58, 92, 145]  # bins of `band_power`, about 2/3 octave apart
_ONSET_DB = 5.0  # the mean rise of the bands in 30 ms
_SILENT_DB = 45.0  # under the loud level
_RINGING_DB = 15.0  # under the loud level: between notes, anything softer is only the room
_SHORTEST, _GRAIN, _LONGEST_HIT = 6, 30, 200  # frames


def cut_grains(audio: Audio, taken: Table) -> Table:
    """Units with no members, for the sound that lies outside the units already `taken`."""
    level, flux = _level_and_flux(audio)
    loud = np.percentile(level[level > level.max() - _SILENT_DB], 90)
    is_free = scipy.ndimage.maximum_filter1d(level, 3) > loud - _SILENT_DB
    for start, end in taken[["start", "end"]].tolist():
        is_free[int(start / _HOP_SECONDS) : int(end / _HOP_SECONDS) + 1] = False
    onsets = scipy.signal.find_peaks(np.pad(flux, 1), _ONSET_DB, distance=_SHORTEST + 2)[0] - 1
    softest = loud - (_RINGING_DB if len(taken) else _SILENT_DB)
    spans = [
        span
        for first, stop in runs(is_free).tolist()
        if stop - first >= _SHORTEST or not len(taken)
        for span in _cut(first, stop, onsets, level)
        if level[slice(*span)].max() > softest
    ]
    edges = np.reshape(spans, (-1, 2))
    times = edges * _HOP_SECONDS
    is_onset = np.isin(edges, onsets)
    times[is_onset] = [_strike_time(audio, time) for time in times[is_onset]]
    grains = np.zeros(len(edges), UNIT)
    grains["start"], grains["end"] = times.clip(0, audio.seconds).T
    grains["confidence"] = 1
    describe_grains(audio, grains := grains[grains["end"] > grains["start"]])
    return grains


def _level_and_flux(audio: Audio) -> tuple[Array, Array]:
    """Each frame's level in dB, and by how many dB its bands have just grown."""
    # librosa's onset detector is no more accurate, takes three times as long, and cannot stream.
    gain = np.float32(1 / max(audio.peak, 1e-9))
    flux = SpectralFlux(len(_BAND_EDGES), lags=[3], range_db=35.0, floor_db=-90.0)
    levels, fluxes = [], []
    for frames in _STFT.stream(block * gain for block in audio.mono_blocks(_STFT.rate)):
        powers = np.add.reduceat(_STFT.band_power(frames), _BAND_EDGES, axis=1)
        fluxes.append(flux.process(decibels(np.sqrt(powers) / _STFT.size)))
        levels.append(decibels(frames.std(axis=-1)))
    return np.concatenate(levels), np.concatenate(fluxes)


def _cut(first: int, stop: int, onsets: Array, level: Array) -> Iterator[tuple[int, int]]:
    """A hit that dies away is kept whole, and a long steady sound is cut evenly."""
    inside = onsets[slice(*np.searchsorted(onsets, [first, stop - _SHORTEST // 2]))].tolist()
    opening = [] if inside and inside[0] - first < _SHORTEST else [first]
    for low, high in itertools.pairwise([*opening, *inside, stop]):
        hit = level[low : min(high, low + _LONGEST_HIT)]
        if hit[:_SHORTEST].max() > max(hit.max() - 3, hit[len(hit) // 2 :].max() + 6):
            yield low, (low := low + len(hit))
        count = round((high - low) / _GRAIN) or int(high - low > 0)
        yield from itertools.pairwise(np.linspace(low, high, count + 1).astype(int).tolist())


def _strike_time(audio: Audio, near: float) -> float:
    first = round((near - 0.035) * audio.rate)
    delay, _ = find_strike(audio.read(first, first + audio.rate // 16), audio.rate, 60.0)
    return max(first / audio.rate + delay, near - 0.03)
