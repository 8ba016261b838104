"""How likely each strand is to be one clean note at its pitch."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.levels import power_decibels, power_from_decibels

FLAWS = np.dtype(
    [
        ("trust", "f4"),  # that the audio holds the notes claimed for it
        ("purity", "f4"),
        ("salience", "f4"),
        ("wobble", "f4"),  # cents
        ("off_pitch", "f4"),  # semitones from its written pitch
        ("buried", "f4"),  # dB by which the other notes are louder
        ("blend", "f4"),
    ]
)

_OCTAVES = (0, 12, 24)  # a note this far above another shares all its partials
_OCTAVE_SHARE = 0.3  # of a lower note's power, which lies on the partials of its octave


def expected_sdr(rows: Table, flaws: Table) -> Array:
    """The dB by which each strand's own player should stand over all else in it.

    The weights are a least-squares fit to strands whose players' own tracks are known.
    """
    steady = (rows["sustain_end"] - rows["sustain_start"]) / rows["duration"].clip(1e-3)
    return np.asarray(
        0.43 * _odds_db(flaws["purity"])
        + 0.53 * _odds_db(flaws["salience"])
        - 0.13 * flaws["buried"].clip(-10, 25)
        + 1.5 * np.log(rows["duration"].clip(0.1, 1))
        + 5.0 * steady
        - 1.8
    )


def qualities(rows: Table, flaws: Table) -> Array:
    """0 to 1, by the model. Any one fault spoils a strand, so the factors are multiplied."""
    factors = [
        np.interp(expected_sdr(rows, flaws), [0, 6, 12, 18], [0.03, 0.3, 0.75, 1.0]),
        np.interp(flaws["trust"], [0.0, 0.5], [0.5, 1.0]),
        np.interp(flaws["wobble"], [25, 60], [1.0, 0.4]),
        np.interp(flaws["off_pitch"], [0.35, 0.8], [1.0, 0.2]),
        np.interp(rows["loudness"], [-100, -70], [0.0, 1.0]),
        np.interp(np.percentile(rows["loudness"], 90) - rows["loudness"], [25, 45], [1.0, 0.1]),
    ]
    product: Array = np.prod(factors, axis=0)
    return product


def _odds_db(shares: Array) -> Array:
    return power_decibels((shares + 0.003) / (1.003 - shares.clip(0, 1)))


def length_factor(rows: Table | np.void) -> Array:
    """A short steady part can hardly be held."""
    sustain = rows["sustain_end"] - rows["sustain_start"]
    return np.asarray(np.interp(sustain, [0.0, 0.08, 0.3], [0.2, 0.75, 1.0]))


def strand_factor(row: np.void, trait: np.void) -> float:
    """What only the strand itself shows."""
    factor = np.interp(trait["stray"], [-28, -22, -10], [1.0, 0.7, 0.1]) * length_factor(row)
    return float(factor * (0.6 + 0.4 * row["attack"] if row["decay"] else 1))


def company(rows: Table, parts: Array) -> tuple[Array, Array]:
    """For each note: the dB by which the others are louder, and the share that doubles it.

    Another part doubles a note in unison, or from an octave or two below.
    """
    onset, offset, key = (rows[column] for column in ("onset", "offset", "key"))
    together = (np.minimum.outer(offset, offset) - np.maximum.outer(onset, onset)).clip(0)
    np.fill_diagonal(together, 0)
    power = power_from_decibels(rows["loudness"].astype(np.float64))
    faded = power_from_decibels(-rows["decay"] * np.subtract.outer(onset, onset).clip(0, 10))
    others = together * faded * power / (np.maximum(offset - onset, 1e-3) * power)[:, None]
    above = np.subtract.outer(key, key)
    doubles = np.isin(above, _OCTAVES) * np.not_equal.outer(parts, parts)
    doubling = (others * doubles * np.where(above, _OCTAVE_SHARE, 1)).sum(axis=1)
    return power_decibels(others.sum(axis=1)), doubling / (1 + doubling)
