"""Tell partials apart by their phases, where their magnitudes overlap.

All the partials of one note swell and waver together, so the clear ones show how a hidden one must
move. Two players are never quite in tune, and over a few tenths of a second each one's movement
picks its own partial out of their sum. This is the common amplitude modulation of Li, Woodruff and
Wang (2009), solved one note at a time against what the others leave.
"""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.base.compiled import kernel
from smalti.indexer.strands.model import Model, age_timbre, partial_ratios
from smalti.indexer.strands.spectra import OVERLAP

COHERENT = 16  # partials; those above move too fast to follow
_ROUNDS = 3
_MEMORY_FRAMES = 12.0  # for how long a partial keeps its phase and level against the others'
_DOUBT = 3.0  # the frames of evidence at which a partial is half believed
_STEPS = 64
_BINS = np.arange(3 * _STEPS) / _STEPS + 1e-6
_WINDOW = np.asarray(np.sinc(_BINS) / (1 - _BINS**2), np.float32)  # Hann's, by bins from its centre


class _Partials(NamedTuple):
    """One note's, as frames by partials."""

    centres: Array  # in bins; 0 for none
    amplitudes: Array  # by the model
    shares: Array
    alone: Array  # the complex amplitude, if all that is unexplained there were the note's
    shared: Array  # the same, if only its share were
    precisions: Array


def find_sinusoids(model: Model, channel: int, spectra: Array, total: Array) -> Array:
    """Each cell's complex amplitudes. They are taken out of `spectra`, which is frames by bins.

    The spectra's phases must be those at the frames' centres. `total` is the model's power.
    """
    sinusoids = np.zeros((len(model.gain), COHERENT), np.complex64)
    for _ in range(_ROUNDS):
        _revise_all(model, channel, spectra, total, sinusoids)
    return sinusoids


@kernel
def add_sinusoids(model: Model, note: int, sinusoids: Array, first: int, spectra: Array) -> None:
    """Add a note's to spectra that begin at frame `first`."""
    ratios = partial_ratios(model.stiffness[note])
    for frame in range(max(model.first[note], first), min(model.stop[note], first + len(spectra))):
        cell = model.base[note] + frame
        for index in range(COHERENT):
            if sinusoids[cell, index] != 0:
                centre = model.fundamental[cell] * ratios[index]
                _add(sinusoids[cell, index], centre, spectra[frame - first])


@kernel
def _revise_all(model: Model, channel: int, spectra: Array, total: Array, sinusoids: Array) -> None:
    for note in range(len(model.first)):
        first, stop, base = model.first[note], model.stop[note], model.base[note]
        own, rest = sinusoids[base + first : base + stop], spectra[first:stop]
        partials = _measure(model, note, model.pan[note, channel], own, rest, total[first:stop])
        if not model.struck[note]:
            turns = _common_turns(model, note, partials)
        for index in range(COHERENT):
            if model.struck[note]:
                _follow(partials, index, _steady_turns(partials, index), own, rest)
            else:
                _follow(partials, index, turns * (index + 1), own, rest)


@kernel
def _measure(
    model: Model, note: int, pan: float, own: Array, rest: Array, total: Array
) -> _Partials:
    real, complex_ = (
        np.zeros((4, len(own), COHERENT), np.float32),
        np.zeros((2, len(own), COHERENT), np.complex64),
    )
    found = _Partials(real[0], real[1], real[2], complex_[0], complex_[1], real[3])
    ratios, timbre = partial_ratios(model.stiffness[note]), model.timbre[note].copy()
    for row in range(len(own)):
        age_timbre(model, note, model.first[note] + row, timbre)
        cell = model.base[note] + model.first[note] + row
        for index in range(COHERENT):
            centre, amplitude = (
                model.fundamental[cell] * ratios[index],
                pan * model.gain[cell] * timbre[index],
            )
            if not 2 <= centre < total.shape[1] - 4:
                continue
            alone, precision, shared, size, share = 0j, 0.0, 0j, 0.0, 0.0
            for bin_ in range(int(centre) - 1, int(centre) + 3):
                window = _WINDOW[int(abs(bin_ - centre) * _STEPS)]
                weight = window * window / total[row, bin_]
                claim = min(amplitude * amplitude * weight, 1.0)
                alone += rest[row, bin_] * (window / total[row, bin_])
                shared += rest[row, bin_] * (window * claim)
                precision, size, share = (
                    precision + weight,
                    size + window * window,
                    max(share, claim * window),
                )
            found.centres[row, index], found.amplitudes[row, index] = centre, amplitude
            found.shares[row, index], found.precisions[row, index] = share, precision
            found.alone[row, index] = own[row, index] + alone / precision
            found.shared[row, index] = own[row, index] + shared / size
    return found


@kernel
def _common_turns(model: Model, note: int, partials: _Partials) -> Array:
    """How far the fundamental's phase turns into each frame, by the clear partials."""
    turns = np.zeros(len(partials.centres))
    for row in range(1, len(turns)):
        cell = model.base[note] + model.first[note] + row
        turn = np.pi / OVERLAP * (model.fundamental[cell - 1] + model.fundamental[cell])
        pull, weight = 0.0, 1e-9
        for index in range(COHERENT):
            share = min(partials.shares[row - 1, index], partials.shares[row, index])
            trust = share / (1.05 - share) * np.sqrt(model.timbre[note, index])
            if trust > 1e-3:
                step = partials.shared[row, index] * np.conj(partials.shared[row - 1, index])
                pull += trust * (index + 1) * _wrapped(np.angle(step) - turn * (index + 1))
                weight += trust * (index + 1) ** 2
        turns[row] = turn + pull / weight
    return turns


@kernel
def _steady_turns(partials: _Partials, index: int) -> Array:
    """Each partial of a string keeps to a frequency of its own."""
    step = 0j
    for row in range(1, len(partials.centres)):
        own = partials.shared[row, index] * np.conj(partials.shared[row - 1, index])
        step += own * partials.shares[row, index]
    return np.full(len(partials.centres), np.angle(step))


@kernel
def _follow(partials: _Partials, index: int, turns: Array, own: Array, rest: Array) -> None:
    """Fit one partial as its expected movement times a gain that changes slowly."""
    frames, kept = len(turns), np.exp(-1 / _MEMORY_FRAMES)
    carrier, products = np.empty(frames, np.complex64), np.empty((2, frames), np.complex64)
    weights, phase = np.empty((2, frames), np.float32), 0.0
    for row in range(frames):
        phase += turns[row]
        amplitude, precision = partials.amplitudes[row, index], partials.precisions[row, index]
        carrier[row] = amplitude * complex(np.cos(phase), np.sin(phase))
        products[0, row] = np.conj(carrier[row]) * partials.alone[row, index] * precision
        weights[0, row] = amplitude * amplitude * precision
        products[1, row] = kept * (products[0, row - 1] + products[1, row - 1]) if row else 0j
        weights[1, row] = kept * (weights[0, row - 1] + weights[1, row - 1]) if row else 0.0
    product, weight = 0j, 0.0
    for row in range(frames - 1, -1, -1):
        product, weight = kept * product + products[0, row], kept * weight + weights[0, row]
        if partials.centres[row, index]:
            new = carrier[row] * (product + products[1, row]) / (weight + weights[1, row] + _DOUBT)
            _add(own[row, index] - new, partials.centres[row, index], rest[row])
            own[row, index] = new


@kernel
def _add(amplitude: complex, centre: float, spectrum: Array) -> None:
    for bin_ in range(int(centre) - 1, int(centre) + 3):
        spectrum[bin_] += amplitude * _WINDOW[int(abs(bin_ - centre) * _STEPS)]


@kernel
def _wrapped(angle: float) -> float:
    return float(angle - 2 * np.pi * np.rint(angle / (2 * np.pi)))
