"""The aligner's steps, in order: survey, outline, octave, chords, verdict, notes."""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.errors import FileError
from smalti.indexer.align.chords import TOGETHER, Chords, chords_of
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.drums import place_with_drums
from smalti.indexer.align.features import peaks, rows_at, unit
from smalti.indexer.align.notes import place_notes
from smalti.indexer.align.outline import ScoreRun, outline
from smalti.indexer.align.remarks import form_remarks, pitch_remarks
from smalti.indexer.align.spectra import FPS, Spectra, spectra_of
from smalti.indexer.align.survey import frame_for, survey
from smalti.indexer.align.verdict import ACCEPT, believed, confidence, rate
from smalti.indexer.audio.decode import Audio
from smalti.score import ScoreSource, read_score

OVERRUN = 0.06  # seconds: a note this close to a jump was never played
OCTAVE_MARGIN = 0.05  # by which another octave must fit better than the one nearest the score


@dataclass(frozen=True)
class Alignment:
    notes: Table  # SCORE_NOTE, as the recording sounds them: its clock, its keys, its repeats
    tuning_cents: float  # of the recording, from those keys at A = 440
    confidence: float  # from 0 to 1, that this is the score of this recording
    remarks: list[str]  # how the recording differs from the score
    shift: int  # semitones from the score's keys to the recording's
    passages: list[Array]  # for each, its chords' times in the recording over those in the score


class Placed(NamedTuple):
    """A passage whose chords have been found in the recording."""

    notes: Table  # on the score's clock, in the recording's key
    chords: Chords
    times: Array  # in the recording, of each of `chords.written`


class Reading(NamedTuple):
    passages: list[Placed]
    shift: int
    confidence: float


def align(audio: Audio, score: ScoreSource) -> Alignment:
    """Find when each note of `score` sounds in `audio`. Refuses a score of other music."""
    score = read_score(score)
    if not len(score.notes):
        raise FileError(audio.path, "its score has no notes")
    spectra = spectra_of(audio)
    heard = Chroma.of_recording(spectra)
    passages, shift, sureness = follow(spectra, heard, score.notes, score.drums)
    if sureness < ACCEPT:
        figures = f"confidence {np.floor(100 * sureness) / 100:.2f}, where {ACCEPT} is needed"
        raise FileError(audio.path, f"does not match its score ({figures})")
    notes = _joined([place_notes(spectra, *passage) for passage in passages])
    maps = [np.array([passage.times, passage.chords.written]) for passage in passages]
    remarks = pitch_remarks(shift, spectra.tuning_cents)
    remarks += form_remarks(maps, audio.seconds, score.notes)
    return Alignment(notes, spectra.tuning_cents, sureness, remarks, shift, maps)


def follow(spectra: Spectra, heard: Chroma, score: Table, drums: Table | None = None) -> Reading:
    """Place the chords of every passage that is played, and say how sure that reading is."""
    drums = score[:0] if drums is None else drums
    written = Chroma.of_score(score)
    (guess,) = survey(heard, [written], frame_for(heard.seconds, written.seconds))
    found = outline(heard, written, guess)
    if not found:
        return Reading([], guess.shift, 0.0)
    excerpts = [_notes_in(score, passage) for passage in found]
    longest = int(np.argmax([len(notes) for notes in excerpts]))
    shift = _octave(spectra, excerpts[longest], found[longest], guess.shift)
    placed: list[Placed] = []
    for passage, notes in zip(found, excerpts, strict=True):
        notes = _moved(notes, shift)
        chords = chords_of(notes)
        earliest = placed[-1].times[-2] + TOGETHER if placed else 0.0
        times = place_with_drums(spectra, chords, drums, passage, earliest)
        placed.append(Placed(notes, chords, times))
    ratings = [rate(spectra, passage.chords, passage.times) for passage in placed]
    kept = believed(ratings)
    sureness = confidence(list(compress(ratings, kept)), heard.seconds, written.seconds)
    return Reading(list(compress(placed, kept)), shift, sureness)


def _joined(passages: list[Table]) -> Table:
    """One table, in which each passage stops as the next begins."""
    notes = np.concatenate(passages)
    next_starts = [*(passage["onset"].min() for passage in passages[1:]), np.inf]
    stops = np.repeat(next_starts, [len(passage) for passage in passages])
    for column in ("release", "offset"):
        notes[column] = np.minimum(notes[column], stops)
    kept: Table = np.sort(notes[notes["onset"] < stops - OVERRUN], order=["onset", "key"])
    return kept


def _notes_in(score: Table, passage: ScoreRun) -> Table:
    """The notes that sound in a passage, cut to it."""
    onsets = score["onset"]
    start = onsets[np.abs(onsets - (passage.written[0] - 0.1)).argmin()]
    end = max(passage.written[-1], start + TOGETHER)
    notes = score[(onsets < end) & ((onsets >= start) | (score["offset"] > start + 0.2))].copy()
    notes["onset"] = np.maximum(notes["onset"], start)
    return np.asarray(notes)


def _moved(notes: Table, shift: int) -> Table:
    moved = notes.copy()
    keys = moved["key"] + shift
    moved["key"] = np.where(
        keys < 0, keys % 12, np.where(keys > 127, 127 - (127 - keys) % 12, keys)
    )
    return moved


def _octave(spectra: Spectra, notes: Table, passage: ScoreRun, shift: int) -> int:
    """Pitch classes cannot tell octaves apart, so compare whole spectra along the outline."""
    notes = notes[:1000]
    fits = {}
    for octave in (0, -12, 12, -24, 24):
        chords = chords_of(_moved(notes, shift + octave))
        middles = (chords.written[:-1] + chords.written[1:]) / 2
        frames = (np.interp(middles, passage.written, passage.heard) * FPS).astype(int)
        heard = unit(peaks(rows_at(spectra.sustain, frames)))
        fit = np.sum(heard * chords.sustain, axis=1).mean()
        fits[shift + octave] = fit - OCTAVE_MARGIN * abs(octave) / 12
    return max(fits, key=fits.__getitem__)
