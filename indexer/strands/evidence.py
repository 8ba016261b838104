"""Compare the model with what was heard, at every partial of every note."""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array
from smalti.base.compiled import kernel
from smalti.indexer.strands.model import (
    FADING_FRAMES,
    PARTIALS,
    Model,
    age_timbre,
    lobe,
    partial_ratios,
)

_FLANK = 1.5  # widths from a partial's centre
_FLANKED = 12  # partials whose flanks are looked at


class Evidence(NamedTuple):
    """Weighted sums. A ratio is what was heard over what all the sounds together should give.

    Each counts for a note as far as the note has a share in it.
    """

    cell_ratios: Array
    cell_shares: Array
    cell_weights: Array
    ratios: Array  # notes by partials, as are the next five
    shares: Array
    weights: Array
    aged_ratios: Array  # times the note's age in frames
    ages: Array
    squared_ages: Array
    side_ratios: Array  # notes by channels
    side_shares: Array
    flanks: Array  # notes by two: ratios on the flanks of its clear partials, and at their centres

    @property
    def clearness(self) -> Array:
        """Notes by partials: the share of each that no other sound claims."""
        return np.asarray(self.shares / (self.weights + 1e-30))


def weigh(model: Model, heard: Array, total: Array) -> Evidence:
    """`heard` is magnitudes and `total` the model's power, as channels by frames by bins."""
    notes, cells = len(model.first), len(model.gain)
    evidence = Evidence(
        *np.zeros((3, cells)), *np.zeros((6, notes, PARTIALS)), *np.zeros((3, notes, 2))
    )
    model.purity[:] = 0
    for channel in range(len(heard)):
        _weigh_channel(model, channel, heard[channel], total[channel], evidence)
    model.purity[:] /= len(heard)
    return evidence


@kernel
def _weigh_channel(model: Model, channel: int, heard: Array, total: Array, sums: Evidence) -> None:
    for note in range(len(model.first)):
        _weigh_note(model, note, channel, heard, total, sums)


@kernel
def _weigh_note(
    model: Model, note: int, channel: int, heard: Array, total: Array, sums: Evidence
) -> None:
    places, timbre = partial_ratios(model.stiffness[note]), model.timbre[note].copy()
    says, blur = np.sqrt(timbre), model.blur[note]  # weak partials are noisy, but often clear
    for frame in range(model.first[note], model.stop[note]):
        age_timbre(model, note, frame, timbre)
        cell, age = model.base[note] + frame, min(frame - model.onset[note], FADING_FRAMES)
        gain = model.gain[cell] * model.pan[note, channel]
        is_written = model.onset[note] <= frame < model.offset[note]
        ratios = shares = weights = pure = whole = 0.0
        for index in range(PARTIALS if gain > 0 else 0):
            centre = model.fundamental[cell] * places[index]
            if centre >= heard.shape[1] - 3:
                break
            bin_, power = int(centre + 0.5), timbre[index] ** 2
            share = min(gain * gain * power * lobe(centre, bin_, blur) / total[frame, bin_], 1.0)
            ratio = heard[frame, bin_] / np.sqrt(total[frame, bin_])
            ratios, shares = ratios + says[index] * share * ratio, shares + says[index] * share
            weights, pure, whole = weights + says[index], pure + share * power, whole + power
            if is_written:
                weight = share * gain
                sums.ratios[note, index] += weight * ratio
                sums.shares[note, index] += weight
                sums.weights[note, index] += gain
                sums.aged_ratios[note, index] += weight * ratio * age
                sums.ages[note, index] += weight * age
                sums.squared_ages[note, index] += weight * age * age
                if index < _FLANKED and share > 0.9 and age > 2:
                    flank = _flank_ratio(heard[frame], total[frame], centre, blur)
                    sums.flanks[note, 0] += min(flank, 3.0) * centre
                    sums.flanks[note, 1] += min(ratio, 3.0) * centre
        sums.cell_ratios[cell] += ratios
        sums.cell_shares[cell] += shares
        sums.cell_weights[cell] += weights
        sums.side_ratios[note, channel] += is_written * ratios
        sums.side_shares[note, channel] += is_written * shares
        model.purity[cell] += pure / (whole + 1e-30)


@kernel
def _flank_ratio(heard: Array, total: Array, centre: float, blur: float) -> float:
    reach = _FLANK * (1 + blur * centre)
    low, high = max(int(centre - reach + 0.5), 0), min(int(centre + reach + 0.5), len(heard) - 1)
    return float(np.sqrt((heard[low] ** 2 + heard[high] ** 2) / (total[low] + total[high])))
