"""A corpus's solo notes, arranged for choosing and for playing."""

import numpy as np

from smalti.corpus.arrays import Array, Table
from smalti.corpus.corpus import Corpus
from smalti.corpus.solo import solo_of, transitions
from smalti.corpus.tables import CONTOUR, CONTOUR_POINTS

_FREE_SECONDS = 0.1  # of silence, in which a note can be heard to die away


class Stock:
    """The solo notes of some recordings, or of all. Each array follows the rows of `solo`."""

    def __init__(self, corpus: Corpus, recordings: Array | None = None) -> None:
        self.corpus = corpus
        solo = solo_of(corpus)
        kept = np.isin(solo["recording"], solo["recording"] if recordings is None else recordings)
        contours = corpus.arrays.get("contours", np.zeros(0, CONTOUR))
        self.solo: Table = solo[kept]
        self.contours: Table = contours.reshape(-1, CONTOUR_POINTS)[kept]
        solo, recording = self.solo, self.solo["recording"]
        self.clip: Array = corpus.recording_clips[recording]
        self.seconds: Array = solo["offset"] - solo["onset"]
        usual = np.bincount(recording, solo["energy"]) / np.bincount(recording).clip(1)
        self.energy: Array = solo["energy"] - usual[recording]  # a recording's gain says nothing
        self.interval_before = transitions(solo)
        self.interval_after = np.roll(self.interval_before, -1)
        clips = corpus.clips[self.clip]
        last = np.diff(recording, append=-1) != 0
        following = np.where(last, clips["frames"] / clips["rate"], np.roll(solo["onset"], -1))
        self.silence_after: Array = (following - solo["offset"]).clip(0)
        self.ends_freely: Array = self.silence_after >= _FREE_SECONDS
        sets = [corpus.sound_sets.index(each.sound_set) for each in corpus.recordings]
        self.sound_set: Array = np.array(sets, int)[recording]

    def __len__(self) -> int:
        return len(self.solo)

    def at(self, column: str, units: Array | int, times: Array | float) -> Array:
        """A contour's values at times on the recordings' clocks, kept within each sustain."""
        rows = self.solo[units]
        within = np.clip(times, rows["sustain_start"], rows["sustain_end"]) - rows["onset"]
        place = (within / self.seconds[units] * CONTOUR_POINTS - 0.5).clip(
            0, CONTOUR_POINTS - 1.001
        )
        before, values = place.astype(int), self.contours[column]
        low, high = values[units, before], values[units, before + 1]
        return np.asarray(low + (high - low) * (place - before))

    def energy_between(self, unit: int, start: float, end: float) -> float:
        """The RMS in dB of a stretch of a note."""
        shares = (np.array([start, end]) - self.solo["onset"][unit]) / self.seconds[unit]
        first, last = (shares * CONTOUR_POINTS).clip(0, CONTOUR_POINTS - 1).astype(int)
        energies = self.contours["energy"][unit, first : max(first, last) + 1]
        return float(10 * np.log10(np.mean(10 ** (energies / 10))))
