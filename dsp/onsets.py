"""Spectral flux: how much the bands of a spectrum have just grown, which marks an onset."""

from collections.abc import Sequence

import numpy as np

from smalti.base.arrays import Array


def band_flux(
    levels: Array, lags: Sequence[int], floor: Array | None = None, spread: float = 0.0
) -> Array:
    """By how much each band exceeds the highest that it was `lags` frames earlier, or 0.

    `levels` is frames by bands. Its first `max(lags)` frames are history, and get no rows.
    Only growth above `floor` counts. With `spread`, for levels that are never negative, a band
    must also exceed that share of its neighbours, so that a vibrato is not taken for an onset.
    """
    history = max(lags)
    before = np.max([levels[history - lag : len(levels) - lag] for lag in lags], axis=0)
    if spread:
        near = spread * before
        np.maximum(before[:, 1:], near[:, :-1], out=before[:, 1:])
        np.maximum(before[:, :-1], near[:, 1:], out=before[:, :-1])
    if floor is not None:
        before = np.maximum(before, floor)
    flux: Array = np.maximum(levels[history:] - before, 0)
    return flux


class SpectralFlux:
    """The mean `band_flux` of a stream of levels in dB, which begins from silence.

    Growth counts only above `floor_db`, and within `range_db` of the frame's loudest band.
    """

    def __init__(self, bands: int, lags: Sequence[int], range_db: float, floor_db: float) -> None:
        self._lags, self._range_db, self._floor_db = lags, range_db, floor_db
        self._history = np.full((max(lags), bands), floor_db)

    def process(self, levels_db: Array) -> Array:
        """One value in dB for each of the next frames."""
        floor = np.maximum(levels_db.max(axis=1, keepdims=True) - self._range_db, self._floor_db)
        levels = np.vstack([self._history, levels_db])
        self._history = levels[len(levels_db) :]
        flux: Array = band_flux(levels, self._lags, floor).mean(axis=1)
        return flux
