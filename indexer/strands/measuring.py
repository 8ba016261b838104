"""Fill in NOTE rows: first from the fitted model, and then from each stored strand itself."""

from typing import NamedTuple

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array, Samples, Table
from smalti.corpus.tables import NOTE, USUAL_DYNAMIC
from smalti.dsp.levels import decibels, from_decibels
from smalti.dsp.pitch import from_hertz
from smalti.dsp.stft import Stft
from smalti.dsp.sustain import steady_frames
from smalti.indexer.audio.describe import describe_sound
from smalti.indexer.strands.decay import aftersound, decays
from smalti.indexer.strands.model import Model, partial_ratios
from smalti.indexer.strands.onsets import find_intrusion, find_rise, find_strike
from smalti.indexer.strands.quality import FLAWS, company

DYNAMIC_RANGE_DB = 40.0
_STRIKE_SECONDS = 0.2  # the part of a decaying note that gives its loudness
_USUAL_SECONDS = 1.5  # most keys are up by then, so a drifting note is tuned by its beginning
_SETTLING_FRAMES, _INTRUDING = 6, 0.35
_SLUR_SECONDS = 0.15  # a longer gap after the note before is a rest


class Contours(NamedTuple):
    """One note of a fitted model, while it is written."""

    level: Array  # dB in each frame
    pitch: Array
    centre: float  # its mean pitch
    wobble: float
    purity: float
    salience: float

    @classmethod
    def of(cls, model: Model, stft: Stft, note: int) -> "Contours":
        cells = model.written_cells(note)
        gain, pitch = model.gain[cells], _pitches(model, stft, note, cells)
        level, shares = decibels(gain), (model.purity[cells], model.salience[cells])
        centre, purity, salience = (_weighted(values, gain) for values in (pitch, *shares))
        return cls(level, pitch, centre, _wobble(pitch, level), purity, salience)


def measure_notes(model: Model, stft: Stft, notes: Table, trust: Array) -> tuple[Table, Table]:
    """A NOTE row for each note of a passage, on its clock and with no clip; and its FLAWS."""
    rows, flaws, step = np.zeros(len(notes), NOTE), np.zeros(len(notes), FLAWS), stft.hop_seconds
    rows["clip"] = -1
    rows["key"] = notes["key"].clip(0, 127)
    rows["onset"] = notes["onset"]
    rows["offset"] = np.maximum(notes["offset"], notes["onset"])
    rows["duration"] = rows["offset"] - rows["onset"]
    contours = [Contours.of(model, stft, note) for note in range(len(notes))]
    rows["decay"] = decays(notes, model.struck, [own.level for own in contours], step)
    for note, (row, own) in enumerate(zip(rows, contours, strict=True)):
        purity = model.purity[model.written_cells(note)]
        _measure_sustain(row, own, purity, int(model.onset[note]), step)
    for column in ("purity", "salience", "wobble"):
        flaws[column] = [getattr(own, column) for own in contours]
    flaws["trust"] = trust
    flaws["off_pitch"] = abs(rows["pitch"] - from_hertz(model.written * stft.bin_hertz))
    flaws["buried"], flaws["blend"] = company(rows, notes["part"])
    rows["periodicity"] = flaws["salience"]
    rows["attack"] = np.where(rows["decay"] > 0, 1, _attacks(model, notes, rows))
    rows["decay"] = aftersound(rows["decay"])
    return rows, flaws


def _pitches(model: Model, stft: Stft, note: int, cells: slice) -> Array:
    """A stiff string is heard a little sharp of its fundamental, where its strong partials say."""
    stretch = partial_ratios(model.stiffness[note])[:4] / np.arange(1, 5)
    heard = _weighted(stretch, model.timbre[note, :4])
    return from_hertz(model.fundamental[cells].astype(np.float64) * heard * stft.bin_hertz)


def _weighted(values: Array, amplitudes: Array) -> float:
    powers = amplitudes.astype(np.float64) ** 2 + 1e-30
    return float(values @ powers / powers.sum())


def _wobble(pitch: Array, level: Array) -> float:
    """The usual distance in cents from a note's usual pitch, while it is loud."""
    loud = np.sort(pitch[level > level.max() - 15])
    return float(loud[len(loud) * 3 // 4] - loud[len(loud) // 4]) * 50


def _measure_sustain(row: np.void, note: Contours, purity: Array, onset: int, step: float) -> None:
    level, pitch = note.level, note.pitch
    first, stop = steady_frames(level, pitch, float(row["decay"]), step)
    if stop - first > _SETTLING_FRAMES:  # it ends where a neighbour comes in on its partials
        usual = np.median(purity[first : first + _SETTLING_FRAMES])
        is_shared = scipy.ndimage.maximum_filter1d(purity[first:stop], 3) < usual - _INTRUDING
        stop = first + max(int(np.append(is_shared, True).argmax()), _SETTLING_FRAMES)
    length = row["offset"] - row["onset"]
    earliest, latest = row["onset"] + min(0.02, length / 4), row["onset"] + length * 2 / 3
    row["sustain_start"] = min(max((onset + first) * step, earliest), latest)
    soonest = row["sustain_start"] + min(0.03, length / 4)
    row["sustain_end"] = min(max((onset + stop - 0.5) * step, soonest), row["offset"])
    amplitude = from_decibels(level)
    centre = np.median(pitch[first:stop])
    tamed = pitch[first:stop].clip(centre - 0.7, centre + 0.7)
    played = np.exp(-np.arange(stop - first) * step / _USUAL_SECONDS)
    row["pitch"] = np.clip(_weighted(tamed, np.sqrt(amplitude[first:stop] * played)), 0, 140)
    heard = amplitude[: round(_STRIKE_SECONDS / step)] if row["decay"] else amplitude[first:stop]
    row["loudness"] = decibels(np.sqrt(np.mean(heard**2)))


def _attacks(model: Model, notes: Table, rows: Table) -> Array:
    """How deeply the sound dips between each note and the one that its player has just left."""
    attacks = np.ones(len(notes))
    by_offset = np.argsort(notes["offset"], kind="stable")
    reach = np.add.outer(notes["onset"], [-_SLUR_SECONDS, _SLUR_SECONDS])
    for note, (low, high) in enumerate(np.searchsorted(notes["offset"][by_offset], reach)):
        near = by_offset[low:high]
        near = near[(notes["part"][near] == notes["part"][note]) & (near < note)]
        if len(near):
            before = near[np.abs(notes["key"][near] - notes["key"][note]).argmin()]
            frames = model.onset[note] + np.arange(-3, 3)
            joined = np.hypot(_gains(model, before, frames), _gains(model, note, frames))
            dip = rows["loudness"][[before, note]].min() - decibels(joined.min())
            attacks[note] = np.interp(dip, [3, 15], [0, 1])
    return attacks


def _gains(model: Model, note: int, frames: Array) -> Array:
    inside = frames.clip(model.first[note], model.stop[note] - 1)
    return np.where(inside == frames, model.gain[model.base[note] + inside], 0)


def dynamics_of(notes: Table, rows: Table) -> Array:
    """Level beside the part's usual level, since a recording's own gain says nothing."""
    dynamics = np.empty(len(notes))
    for part in np.unique(notes["part"]):
        own = notes["part"] == part
        louder = rows["loudness"][own] - np.median(rows["loudness"][own])
        dynamics[own] = USUAL_DYNAMIC + louder / DYNAMIC_RANGE_DB
    return dynamics.clip(0, 1)


def measure_strand(row: np.void, strand: Samples, rate: int, start: float) -> None:
    """Settle a row on its audio: frames by channels, from `start` on the recording's clock."""

    def between(begin: float, end: float) -> Samples:
        return strand[max(round((begin - start) * rate), 0) : max(round((end - start) * rate), 0)]

    end = start + len(strand) / rate
    row["offset"] = min(max(row["offset"], start), end)
    row["sustain_end"] = max(min(row["sustain_end"], row["offset"], end - 0.01), start)
    row["sustain_start"] = min(max(row["sustain_start"], start), row["sustain_end"])
    early, late = max(row["onset"] - 0.08, start), min(row["onset"] + 0.2, row["sustain_end"])
    if row["decay"]:
        delay, row["attack"] = find_strike(between(early, late), rate, float(row["pitch"]))
    else:
        delay = find_rise(between(early, late), rate, float(row["pitch"]))
    row["onset"] = min(early + delay, row["sustain_end"])
    settled = row["onset"] + min(0.05, (row["sustain_end"] - row["onset"]) / 3)
    row["sustain_start"] = max(row["sustain_start"], settled)
    row["duration"] = row["offset"] - row["onset"]
    steady = between(row["sustain_start"], row["sustain_end"])
    if clean := find_intrusion(steady, rate, float(row["pitch"]), bool(row["decay"])):
        row["sustain_end"] = row["sustain_start"] + clean
    if row["decay"]:
        heard = between(row["onset"], min(row["onset"] + _STRIKE_SECONDS, row["offset"]))
    else:
        heard = between(row["sustain_start"], row["sustain_end"])
    if len(heard):
        describe_sound(row, heard, rate)
