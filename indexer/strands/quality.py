"""How likely each strand is to be one clean note at its pitch."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.levels import power_decibels, power_from_decibels


def qualities(
    rows: Table, trust: Array, purity: Array, salience: Array, wobbles: Array, written: Array
) -> Array:
    """0 to 1, by the model. Any one fault spoils a strand, so the factors are multiplied."""
    factors = [
        np.interp(trust, [0.0, 0.7], [0.1, 1.0]),
        np.interp(purity, [0.3, 0.7, 0.9, 1.0], [0.05, 0.45, 0.8, 1.0]),
        np.interp(salience, [0.3, 0.85], [0.05, 1.0]),
        np.interp(wobbles, [25, 60], [1.0, 0.4]),
        np.interp(np.abs(rows["pitch"] - written), [0.35, 0.8], [1.0, 0.2]),
        np.interp(rows["loudness"], [-100, -70], [0.0, 1.0]),
        np.interp(np.percentile(rows["loudness"], 90) - rows["loudness"], [25, 45], [1.0, 0.1]),
        *_company(rows),
    ]
    product: Array = np.prod(factors, axis=0)
    return product


def length_factor(rows: Table | np.void) -> Array:
    """A short steady part makes a poor loop."""
    sustain = rows["sustain_end"] - rows["sustain_start"]
    return np.asarray(np.interp(sustain, [0.0, 0.1, 0.3, 0.6], [0.1, 0.5, 0.85, 1.0]))


def strand_factor(row: np.void) -> float:
    """What only the strand itself shows. Sound that no note accounts for lowers its periodicity."""
    factor = np.interp(row["periodicity"], [0.6, 0.9, 0.98], [0.1, 0.6, 1.0]) * length_factor(row)
    return float(factor * (0.6 + 0.4 * row["attack"] if row["decay"] else 1))


def _company(rows: Table) -> tuple[Array, Array]:
    """The factors for being doubled in unison, and for being buried under louder notes."""
    doubled, others = np.zeros((2, len(rows)))
    power = power_from_decibels(rows["loudness"].astype(np.float64))
    onset, offset, key = (rows[column].copy() for column in ("onset", "offset", "key"))
    length = np.maximum(offset - onset, 1e-3)
    for note, stop in enumerate(np.searchsorted(onset, offset)):
        later = np.arange(note + 1, stop)
        shared = np.minimum(offset[later], offset[note]) - onset[later]
        faded = power_from_decibels(-rows["decay"][note] * (onset[later] - onset[note]))
        unison = shared * (key[later] == key[note])
        doubled[note] += unison.sum()
        doubled[later] += unison * faded
        others[note] += shared @ power[later]
        others[later] += shared * power[note] * faded
    buried = power_decibels(others / length / power)
    return np.interp(doubled / length, [0.1, 0.6], [1.0, 0.3]), np.interp(buried, [5, 25], [1, 0.1])
