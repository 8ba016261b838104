"""Make each note's sound from a fitted passage.

A note has its sinusoids, and a share of what they leave in proportion to its power in the model.
The floor takes a share too, and so does any peak that stands far above the model. Those go to no
note: they are the remainder.
"""

from collections.abc import Sequence

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.base.compiled import kernel
from smalti.dsp.stft import Stft
from smalti.indexer.strands.model import PARTIALS, Model, paint, partial_ratios
from smalti.indexer.strands.phases import add_sinusoids, find_sinusoids
from smalti.indexer.strands.spectra import OVERLAP, bin_scales, pitched_bins

_REACH = 6.0
_FOREIGN = 12.0  # times the model's power: more than this in a bin is some other sound
_BREATH = 2e-3  # the most power that breath and bow may have between partials, beside theirs
_KNOCK, _TONGUE = 30.0, 8.0  # times as much round the onset of a struck note, and of a held one
_TAIL_BREATH = 0.3


class Separator:
    """It takes over `spectra`, which is channels by frames by bins, as `read_spectra` gives."""

    def __init__(self, model: Model, stft: Stft, spectra: Array, floor: Array) -> None:
        self.model, self._stft, self._spectra = model, stft, spectra
        self._pitched, self._sinusoids = pitched_bins(stft), []
        self._breaths = np.empty((len(model.first), spectra.shape[-1]), np.float32)
        for note, breath in enumerate(self._breaths):
            _shape_breath(model, note, self._pitched, breath)
        for channel, own in enumerate(spectra):
            if channel < len(floor):
                total = self._total(channel, floor[channel])
            self._sinusoids.append(find_sinusoids(model, channel, own, total))
            own /= np.maximum(total, (own.real**2 + own.imag**2) * np.float32(1 / _FOREIGN))

    def sound(self, notes: Sequence[int], first: int, stop: int) -> Samples:
        """Some notes of one part, by channels, from the edge of frame `first` to `stop`."""
        model, stft = self.model, self._stft
        power = np.zeros((stop - first, self._spectra.shape[-1]), np.float32)
        for note in notes:
            paint(model, note, 1.0, _REACH, first, power[:, : self._pitched])
            _add_breath(model, note, 1.0, self._breaths[note], first, power)
        spectra = self._spectra[:, first:stop] * power
        for channel, own in enumerate(spectra):
            own *= np.float32(model.pan[notes[0], channel] ** 2)
            for note in notes:
                add_sinusoids(model, note, self._sinusoids[channel], first, own)
        spectra *= 1 / bin_scales(stft)
        samples = np.zeros((len(spectra), (stop - first + OVERLAP - 1) * stft.hop), np.float32)
        stft.overlap_add(spectra, samples)
        return np.ascontiguousarray(samples.T)

    def _total(self, channel: int, floor: Array) -> Array:
        model, total = self.model, np.full(self._spectra.shape[1:], 1e-20, np.float32)
        pitched = total[:, : self._pitched]
        for note, breath in enumerate(self._breaths):
            _add_breath(model, note, model.pan[note, channel], breath, 0, total)
        np.maximum(pitched, floor, out=pitched)  # the notes' breath is a part of the floor
        for note in range(len(model.first)):
            paint(model, note, model.pan[note, channel], _REACH, 0, pitched)
        return total


@kernel
def _shape_breath(model: Model, note: int, pitched_bins: int, breath: Array) -> None:
    """A noise that runs under the note's partials, and falls away below and above them."""
    ratios, timbre = partial_ratios(model.stiffness[note]), model.timbre[note]
    bin_, place, level = 0, 0.0, 0.0
    for index in range(PARTIALS):
        next_place = model.written[note] * ratios[index]
        if index > 0 and next_place > 0.94 * pitched_bins:
            break
        around = timbre[max(index - 1, 0)] + timbre[index] + timbre[min(index + 1, PARTIALS - 1)]
        next_level = around + 1e-4  # an amplitude, since noise falls off less than partials do
        while bin_ < min(next_place, len(breath)):
            way = (bin_ + 0.5 - place) / (next_place + 0.5 - place)
            breath[bin_] = level + (next_level - level) * (way**4 if index == 0 else way)
            bin_ += 1
        place, level = next_place, next_level
    for above in range(bin_, len(breath)):
        breath[above] = level * (place / above) ** 4
    breath *= np.float32(_BREATH / (breath.sum() + 1e-30))


@kernel
def _add_breath(
    model: Model, note: int, scale: float, breath: Array, first: int, power: Array
) -> None:
    for frame in range(max(model.first[note], first), min(model.stop[note], first + len(power))):
        level, row = (scale * model.gain[model.base[note] + frame]) ** 2, power[frame - first]
        if abs(frame - model.onset[note]) <= 2:
            level *= _KNOCK if model.struck[note] else _TONGUE
        elif frame > model.offset[note]:
            level *= _TAIL_BREATH
        for bin_ in range(len(row)):
            row[bin_] += np.float32(level) * breath[bin_]
