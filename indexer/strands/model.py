"""What is known of each note's sound: a comb of partials whose pitch and level move in time."""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.compiled import kernel
from smalti.dsp.pitch import to_hertz
from smalti.dsp.stft import Stft

PARTIALS = 64
LEAD_SECONDS = 0.09  # half a window, and as much again for the alignment's error
FADING_FRAMES = 60  # for which a string's partials fade at rates of their own
USUAL_BLUR = 0.0015
_LOBE_STEPS = 16


class Model(NamedTuple):
    """A note is modelled from frame `first` to `stop`, and written from `onset` to `offset`.

    Frames count from the start of a passage. Note `n` in frame `t` is the cell `base[n] + t`.
    """

    first: Array
    onset: Array
    offset: Array
    stop: Array
    base: Array
    written: Array  # each note's fundamental by the score, in bins
    struck: Array
    stiffness: Array  # each note's B: partial h lies at h * sqrt(1 + B h²) times the fundamental
    blur: Array  # how much a partial widens for each bin of its frequency; most for a section
    pan: Array  # notes by two channels: gains whose mean square is 1
    timbre: Array  # notes by partials: amplitudes whose squares sum to 1
    fade: Array  # notes by partials: what each keeps from frame to frame, beside the whole note
    fundamental: Array  # each cell's, in bins
    gain: Array  # each cell's RMS
    purity: Array  # the share of each cell's power that lies clear of all other sound
    salience: Array  # the share of it that lies on true peaks of the spectrum

    def cells(self, note: int, first: int, stop: int) -> slice:
        """A note's cells from frame `first` to `stop`."""
        base = int(self.base[note])
        return slice(base + first, base + stop)

    def written_cells(self, note: int) -> slice:
        return self.cells(note, self.onset[note], self.offset[note])


def lay_out(
    notes: Table, tuning_cents: float, stft: Stft, frames: int, struck: Array, rings: Array
) -> Model:
    """The model as the score alone gives it. `rings` is how long each note may sound on."""
    step = stft.hop_seconds
    onset = np.rint(notes["onset"] / step).astype(np.int64).clip(0, frames - 1)
    offset = np.rint(notes["offset"] / step).astype(np.int64).clip(onset + 1, frames)
    first = np.maximum(onset - round(LEAD_SECONDS / step), 0)
    stop = np.minimum(offset + np.rint(rings / step).astype(np.int64), frames)
    for earlier, later in _repeats(notes):
        # The later note takes every frame that its attack falls in.
        handover = max(onset[later] - 1, onset[earlier] + 1)
        if notes["part"][earlier] == notes["part"][later] or offset[earlier] <= onset[later] + 2:
            stop[earlier] = min(stop[earlier], handover)
            first[later] = min(max(first[later], stop[earlier]), onset[later])
    offset = np.minimum(offset, stop)
    count, lengths = len(notes), stop - first
    written = to_hertz(notes["key"] + tuning_cents / 100) / stft.bin_hertz
    slope = 1 / np.arange(1, PARTIALS + 1, dtype=np.float32)
    return Model(
        first,
        onset,
        offset,
        stop,
        base=np.cumsum(lengths) - stop,
        written=written,
        struck=np.ascontiguousarray(struck, bool),
        stiffness=np.zeros(count),
        blur=np.full(count, USUAL_BLUR),
        pan=np.ones((count, 2)),
        timbre=np.tile(slope / np.linalg.norm(slope), (count, 1)),
        fade=np.ones((count, PARTIALS), np.float32),
        fundamental=np.repeat(written.astype(np.float32), lengths),
        gain=np.zeros(lengths.sum(), np.float32),
        purity=np.zeros(lengths.sum(), np.float32),
        salience=np.zeros(lengths.sum(), np.float32),
    )


def _repeats(notes: Table) -> list[tuple[int, int]]:
    """Each note with the next one on its key, and with the next on its key in its own part."""
    pairs: list[tuple[int, int]] = []
    for group in (notes["key"], notes["part"].astype(np.int64) * 128 + notes["key"]):
        order = np.argsort(group, kind="stable")
        same = group[order[1:]] == group[order[:-1]]
        pairs += zip(order[:-1][same].tolist(), order[1:][same].tolist(), strict=True)
    return pairs


def _lobe_table() -> Array:
    """The power of a Hann window's main lobe, on a skirt that stands for the noise round a tone."""
    bins = (np.arange(16 * _LOBE_STEPS) + 0.5) / _LOBE_STEPS
    lobe = np.where(bins < 2, np.sinc(bins) / (1 - bins**2), 0) ** 2
    return np.asarray(lobe + 0.02 / (1 + bins**2) ** 1.5, np.float32)


_LOBE = _lobe_table()


@kernel
def partial_ratios(stiffness: float) -> Array:
    ratios = np.empty(PARTIALS, np.float32)
    for index in range(PARTIALS):
        ratios[index] = (index + 1) * np.sqrt(1 + stiffness * (index + 1) ** 2)
    return ratios


@kernel
def lobe(centre: float, bin_: int, blur: float) -> float:
    """The power in a bin from a partial of power 1."""
    place = int(abs(bin_ - centre) * (_LOBE_STEPS / (1 + blur * centre)))
    return float(_LOBE[place]) if place < len(_LOBE) else 0.0


@kernel
def age_timbre(model: Model, note: int, frame: int, timbre: Array) -> None:
    """Bring a copy of a note's timbre on from the frame before to this one."""
    if model.struck[note] and 0 < frame - model.onset[note] <= FADING_FRAMES:
        for index in range(PARTIALS):
            timbre[index] *= model.fade[note, index]


@kernel
def paint(model: Model, note: int, scale: float, reach: float, first: int, power: Array) -> None:
    """Add a note's partials to frames from `first`, each out to `reach` widths from its centre."""
    ratios, timbre = partial_ratios(model.stiffness[note]), model.timbre[note].copy()
    for frame in range(model.first[note], min(model.stop[note], first + len(power))):
        age_timbre(model, note, frame, timbre)
        cell = model.base[note] + frame
        if frame >= first and model.gain[cell] > 0:
            row, gain = power[frame - first], scale * model.gain[cell]
            _paint_comb(model.fundamental[cell], ratios, gain, timbre, model.blur[note], reach, row)


@kernel
def _paint_comb(
    fundamental: float,
    ratios: Array,
    gain: float,
    timbre: Array,
    blur: float,
    reach: float,
    row: Array,
) -> None:
    for index in range(PARTIALS):
        centre = fundamental * ratios[index]
        if centre >= len(row) - 3:
            break
        strength, width = np.float32((gain * timbre[index]) ** 2), 1 + blur * centre
        steps, half = _LOBE_STEPS / width, min(reach * width, max(fundamental, reach))
        for bin_ in range(max(int(centre - half) + 1, 0), min(int(centre + half) + 1, len(row))):
            row[np.uint64(bin_)] += strength * _LOBE[np.uint64(abs(bin_ - centre) * steps)]
