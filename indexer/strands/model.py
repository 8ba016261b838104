"""What is known of each note's sound: a comb of partials whose pitch and level move in time."""

from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.compiled import kernel
from smalti.dsp.pitch import to_hertz
from smalti.dsp.stft import Stft

PARTIALS = 64
_LEAD_SECONDS = 0.09  # half a window, and as much again for the alignment's error
_RING_SECONDS = 1.0  # how long a room or an unwritten pedal may keep a note sounding
_LOBE_STEPS = 16
_BLUR = 0.0015  # a partial's width grows with its frequency, since no pitch is quite steady


class Model(NamedTuple):
    """A note is modelled from frame `first` to `stop`, and written from `onset` to `offset`.

    Note `n` in frame `t` is the cell `base[n] + t`.
    """

    first: Array
    onset: Array
    offset: Array
    stop: Array
    base: Array
    written: Array  # each note's fundamental by the score, in bins
    stiffness: Array  # each note's B: partial h lies at h * sqrt(1 + B h²) times the fundamental
    timbre: Array  # notes by partials: amplitudes whose squares sum to 1
    fundamental: Array  # each cell's, in bins
    gain: Array  # each cell's RMS
    purity: Array  # the share of each cell's power that lies clear of other notes' partials
    salience: Array  # the share of it that lies on true peaks of the spectrum

    def cells(self, note: int, first: int, stop: int) -> slice:
        """A note's cells from frame `first` to `stop`."""
        base = int(self.base[note])
        return slice(base + first, base + stop)

    def sounding(self, first: int, stop: int) -> Array:
        """The notes that have cells in these frames."""
        return np.flatnonzero((self.first < stop) & (self.stop > first))


def lay_out(notes: Table, tuning_cents: float, stft: Stft, seconds: float) -> Model:
    """The model as the score alone gives it."""
    last = int(seconds / stft.hop_seconds) + 2
    onset = np.rint(notes["onset"] / stft.hop_seconds).astype(np.int64).clip(0, last - 1)
    offset = np.rint(notes["offset"] / stft.hop_seconds).astype(np.int64).clip(onset + 1, last)
    first = np.maximum(onset - round(_LEAD_SECONDS / stft.hop_seconds), -1)
    stop = np.minimum(offset + round(_RING_SECONDS / stft.hop_seconds), last + 1)
    for earlier, later in _repeats(notes):
        # The later note takes every frame that its attack falls in.
        handover = max(onset[later] - 1, onset[earlier] + 1)
        if notes["part"][earlier] == notes["part"][later] or offset[earlier] <= onset[later] + 2:
            stop[earlier] = min(stop[earlier], handover)
            first[later] = min(max(first[later], stop[earlier]), onset[later])
    offset = np.minimum(offset, stop)
    lengths = stop - first
    written = to_hertz(notes["key"] + tuning_cents / 100) / stft.bin_hertz
    slope = 1 / np.arange(1, PARTIALS + 1, dtype=np.float32)
    return Model(
        first,
        onset,
        offset,
        stop,
        base=np.cumsum(lengths) - stop,
        written=written,
        stiffness=np.zeros(len(notes)),
        timbre=np.tile(slope / np.linalg.norm(slope), (len(notes), 1)),
        fundamental=np.repeat(written.astype(np.float32), lengths),
        gain=np.zeros(lengths.sum(), np.float32),
        purity=np.zeros(lengths.sum(), np.uint8),
        salience=np.zeros(lengths.sum(), np.uint8),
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
def lobe(centre: float, bin_: int) -> float:
    """The power in a bin from a partial of power 1."""
    return _LOBE[int(abs(bin_ - centre) * (_LOBE_STEPS / (1 + _BLUR * centre)))]  # type: ignore[no-any-return]


@kernel
def paint(model: Model, note: int, cell: int, ratios: Array, reach: float, power: Array) -> None:
    """Add a cell's partials to one frame's `power`, each out to `reach` widths from its centre."""
    for index in range(PARTIALS):
        centre = model.fundamental[cell] * ratios[index]
        if centre >= len(power) - 3:
            break
        strength = (model.gain[cell] * model.timbre[note, index]) ** 2
        width = 1 + _BLUR * centre
        steps = _LOBE_STEPS / width
        low, high = int(centre - reach * width) + 1, int(centre + reach * width) + 1
        for bin_ in range(max(low, 0), min(high, len(power))):
            power[np.uint64(bin_)] += strength * _LOBE[np.uint64(abs(bin_ - centre) * steps)]
