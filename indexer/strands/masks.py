"""Share a recording's spectrum among its notes, in proportion to their power in the model."""

from collections.abc import Iterator

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.base.compiled import kernel
from smalti.dsp.stft import Stft
from smalti.indexer.audio.decode import Audio
from smalti.indexer.strands.model import PARTIALS, Model, paint, partial_ratios
from smalti.indexer.strands.spectra import OVERLAP, pitched_bins, read_spectra

_BATCH = 96  # frames
_REACH = 6.0
_FLOOR = 3e-4  # the power of breath and bow between a note's partials, beside theirs
_ATTACK_FLOOR = 30.0  # times as much round its onset, so that a hammer's knock is its own
_TAIL_FLOOR = 0.1


def separate(
    model: Model, audio: Audio, stft: Stft, stops: Array
) -> Iterator[tuple[int, int, Samples]]:
    """Each note's strand up to its frame in `stops`, as it is finished; none if that is its first.

    Yields the note, the sample at which its strand begins, and frames by channels.
    """
    growing: dict[int, Samples] = {}
    is_wanted = stops > model.first
    for first in range(-1, int(stops.max()), _BATCH):
        stop = first + _BATCH
        notes = model.sounding(first, stop)
        wanted = np.flatnonzero(is_wanted[notes] & (stops[notes] > first))
        if len(wanted) == 0:
            continue
        spectra = read_spectra(audio, stft, first, stop)
        floors = np.empty((len(notes), spectra.shape[-1]), np.float32)
        total = np.zeros(spectra.shape[1:], np.float32)
        for note, floor in zip(notes, floors, strict=True):
            _noise_floor(model, note, pitched_bins(stft), floor)
            _add_power(model, note, first, floor, total)
        spectra *= 1 / np.maximum(total, np.float32(1e-30))
        for note, floor in zip(notes[wanted].tolist(), floors[wanted], strict=True):
            begin, end = int(model.first[note]), int(stops[note])
            low, high = max(begin, first), min(end, stop)
            if low == begin:
                length = (end - begin + OVERLAP - 1) * stft.hop
                growing[note] = np.zeros((audio.channels, length), np.float32)
            power = np.zeros((high - low, len(floor)), np.float32)
            _add_power(model, note, low, floor, power)
            onto = growing[note][:, (low - begin) * stft.hop :]
            stft.overlap_add(spectra[:, low - first : high - first] * power, onto)
            if high == end:
                start = begin * stft.hop - stft.size // 2
                inside = growing.pop(note)[:, max(-start, 0) : audio.frames - start]
                yield note, max(start, 0), np.ascontiguousarray(inside.T)


@kernel
def _noise_floor(model: Model, note: int, bin_count: int, floor: Array) -> None:
    """A floor that runs under the note's partials, and falls away below and above them."""
    ratios, timbre = partial_ratios(model.stiffness[note]), model.timbre[note]
    bin_, place, level = 0, 0.0, 0.0
    for index in range(PARTIALS):
        next_place = model.written[note] * ratios[index]
        if index > 0 and next_place > 0.94 * bin_count:
            break
        around = timbre[max(index - 1, 0)] + timbre[index] + timbre[min(index + 1, PARTIALS - 1)]
        next_level = _FLOOR * (around / 3 + 1e-4) ** 2
        while bin_ < min(next_place, len(floor)):
            way = (bin_ + 0.5 - place) / (next_place + 0.5 - place)
            floor[bin_] = level + (next_level - level) * (way**4 if index == 0 else way)
            bin_ += 1
        place, level = next_place, next_level
    for above in range(bin_, len(floor)):
        floor[above] = level * (place / above) ** 4


@kernel
def _add_power(model: Model, note: int, first: int, floor: Array, power: Array) -> None:
    ratios = partial_ratios(model.stiffness[note])
    for frame in range(max(model.first[note], first), min(model.stop[note], first + len(power))):
        cell, row = model.base[note] + frame, power[frame - first]
        paint(model, note, cell, ratios, _REACH, row)
        noise = model.gain[cell] ** 2 + 1e-14
        if abs(frame - model.onset[note]) <= 2:
            noise *= _ATTACK_FLOOR
        elif frame > model.offset[note]:
            noise *= _TAIL_FLOOR
        for bin_ in range(len(row)):
            row[bin_] += np.float32(noise) * floor[bin_]
