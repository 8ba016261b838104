"""Fit the model to a recording, one passage at a time.

Where partials of two notes coincide the spectrum cannot say whose they are. Each note then takes
the strength that its clear partials, and other notes of its part near its key, lead us to expect.
"""

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array, Table
from smalti.base.compiled import kernel
from smalti.dsp.stft import Stft
from smalti.indexer.audio.decode import Audio
from smalti.indexer.strands import tracking
from smalti.indexer.strands.model import PARTIALS, Model, lobe, paint, partial_ratios
from smalti.indexer.strands.spectra import read_magnitudes
from smalti.indexer.strands.tracking import sharpen_pitch

_PASSAGE, _LOOK_AHEAD = 1200, 80  # frames
_ROUNDS = 6
_REACH = 2.2  # widths of a partial: its main lobe
_PARTS = 32  # further parts share these parts' memories
_UNWRITTEN = 0.7  # outside its written time a note keeps this much of its claim in each round
_RING_FALL = 0.97  # and after it, each frame is at most this much of the one before
_FADED = 0.005  # of a note's peak: the end of its tail
_SLOPE = -np.log(np.arange(1, PARTIALS + 1))
_TIMBRE_KEYS, _STIFFNESS_KEYS = 0.7, 5.0  # how far along the keyboard each stays much the same
_NEIGHBOURS = 0.3  # the say that a partial's neighbours have in its usual strength
_DOUBT = 0.15  # the evidence at which a note is half believed to differ from its part's usual


class _Memory:
    """Sums over the notes so far, by part and key, read back with their neighbours' mixed in."""

    def __init__(self, notes: Table, columns: int, keys_wide: float) -> None:
        self._part = np.unique(notes["part"], return_inverse=True)[1] % _PARTS
        self._key = notes["key"].clip(0, 127)
        self._sums = np.zeros((self._part.max() + 1, 128, columns), np.float32)
        distance = np.abs(np.subtract.outer(np.arange(128), np.arange(128)))
        self._near = np.exp(-np.minimum(distance / keys_wide, 30)).astype(np.float32)

    def add(self, notes: Array, values: Array) -> None:
        np.add.at(self._sums, (self._part[notes], self._key[notes]), values.astype(np.float32))

    def around(self, notes: Array, values: Array) -> Array:
        """What each of `notes` would read if `values` were added."""
        where = (self._part[notes], self._key[notes])
        sums = self._sums.copy()
        np.add.at(sums, where, values.astype(np.float32))
        pooled: Array = (self._near @ sums)[where]
        return pooled


def fit(model: Model, audio: Audio, stft: Stft, notes: Table) -> None:
    """Fill in the model. Each note's tail is cut where it has faded."""
    fitter = _Fitter(model, notes)
    end = int(model.stop.max())
    for first in range(-1, end, _PASSAGE):
        stop = min(first + _PASSAGE + _LOOK_AHEAD, end)
        if len(model.sounding(first, stop)):
            fitter.fit_passage(first, read_magnitudes(audio, stft, first, stop))
    for note in range(len(notes)):
        gain = model.gain[model.cells(note, model.offset[note], model.stop[note])]
        model.stop[note] = model.offset[note] + np.count_nonzero(gain)


class _Fitter:
    def __init__(self, model: Model, notes: Table) -> None:
        self._model, self._keys = model, notes["key"]
        self._timbres = _Memory(notes, 2 * PARTIALS, _TIMBRE_KEYS)
        self._stiffnesses = _Memory(notes, tracking.CANDIDATES, _STIFFNESS_KEYS)

    def fit_passage(self, first: int, heard: Array) -> None:
        model = self._model
        notes = model.sounding(first, first + len(heard))
        onsets = model.onset[notes]
        is_new = (onsets >= first) & (onsets < first + len(heard))
        is_final = onsets[is_new] < first + _PASSAGE  # the others are met again in the next
        new = notes[is_new]
        heights = np.sqrt(heard)
        votes = tracking.stiffness_votes(model, new, self._keys[new], first, heights)
        pooled = self._stiffnesses.around(new, votes)
        model.stiffness[new] = tracking.elect_stiffness(pooled, self._keys[new])
        self._stiffnesses.add(new[is_final], votes[is_final])
        for note in notes:
            _start_gain(model, note, first, heard)
        for turn in range(_ROUNDS + 1):
            total = np.zeros_like(heard)
            _paint_all(model, notes, first, total)
            # For each partial: amplitude seen, the gain behind it, clear gain, and all gain.
            sums = np.zeros((len(notes), 4, PARTIALS))
            for row, note in enumerate(notes):
                _claim(model, note, first, heard, total, turn in (2, 4, _ROUNDS), sums[row])
            if turn == 0:
                for note, clear in zip(notes, _clearness(sums), strict=True):
                    tracking.track_pitch(model, note, first, heights, clear + 0.05)
            else:
                evidence = self._revise_timbres(new, sums[is_new])
        self._timbres.add(new[is_final], evidence[is_final])

    def _revise_timbres(self, notes: Array, sums: Array) -> Array:
        """Returns what these notes add to their parts' timbres: weighted logs, then weights."""
        seen = sums[:, 0] / (sums[:, 1] + 1e-30)
        seen = np.log(seen / (np.linalg.norm(seen, axis=1, keepdims=True) + 1e-30) + 1e-5)
        clear = _clearness(sums)
        weight = clear**2 + 1e-3
        evidence = np.hstack([weight * (seen - _SLOPE), weight])
        logs, weights = np.hsplit(self._timbres.around(notes, evidence) - 0.9 * evidence, 2)
        logs, weights = (pooled + _NEIGHBOURS * _smooth(pooled) for pooled in (logs, weights))
        usual = _SLOPE + logs / weights
        expected = usual + _smooth(weight * (seen - usual)) / (_smooth(weight) + _DOUBT)
        timbre = np.exp(clear * seen + (1 - clear) * expected) * (sums[:, 3] > 0) + 1e-6
        self._model.timbre[notes] = timbre / np.linalg.norm(timbre, axis=1, keepdims=True)
        return evidence


def _clearness(sums: Array) -> Array:
    """Notes by partials: the share of each that no other note claims."""
    clear: Array = np.minimum(sums[:, 2] / (sums[:, 3] + 1e-30), 1)
    return clear


def _smooth(partials: Array) -> Array:
    smooth: Array = scipy.ndimage.convolve1d(partials, [0.1, 0.25, 0.3, 0.25, 0.1], mode="nearest")
    return smooth


def _start_gain(model: Model, note: int, first: int, heard: Array) -> None:
    """Every written note starts as loud as the next, and its lead and tail softer."""
    low, high = max(model.first[note], first), min(model.stop[note], first + len(heard))
    frames = np.arange(low, high)
    outside = np.maximum(model.onset[note] - frames, frames - model.offset[note] + 1).clip(0)
    model.gain[model.cells(note, low, high)] = 0.01 * np.maximum(0.6**outside, 0.1)


@kernel
def _paint_all(model: Model, notes: Array, first: int, total: Array) -> None:
    for note in notes:
        ratios = partial_ratios(model.stiffness[note])
        for frame in range(
            max(model.first[note], first), min(model.stop[note], first + len(total))
        ):
            if model.gain[model.base[note] + frame] > 0:
                paint(model, note, model.base[note] + frame, ratios, _REACH, total[frame - first])


@kernel
def _claim(
    model: Model, note: int, first: int, heard: Array, total: Array, sharpen: bool, sums: Array
) -> None:
    """Give a note its share of what is heard: set its gains, and add to its timbre's `sums`."""
    ratios, peak = partial_ratios(model.stiffness[note]), 0.0
    for frame in range(max(model.first[note], first), min(model.stop[note], first + len(heard))):
        cell, row = model.base[note] + frame, frame - first
        if model.gain[cell] == 0:
            continue
        is_written = model.onset[note] <= frame < model.offset[note]
        gain = _claim_cell(model, note, cell, ratios, heard[row], total[row], is_written, sums)
        if sharpen and is_written:
            sharpen_pitch(model, note, cell, ratios, heard[row], total[row])
        if not is_written:
            gain *= 1 - (1 - _UNWRITTEN) * (1 - model.purity[cell] / 255)
        if frame > model.offset[note] + 1:
            gain = min(gain, _RING_FALL * model.gain[cell - 1])
        peak = max(peak, gain)
        has_faded = frame > model.offset[note] + 1 and gain < _FADED * peak
        model.gain[cell] = 0.0 if has_faded else max(gain, 1e-9)


@kernel
def _claim_cell(
    model: Model,
    note: int,
    cell: int,
    ratios: Array,
    heard: Array,
    total: Array,
    is_written: bool,
    sums: Array,
) -> float:
    gain, claimed, expected, pure = model.gain[cell], 0.0, 1e-30, 0.0
    for index in range(PARTIALS):
        centre = model.fundamental[cell] * ratios[index]
        if centre >= len(heard) - 3:
            break
        bin_, strength = int(centre + 0.5), model.timbre[note, index]
        own = gain * strength
        modelled = total[bin_] + 1e-30
        share = min(own * own * lobe(centre, bin_) / modelled, 1.0)
        amplitude = own * heard[bin_] / np.sqrt(modelled)
        weight = share + 0.02
        claimed += weight * amplitude
        expected += weight * strength
        pure += share * strength * strength
        if is_written:
            sums[0, index] += weight * amplitude
            sums[1, index] += weight * gain
            sums[2, index] += share * gain
            sums[3, index] += gain
    model.purity[cell] = int(255 * min(pure, 1.0))
    return claimed / expected
