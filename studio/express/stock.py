"""A corpus's solo notes, arranged for choosing and for playing."""

import numpy as np

from smalti.corpus.arrays import Array, Table
from smalti.corpus.corpus import Corpus
from smalti.corpus.features import decibels, rms
from smalti.corpus.solo import solo_of, transitions
from smalti.corpus.tables import CONTOUR, CONTOUR_POINTS, ENVELOPE_HOP

_FREE_SECONDS = 0.1  # of silence, in which a note can be heard to die away
_DRY = 0.985  # a recording whose units are less periodic has earlier notes ringing through them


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
        notes = corpus.notes[solo["note"]]
        self.periodicity: Array = notes["periodicity"]
        # In a hall, a note is taken from its strand, which leaves the others' ringing behind.
        self.stranded: Array = _in_halls(corpus)[recording] & _have_strands(corpus, solo)
        self.clip = np.where(self.stranded, notes["clip"], self.clip)
        self.shortfall: Array = np.zeros(len(solo))  # dB by which its clip is under its contour
        for unit in np.flatnonzero(self.stranded):
            self.shortfall[unit] = solo["energy"][unit] - _energy(
                corpus, self.clip[unit], solo[unit]
            )

    def __len__(self) -> int:
        return len(self.solo)

    def energy_at(self, units: Array | int, times: Array | float) -> Array:
        """dB at times on the recordings' clocks, kept within each sustain."""
        rows = self.solo[units]
        within = np.clip(times, rows["sustain_start"], rows["sustain_end"]) - rows["onset"]
        place = (within / self.seconds[units] * CONTOUR_POINTS - 0.5).clip(
            0, CONTOUR_POINTS - 1.001
        )
        before, values = place.astype(int), self.contours["energy"]
        low, high = values[units, before], values[units, before + 1]
        return np.asarray(low + (high - low) * (place - before) - self.shortfall[units])

    def energy_between(self, unit: int, start: float, end: float) -> float:
        """The RMS in dB of a stretch of a note."""
        shares = (np.array([start, end]) - self.solo["onset"][unit]) / self.seconds[unit]
        first, last = (shares * CONTOUR_POINTS).clip(0, CONTOUR_POINTS - 1).astype(int)
        energies = self.contours["energy"][unit, first : max(first, last) + 1]
        return float(10 * np.log10(np.mean(10 ** (energies / 10))) - self.shortfall[unit])


def _in_halls(corpus: Corpus) -> Array:
    recording, periodicity = corpus.units["recording"], corpus.units["periodicity"]
    counts = np.bincount(recording, minlength=len(corpus.recordings))
    return np.bincount(recording, periodicity < _DRY, len(counts)) > counts / 2


def _have_strands(corpus: Corpus, solo: Table) -> Array:
    """Whether each note has a clip of its own that lasts through its sustain."""
    numbers = corpus.notes["clip"][solo["note"]]
    clips = corpus.clips[numbers]
    own = (numbers >= 0) & (numbers != corpus.recording_clips[solo["recording"]])
    end = clips["start"] + clips["frames"] / clips["rate"]
    return np.asarray(own & (clips["start"] <= solo["sustain_start"]) & (solo["offset"] <= end))


def _energy(corpus: Corpus, clip: int, row: np.void) -> float:
    times = np.array([row["onset"], row["offset"]]) - corpus.clips["start"][clip]
    first, last = (times.clip(0) * corpus.clips["rate"][clip] / ENVELOPE_HOP).astype(int)
    return float(decibels(rms(corpus.envelope_of(clip)[first : last + 1])))
