"""Learn how an instrument's colour and level move, and how far each note lies from the usual."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.tables import USUAL_DYNAMIC, VOICING, Instrument
from smalti.dsp.levels import decibels, from_decibels, power_from_decibels, rms
from smalti.dsp.pitch import to_hertz
from smalti.dsp.shelf import centre_and_spread, shelf_power
from smalti.indexer.instruments.profile import trust_in
from smalti.indexer.library.material import Material

_TILTS_DB = np.linspace(-10, 10, 11)
_KEYS_WIDE = 3.0  # over which the usual brightness is taken
_TOUCH_DB, _TOUCH_RANGE_DB = 18.0, (14.0, 30.0)  # supposed where the recording has one dynamic
_TOUCH_DOUBT = 0.3  # the evidence at which a recording's own is half believed
_REST_SECONDS = 0.15
_TAPER_DB, _TAPER_RANGE_DB = 5.0, (2.0, 10.0)
_TAPER_NOTES, _TAPER_SECONDS = 24, 0.4
_TAPER_HEARD = 0.64  # the share of a taper that shows, on average, in a note's last quarter


def voice_instrument(
    material: Material, number: int, instrument: Instrument, voicings: Table
) -> None:
    """Fill in its notes' `voicings`, but for their continuations, and its touch and taper."""
    rows = material.notes_of(number)
    if not len(rows):
        return
    notes, traits = material.notes[rows], material.traits[rows]
    powers, weights = (
        power_from_decibels(traits["partials"]),
        trust_in(notes, traits).mean(axis=1) + 1e-6,
    )
    centres, voicings["spread"][rows] = centre_and_spread(powers)
    voicings["centre"][rows] = centres * to_hertz(notes["pitch"])
    tilts = voicings["tilt"][rows] = _tilts(notes["key"], powers, centres, weights)
    louder = notes["dynamic"] - USUAL_DYNAMIC
    touch = (weights @ (louder * tilts) + _TOUCH_DOUBT * _TOUCH_DB) / (
        weights @ louder**2 + _TOUCH_DOUBT
    )
    instrument.touch_db = round(float(np.clip(touch, *_TOUCH_RANGE_DB)), 1)
    if not instrument.struck:
        is_ending = voicings["ends_phrase"][rows] & (notes["duration"] > _TAPER_SECONDS)
        endings = rows[(is_ending > 0) & ~material.is_sampled[rows]]
        best = endings[
            np.argsort(-material.notes["quality"][endings], kind="stable")[:_TAPER_NOTES]
        ]
        tapers = [*(_taper(material, note) for note in best.tolist()), _TAPER_DB, _TAPER_DB]
        instrument.taper_db = round(float(np.clip(np.median(tapers), *_TAPER_RANGE_DB)), 1)


def new_voicings(material: Material) -> Table:
    """A row for each note, which as yet says only whether a rest follows it in its part."""
    notes, voicings = material.notes, np.zeros(len(material.notes), VOICING)
    lines = notes["recording"].astype(int) << 16 | material.traits["part"] + 1
    order = np.lexsort((notes["onset"], lines))
    gaps = np.append(notes["onset"][order][1:] - notes["offset"][order][:-1], np.inf)
    voicings["ends_phrase"][order] = (gaps[: len(order)] > _REST_SECONDS) | (
        np.diff(lines[order], append=-1) != 0
    )
    voicings["continuation"] = -1
    return voicings


def _tilts(keys: Array, powers: Array, centres: Array, weights: Array) -> Array:
    """For each note, the tilt that a note of usual brightness would need to be as bright."""
    numbers = np.arange(1, powers.shape[1] + 1)
    brightness = np.empty((len(_TILTS_DB), len(keys)))
    for row, tilt in enumerate(_TILTS_DB):
        sizes = np.sqrt(powers * shelf_power(numbers / centres[:, None], from_decibels(-tilt)))
        brightness[row] = np.log(sizes @ numbers / sizes.sum(axis=1))
    near = np.exp(-((np.subtract.outer(np.arange(128), np.arange(128)) / _KEYS_WIDE) ** 2))
    sums, counts = (
        near @ np.bincount(keys, w, 128)
        for w in (weights * brightness[len(_TILTS_DB) // 2], weights)
    )
    # A tone with hardly any partials cannot be made brighter, and is left alone.
    excess = brightness - sums[keys] / counts[keys] - 0.002 * _TILTS_DB[:, None]
    return np.array([np.interp(0, -own, _TILTS_DB) for own in excess.T])


def _taper(material: Material, note: int) -> float:
    samples, _ = material.read(note, *material.notes[["onset", "offset"]][note].item())
    quarters = np.array_split(samples.ravel(), 4)
    return float(decibels(rms(quarters[1])) - decibels(rms(quarters[3]))) / _TAPER_HEARD
