"""A score's drums as evidence of time: each stroke is a burst of noise in its own register."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.indexer.align.chords import TOGETHER, Chords, place_chords
from smalti.indexer.align.features import unit
from smalti.indexer.align.outline import ScoreRun
from smalti.indexer.align.spectra import BAND_KEYS, Spectra

WEIGHT = 0.6  # of a stroke, beside a chord's attack
KICKS = (35, 36)
TOMS = (41, 43, 45, 47, 48, 50, 60, 61, 62, 63, 64, 65, 66)  # with bongos, congas and timbales
SNARES = (37, 38, 39, 40)  # with the side stick and the clap


def place_with_drums(
    spectra: Spectra, chords: Chords, drums: Table, passage: ScoreRun, earliest: float
) -> Array:
    """As `place_chords`, but the strokes on and between the chords must fit too."""
    start, end = chords.written[[0, -1]]
    drums = drums[(drums["onset"] > start - TOGETHER) & (drums["onset"] < end - TOGETHER)]
    if not len(drums):
        return place_chords(spectra, chords, passage, earliest)
    written = np.union1d(chords.written, _between(chords.written, drums["onset"]))
    own = np.searchsorted(written, chords.written)
    bursts = np.zeros((len(written), len(BAND_KEYS)), np.float32)
    np.add.at(bursts, _nearest(written[:-1], drums["onset"]), _bursts()[drums["key"]])
    attack = WEIGHT * unit(bursts[:-1])
    attack[own[:-1]] += chords.attack
    held = np.searchsorted(chords.written, written[:-1], "right") - 1
    events = Chords(written, own[chords.of_note], chords.keys[held], chords.sustain[held], attack)
    return np.asarray(place_chords(spectra, events, passage, earliest)[own])


def _between(chords: Array, strokes: Array) -> Array:
    """The times of strokes that are with no chord, and of those together only the first."""
    alone = np.sort(strokes[abs(chords[_nearest(chords, strokes)] - strokes) > TOGETHER])
    return alone[np.diff(alone, prepend=-np.inf) > TOGETHER]


def _nearest(times: Array, wanted: Array) -> Array:
    return np.searchsorted((times[:-1] + times[1:]) / 2, wanted)


def _bursts() -> Array:
    """General MIDI drum keys by bands. Those that are not named are cymbals and the like."""
    shapes = np.tile(np.interp(BAND_KEYS, [80, 108], [0, 1]), (128, 1))
    shapes[list(KICKS)] = np.interp(BAND_KEYS, [43, 60], [1, 0])
    shapes[list(TOMS)] = np.interp(BAND_KEYS, [30, 42, 62, 84], [0, 1, 1, 0])
    shapes[list(SNARES)] = np.interp(BAND_KEYS, [44, 54], [0, 1])
    return unit(shapes).astype(np.float32)
