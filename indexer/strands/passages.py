"""Cut a recording into passages, each of which can be fitted by itself on any core."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.dsp.levels import from_decibels
from smalti.dsp.stft import Stft
from smalti.indexer.audio.decode import Audio
from smalti.indexer.strands.fitting import Fitter
from smalti.indexer.strands.model import LEAD_SECONDS, lay_out
from smalti.indexer.strands.spectra import pitched_bins, read_spectra

LONGEST_NOTE_SECONDS = 60.0
_PASSAGE_SECONDS = 22.0
_CONTEXT_SECONDS = 0.8
_RING_DB = 40.0  # for how much of the room's decay a note is followed
_RING_SECONDS = (0.5, 2.0)
_PEDAL_SECONDS = 1.2  # a score seldom says when a string is left ringing


class Passage(NamedTuple):
    first: int  # frames of the recording
    stop: int
    notes: Array  # all that sound in it
    is_own: Array  # whether each of those is this passage's to separate, or only its context


@dataclass(frozen=True)
class Take:
    """A recording with its notes, and what is known so far of its players and its room."""

    audio: Audio
    stft: Stft
    notes: Table
    tuning_cents: float
    struck: Array  # for each note
    reverb_seconds: float

    def passages(self) -> list[Passage]:
        """Each note is owned by the one that it begins in."""
        onsets, step = self.notes["onset"], self.stft.hop_seconds
        ends = np.minimum(self.notes["offset"], onsets + LONGEST_NOTE_SECONDS) + self._rings()
        count = int(np.ptp(onsets) / _PASSAGE_SECONDS) + 1
        owners = ((onsets - onsets.min()) / (np.ptp(onsets) + 1e-3) * count).astype(int)
        last, found = int(self.audio.seconds / step) + 3, []
        for number in np.unique(owners):
            start, end = (
                onsets[owners == number].min() - _CONTEXT_SECONDS,
                ends[owners == number].max(),
            )
            notes = np.flatnonzero(
                (onsets - LEAD_SECONDS < end) & (ends > start) | (owners == number)
            )
            first = min(max(int(start / step), -1), last - 1)
            found.append(
                Passage(
                    first,
                    max(min(int(end / step) + 1, last), first + 1),
                    notes,
                    owners[notes] == number,
                )
            )
        return found

    def local_notes(self, passage: Passage) -> Table:
        """On a clock that begins with the passage."""
        notes = self.notes[passage.notes]
        for column in ("onset", "offset"):
            notes[column] -= passage.first * self.stft.hop_seconds
        return notes

    def open(self, passage: Passage) -> tuple[Fitter, Array]:
        """A fitter for the passage, and its spectra."""
        notes, stft = self.local_notes(passage), self.stft
        struck, rings = self.struck[passage.notes], self._rings()[passage.notes]
        model = lay_out(notes, self.tuning_cents, stft, passage.stop - passage.first, struck, rings)
        spectra = read_spectra(self.audio, stft, passage.first, passage.stop)
        heard = np.abs(spectra[..., : pitched_bins(stft)])
        if len(heard) == 2 and np.ptp(notes["part"]) == 0:  # no place tells one part from another
            heard = np.sqrt(np.mean(heard**2, axis=0, keepdims=True))
        room_fall = from_decibels(-60 * stft.hop_seconds / self.reverb_seconds)
        return Fitter(model, notes, heard, room_fall), spectra

    def _rings(self) -> Array:
        room = np.clip(self.reverb_seconds * _RING_DB / 60, *_RING_SECONDS)
        return np.where(self.struck, max(room, _PEDAL_SECONDS), room)


def cut_long_notes(notes: Table) -> Table:
    """With each note that is too long for one strand cut into several."""
    counts = np.ceil((notes["offset"] - notes["onset"]) / LONGEST_NOTE_SECONDS).astype(int).clip(1)
    pieces = np.repeat(notes, counts)
    pieces["onset"] += LONGEST_NOTE_SECONDS * (
        np.arange(len(pieces)) - np.repeat(counts.cumsum() - counts, counts)
    )
    pieces["offset"] = np.minimum(pieces["offset"], pieces["onset"] + LONGEST_NOTE_SECONDS)
    return np.asarray(pieces[np.argsort(pieces["onset"], kind="stable")])
