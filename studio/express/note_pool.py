"""A corpus's solo notes, arranged for choosing and for playing."""

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.corpus import Corpus
from smalti.corpus.solo import solo_of, transitions
from smalti.corpus.tables import CONTOUR, CONTOUR_POINTS, ENVELOPE_HOP
from smalti.dsp.levels import decibels, rms

_FREE_SECONDS = 0.1  # of silence, in which a note can be heard to die away
_DRY = 0.985  # a recording whose units are less periodic has earlier notes ringing through them
_WET = 0.9  # the periodicity supposed of a note that must be taken with that ringing


class NotePool:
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
        # In a hall, a note is taken from its strand, which leaves the others' ringing behind.
        in_hall = _in_halls(corpus)[recording]
        self.stranded: Array = in_hall & _have_strands(corpus, solo)
        self.periodicity: Array = np.where(in_hall & ~self.stranded, _WET, notes["periodicity"])
        self.clip = np.where(self.stranded, notes["clip"], self.clip)

    def __len__(self) -> int:
        return len(self.solo)

    def energy_at(self, unit: int, time: float) -> float:
        """Its clip's level in dB at a time, which is kept within the sustain."""
        row = self.solo[unit]
        time = min(max(time, row["sustain_start"]), row["sustain_end"])
        return self.energy_between(unit, time, time)

    def energy_between(self, unit: int, start: float, end: float) -> float:
        return float(decibels(rms(self._envelope(unit, start, end)[0])))

    def reaching(self, unit: int, start: float, under: float) -> float:
        """When, from `start` on, a note comes within so many dB of its sustain's level."""
        first, last = self.solo[["sustain_start", "sustain_end"]][unit].item()
        envelope, step = self._envelope(unit, start, (first + last) / 2)
        loud = decibels(envelope) >= self.energy_between(unit, first, last) - under
        return start + step * int(np.append(loud[:-1], True).argmax())

    def _envelope(self, unit: int, start: float, end: float) -> tuple[Array, float]:
        """At least one RMS value of a stretch of a note, and the seconds from each to the next."""
        clip = self.corpus.clips[self.clip[unit]]
        envelope, step = self.corpus.envelope_of(self.clip[unit]), ENVELOPE_HOP / int(clip["rate"])
        times = (start, min(end, self.solo["offset"][unit]))
        first, last = (
            min(max(int((t - clip["start"]) / step), 0), len(envelope) - 1) for t in times
        )
        return envelope[first : max(first, last) + 1], step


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
