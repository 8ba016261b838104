"""The views of the spectra that notes are matched against, and what each key should look like."""

import functools

import numpy as np

from smalti.base.arrays import Array
from smalti.base.compiled import kernel
from smalti.dsp.onsets import band_flux
from smalti.dsp.pitch import to_hertz
from smalti.indexer.align.spectra import (
    BANDS,
    CHUNK,
    LONG_WINDOW,
    RATE,
    Spectra,
    filter_bank,
    power,
)

HARMONICS = 16
ROLL_OFF = 0.8  # a template's nth partial has amplitude n ** -ROLL_OFF
BASS_HERTZ = 150.0  # few instruments put much of their sound below this
FLOOR_BANDS = 6  # a band's floor is the mean of this many on each side
QUIET = 0.1  # of the loud level: frames well under this count for little
RISE_FRAMES = 3  # a rise is measured from this many frames before to as many after
SPREAD = 0.8  # a partial that moves in from the next band, as in vibrato, is mostly no rise
RISE_QUIET = 1.0
RING_KEPT = 0.84  # the share of a band's power that is taken to ring on into the next frame
RING_DELAY = 3  # frames
RING_FRAMES = 50  # after which a ring is spent
STEADY = 0.02  # the share of its power that a band keeps, however much of it is ring


@functools.cache
def templates(window: int = LONG_WINDOW) -> Array:
    """How a plain harmonic tone on each of the 128 keys shows in the bands, at unit norm."""
    time = np.arange(window) / RATE
    # Analysing one partial of each pitch is enough, since the 16 harmonics lie near 1/3 semitones.
    numbers = np.arange(1, HARMONICS + 1)
    steps = np.rint(36 * np.log2(numbers)).astype(int)
    hertz = to_hertz(np.arange(3 * 128 + steps[-1]) / 3)
    tones = np.cos(2 * np.pi * hertz[:, None] * time) * (hertz[:, None] < RATE / 2)
    tones /= 1 + (BASS_HERTZ / hertz[:, None]) ** 2
    partials = power(tones, window) @ filter_bank(window)
    bands = np.einsum(
        "h,khb->kb", numbers ** (-2 * ROLL_OFF), partials[3 * np.arange(128)[:, None] + steps]
    )
    return unit(bands**0.25, 1e-2).astype(np.float32)


def mixed(weights: Array, shapes: Array) -> Array:
    """The levels of chords. Levels are square roots of amplitudes, and it is powers that add."""
    return np.asarray((weights.astype(np.float32) ** 4 @ shapes**4) ** 0.25)


def unit(rows: Array, softness: float = 1e-9) -> Array:
    """Scale rows to length 1, except that those well under `softness` stay near 0."""
    return np.asarray(rows / np.sqrt(np.sum(rows * rows, axis=-1, keepdims=True) + softness**2))


def peaks(levels: Array) -> Array:
    """What stands above the bands around it: partials, without noise or the timbre's slope."""
    levels = levels.astype(np.float32, copy=False)
    return np.asarray(np.maximum(levels - levels @ _floor(), 0))


def sustained(spectra: Spectra, first: int, stop: int) -> Array:
    """The partials of each frame, at unit norm where there is any music."""
    found = np.empty((stop - first, BANDS), np.float32)
    for start in range(first, stop, CHUNK):
        levels = spectra.sustain[start : min(start + CHUNK, stop)]
        found[start - first :][:CHUNK] = unit(peaks(levels), QUIET * spectra.loud)
    return found


def sustained_dry(spectra: Spectra, first: int, stop: int) -> Array:
    """The same without the ring of earlier frames, so that a new chord stands out at once."""
    found = np.empty((stop - first, BANDS), np.float32)
    for start in range(first, stop, CHUNK):
        frames = np.arange(start - RING_FRAMES, min(start + CHUNK, stop))
        powers = np.square(np.square(rows_at(spectra.sustain, frames)))
        levels = np.sqrt(np.sqrt(without_ring(powers)[RING_FRAMES:]))
        found[start - first :][:CHUNK] = unit(peaks(levels), QUIET * spectra.loud)
    return found


@kernel
def without_ring(powers: Array) -> Array:
    """Subtract from each column of powers the decaying mean of its earlier frames.

    This is the usual suppression of late reverberation. It does a dry recording little harm, so
    the room need not be measured.
    """
    dry = powers.copy()
    ring = np.zeros(powers.shape[1], np.float32)
    for frame in range(RING_DELAY, len(powers)):
        for at in range(len(ring)):
            ring[at] = RING_KEPT * ring[at] + (1 - RING_KEPT) * powers[frame - RING_DELAY, at]
            dry[frame, at] = max(powers[frame, at] - ring[at], STEADY * powers[frame, at])
    return dry


def rises(spectra: Spectra, first: int, stop: int) -> Array:
    """How much each band grows at each frame, as a share of the level just after."""
    found = np.empty((stop - first, BANDS), np.float32)
    for start in range(first, stop, CHUNK):
        frames = np.arange(start - RISE_FRAMES, min(start + CHUNK, stop) + RISE_FRAMES)
        levels, lag = rows_at(spectra.attack, frames), 2 * RISE_FRAMES
        after = np.linalg.norm(levels[lag:], axis=1, keepdims=True) + RISE_QUIET * spectra.loud
        found[start - first :][:CHUNK] = band_flux(levels, [lag], spread=SPREAD) / after
    return found


def rows_at(levels: Array, frames: Array) -> Array:
    """Frames of `levels` in single precision, with silence outside the recording."""
    rows = levels.take(frames, axis=0, mode="clip").astype(np.float32)
    rows[(frames < 0) | (frames >= len(levels))] = 0
    return rows


@functools.cache
def _floor() -> Array:
    near = abs(np.subtract.outer(np.arange(BANDS), np.arange(BANDS))) <= FLOOR_BANDS
    return np.asarray(near / near.sum(axis=0), np.float32)
