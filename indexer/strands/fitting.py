"""Fit the model to one passage.

Where partials of two notes coincide, their magnitudes cannot say whose they are. Each then takes
the strength that its part leads us to expect. Drums, hiss and wash are a floor under them all.
"""

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array, Table
from smalti.base.compiled import kernel
from smalti.indexer.strands import tracking
from smalti.indexer.strands.evidence import Evidence, weigh
from smalti.indexer.strands.model import Model, paint
from smalti.indexer.strands.timbre import Observations, expected_logs

_REACH = 2.2  # widths of a partial: its main lobe
_FLOOR_OVER_VALLEYS, _FLOOR_BINS = 1.2, 25
_TRACKING_TURNS = (0, 4)
_UNWRITTEN = 0.7  # before its written time a note keeps this much of a shared claim in each round
_RING_FALL, _STRING_FALL = 0.97, 0.985  # the most that a frame keeps of the one before
_FADED = 0.005  # of a note's peak: the end of its tail
_TRUST_IN_PART = (
    3.0  # how much more a shared partial follows its part than its share of what is heard
)
_FADE_DOUBT = 20.0
_FADES = (-0.1, 0.05)  # nepers a frame
_BLURS = (0.0007, 0.012)


class Fitter:
    """`heard` is magnitudes, as one or two channels by frames by bins."""

    def __init__(self, model: Model, notes: Table, heard: Array, room_fall: float) -> None:
        self.model, self.heard, self._room_fall = model, heard, room_fall
        self._parts = np.unique(notes["part"], return_inverse=True)[1]
        self._notes = notes
        self.floor = _floor(heard)
        self.seen: Observations
        self.clearness: Array

    def fit(self, rounds: int, remembered: Observations | None = None) -> None:
        """Fill in the model. Each note's tail is cut where it has faded."""
        model, heard = self.model, self.heard
        folded = heard[0] if len(heard) == 1 else np.sqrt(np.mean(heard**2, axis=0))
        tracking.choose_stiffness(model, self._notes, folded, everyone=remembered is None)
        _start_gains(model, 0.3 * np.percentile(folded.max(axis=1), 70) + 1e-8)
        for turn in range(rounds):
            total = self.total()
            evidence = weigh(model, heard, total)
            if turn in _TRACKING_TURNS:
                tracking.track_pitches(
                    model, folded, total.mean(axis=0), evidence.clearness, turn > 0
                )
            elif turn % 2 == 0:
                tracking.sharpen_pitches(model, folded, total.mean(axis=0))
            if turn % 2 == 0 or turn == 1:
                _revise_gains(model, evidence, self._room_fall)
            else:
                self._revise_timbres(evidence, remembered)
                self._revise_parts(evidence, with_blur=turn > _TRACKING_TURNS[-1])
        tracking.sharpen_pitches(model, folded, total.mean(axis=0))
        for note in range(len(model.first)):
            tail = model.gain[model.cells(note, model.offset[note], model.stop[note])]
            model.stop[note] = model.offset[note] + np.count_nonzero(tail)

    def total(self) -> Array:
        """The power that the notes and the floor should give together."""
        total = self.floor.copy()
        for channel, power in enumerate(total):
            _paint_all(self.model, channel, power)
        return total

    def _revise_timbres(self, evidence: Evidence, remembered: Observations | None) -> None:
        model, clear, is_heard = self.model, evidence.clearness, evidence.weights > 0
        levels = _levels(model)[:, None]
        ratios = evidence.ratios / (evidence.shares + 1e-30) + 1e-4
        logs = np.log(model.timbre * levels) + np.log(ratios) * is_heard
        weights = clear**2 / (clear**2 + (1 - clear) ** 2 + 0.1) + 1e-6
        self.seen = Observations(self._notes["part"], self._notes["key"].astype(int), logs, weights)
        self.clearness = clear
        own = clear / (clear + _TRUST_IN_PART * (1.02 - clear))
        amplitudes = (
            np.exp(own * logs + (1 - own) * expected_logs(self.seen, remembered)) * is_heard
        )
        amplitudes = amplitudes * _revise_fades(model, evidence, ratios) + 1e-12
        sizes = np.linalg.norm(amplitudes, axis=1, keepdims=True)
        model.timbre[:] = np.maximum(amplitudes / sizes, 1e-7)
        _scale_gains(model, (sizes / levels).ravel())

    def _revise_parts(self, evidence: Evidence, with_blur: bool) -> None:
        """The notes of a part share a place between the speakers, and a width of partials."""

        def pooled(values: Array) -> Array:
            sums = np.stack([np.bincount(self._parts, column) for column in values.T], axis=1)
            return np.asarray(sums[self._parts])

        model = self.model
        if len(self.heard) == 2:
            pan = (
                model.pan * (pooled(evidence.side_ratios) + 1) / (pooled(evidence.side_shares) + 1)
            )
            model.pan[:] = np.maximum(pan / np.sqrt(np.mean(pan**2, axis=1, keepdims=True)), 0.01)
        if with_blur:
            flanks, centres = (pooled(evidence.flanks) + 1e4).T
            model.blur[:] = np.clip(model.blur * (flanks / centres) ** 2, *_BLURS)


def _floor(heard: Array) -> Array:
    """The power of what is in no partial, from the valleys between them."""
    valleys = np.log(scipy.ndimage.minimum_filter1d(heard, 5) + np.float32(1e-9))
    smooth = scipy.ndimage.uniform_filter1d(valleys, _FLOOR_BINS)
    return np.asarray(np.exp(2 * smooth) * np.float32(_FLOOR_OVER_VALLEYS**2))


def _revise_fades(model: Model, evidence: Evidence, ratios: Array) -> Array:
    """Fit a line in time to each partial of a string. Returns how its start must then change."""
    size = evidence.shares.max(axis=1, keepdims=True) + 1e-30
    mean_age = evidence.ages / (evidence.shares + 1e-30)
    trend = (evidence.aged_ratios / ratios - evidence.ages) / size
    spread = (evidence.squared_ages - mean_age * evidence.ages) / size
    old, clear = np.log(model.fade), evidence.clearness
    new = np.clip(clear * (trend + spread * old) / (clear * spread + _FADE_DOUBT), *_FADES)
    new *= model.struck[:, None]
    model.fade[:] = np.exp(new)
    return np.asarray(np.exp((old - new) * mean_age))


@kernel
def _start_gains(model: Model, level: float) -> None:
    """Every written note starts as loud as the next, and its lead and tail softer."""
    for note in range(len(model.first)):
        for frame in range(model.first[note], model.stop[note]):
            outside = max(model.onset[note] - frame, frame - model.offset[note] + 1, 0)
            model.gain[model.base[note] + frame] = level * max(0.6**outside, 0.1)


@kernel
def _levels(model: Model) -> Array:
    """Each note's RMS while it is written."""
    levels = np.full(len(model.first), 1e-18)
    for note in range(len(levels)):
        for frame in range(model.onset[note], model.offset[note]):
            levels[note] += float(model.gain[model.base[note] + frame]) ** 2
        levels[note] = np.sqrt(levels[note] / (model.offset[note] - model.onset[note]))
    return levels


@kernel
def _scale_gains(model: Model, scales: Array) -> None:
    for note in range(len(scales)):
        for frame in range(model.first[note], model.stop[note]):
            model.gain[model.base[note] + frame] *= scales[note]


@kernel
def _paint_all(model: Model, channel: int, total: Array) -> None:
    for note in range(len(model.first)):
        paint(model, note, model.pan[note, channel], _REACH, 0, total)


@kernel
def _revise_gains(model: Model, evidence: Evidence, room_fall: float) -> None:
    """Follow what is heard, as far as a string or a room could: neither grows louder again."""
    for note in range(len(model.first)):
        onset, offset, peak = model.onset[note], model.offset[note], 0.0
        for frame in range(model.first[note], model.stop[note]):
            cell = model.base[note] + frame
            if model.gain[cell] == 0:
                continue
            gain = (
                model.gain[cell] * evidence.cell_ratios[cell] / (evidence.cell_shares[cell] + 1e-30)
            )
            share = evidence.cell_shares[cell] / (evidence.cell_weights[cell] + 1e-30)
            before = model.gain[cell - 1]
            if frame > offset + 1:  # where its ring is hidden, it is taken to fall as the room does
                gain = min(gain, before * room_fall) ** (1 - share) * gain**share
                gain = min(gain, before * (_STRING_FALL if model.struck[note] else _RING_FALL))
            elif not onset <= frame < offset:
                gain *= 1 - (1 - _UNWRITTEN) * (1 - share)
            elif model.struck[note] and frame > onset + 2:
                gain = min(gain, before * (_RING_FALL + 0.13 * share * share))
            peak = max(peak, gain)
            has_faded = frame > offset + 1 and gain < _FADED * peak
            model.gain[cell] = 0.0 if has_faded else max(gain, 1e-9)
