"""The aligner's steps, in order: survey, outline, octave, chords, notes, verdict."""

from dataclasses import dataclass

import numpy as np

from smalti.corpus.arrays import Array, Table
from smalti.corpus.errors import file_error
from smalti.corpus.score import Score
from smalti.indexer.align.chords import TOGETHER, chords_of, place_chords
from smalti.indexer.align.chroma import Chroma
from smalti.indexer.align.features import peaks, rows_at, unit
from smalti.indexer.align.notes import place_notes
from smalti.indexer.align.outline import Outline, Passage, outline, survey
from smalti.indexer.align.remarks import form_remarks, pitch_remarks
from smalti.indexer.align.spectra import FPS, Spectra, spectra_of
from smalti.indexer.decode import Audio

OCTAVE_MARGIN = 0.05  # by which another octave must fit better than the one nearest the score


@dataclass(frozen=True)
class Alignment:
    notes: Table  # SCORE_NOTE, as the recording sounds them: its clock, its keys, its repeats
    tuning_cents: float  # of the recording, from those keys at A = 440
    confidence: float  # from 0 to 1, that this is the score of this recording
    remarks: list[str]  # how the recording differs from the score
    shift: int  # semitones from the score's keys to the recording's
    passages: list[Array]  # for each, its chords' times in the recording over those in the score


def align(audio: Audio, score: Score) -> Alignment:
    """Find when each note of `score` sounds in `audio`. Refuses a score of other music."""
    if not len(score.notes):
        raise file_error(audio.path, "its score has no notes")
    spectra = spectra_of(audio)
    heard, written = Chroma.of_recording(spectra), Chroma.of_score(score.notes)
    found = outline(heard, written, survey(heard, written))
    if not found.passages:
        raise file_error(audio.path, "does not match its score: no part of it was found")
    notes, shift, maps = follow(spectra, score.notes, found)
    remarks = pitch_remarks(shift, spectra.tuning_cents) + form_remarks(
        maps, audio.seconds, written.start, written.start + written.seconds
    )
    return Alignment(notes, spectra.tuning_cents, found.similarity, remarks, shift, maps)


def follow(spectra: Spectra, score: Table, found: Outline) -> tuple[Table, int, list[Array]]:
    """Place the notes of every passage. Returns them, their shift, and each passage's times."""
    excerpts = [_notes_in(score, passage) for passage in found.passages]
    longest = int(np.argmax([len(notes) for notes in excerpts]))
    shift = _octave(spectra, excerpts[longest], found.passages[longest], found.guess.shift)
    placed: list[Table] = []
    maps: list[Array] = []
    for passage, notes in zip(found.passages, excerpts, strict=True):
        notes = _moved(notes, shift)
        chords = chords_of(notes)
        earliest = maps[-1][0, -2] + TOGETHER if maps else 0.0
        times = place_chords(spectra, chords, passage, found.frame, earliest)
        placed.append(place_notes(spectra, notes, chords, times))
        maps.append(np.array([times, chords.written]))
    return np.sort(np.concatenate(placed), order=["onset", "key"]), shift, maps


def _notes_in(score: Table, passage: Passage) -> Table:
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


def _octave(spectra: Spectra, notes: Table, passage: Passage, shift: int) -> int:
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
