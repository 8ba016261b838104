"""Take the slow drift out of a held note, so that it is in tune however long its key is down.

A singer may take half a second to reach the pitch, and then sag. No one transposition suits both
a short note and a long one. Vibrato is too quick to be touched.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d, map_coordinates

from smalti.base.arrays import Array, Samples
from smalti.dsp.levels import power_from_decibels
from smalti.indexer.banks.analysis import SampleAnalysis
from smalti.indexer.banks.detector import HARMONIC_STEPS, PERIODIC

_DRIFT_SECONDS = 0.09  # a Gaussian this wide lets 2% of a 5 Hz vibrato through
_SLIDE_SECONDS = 0.015  # the slide into a note is quicker, and comes before any vibrato
_SLIDE_ENDS = (0.3, 0.6)
_WIDEST = 2.5  # semitones from the usual pitch; beyond this the detector has slipped
_UNNOTICED = 0.04
_SLIPS = np.append(-HARMONIC_STEPS[1:3], HARMONIC_STEPS[:4])  # of the detector, from the pitch


def drift_of(analysis: SampleAnalysis, pitch: float) -> Array:
    """Semitones from `pitch` in each frame. Where there is no pitch, the nearest one's holds."""
    off = analysis.pitch - pitch
    off -= _SLIPS[np.abs(off[:, None] - _SLIPS).argmin(axis=1)]
    is_sure = (np.abs(off) < _WIDEST) & (analysis.periodicity > PERIODIC)
    if not is_sure.any():
        return np.zeros(len(off))
    weights = is_sure * power_from_decibels((analysis.level - analysis.level.max()).clip(max=-6))
    sure = np.flatnonzero(is_sure)

    def smoothed(seconds: float) -> Array:
        total, weight = gaussian_filter1d([weights * off, weights], seconds / analysis.hop_seconds)
        return np.asarray(np.interp(np.arange(len(off)), sure, total[sure] / weight[sure]))

    since = (np.arange(len(off)) - analysis.body.start) * analysis.hop_seconds
    sliding = np.interp(since, _SLIDE_ENDS, [1, 0])
    drift: Array = sliding * smoothed(_SLIDE_SECONDS) + (1 - sliding) * smoothed(_DRIFT_SECONDS)
    return drift if np.abs(drift[sure]).max() > _UNNOTICED else np.zeros(len(off))


def new_times(drift: Array, hop_seconds: float) -> Array:
    """When each frame sounds once the drift is gone: what was sharp takes longer."""
    times: Array = cumulative_trapezoid(np.exp2(drift / 12), dx=hop_seconds, initial=0)
    return times


def without_drift(samples: Samples, rate: int, drift: Array, hop_seconds: float) -> Samples:
    if not drift.any():
        return samples
    moved = new_times(drift, hop_seconds) * rate
    places = np.interp(np.arange(moved[-1]), moved, np.arange(len(drift)) * hop_seconds * rate)
    places = places[places <= len(samples) - 1]
    channels = [map_coordinates(side, [places], order=5) for side in samples.T]
    return np.column_stack(channels)
