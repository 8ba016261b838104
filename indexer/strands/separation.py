"""Separate a recording, passage by passage, into the strands of its notes or into its parts."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Samples, Table
from smalti.base.threads import in_threads
from smalti.corpus.tables import TRAIT, TRAIT_PARTIALS
from smalti.dsp.levels import decibels
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.traits import PARTIAL_FLOOR_DB, measure_release, measure_tone
from smalti.indexer.strands.budget import kept_stops
from smalti.indexer.strands.masks import Separator
from smalti.indexer.strands.measuring import measure_notes, measure_strand
from smalti.indexer.strands.passages import Passage
from smalti.indexer.strands.quality import qualities, strand_factor
from smalti.indexer.strands.survey import survey
from smalti.indexer.strands.unisons import leaders_of

_ROUNDS = 12
_BUDGET = 5.7  # times the recording's samples, so that with it and its remainder they stay under 8
_ROW_SAMPLES = 400  # what a note's rows in the tables weigh
_PRE_ECHO_SECONDS, _FADE_SECONDS = 0.04, 0.015  # kept before a strand's onset, and faded in
_ALONE_SECONDS, _ALONE_PURITY = 0.25, 0.8
_TIMES = ("onset", "sustain_start", "sustain_end", "offset")


class Excerpt(NamedTuple):
    """Some sound of a recording."""

    owner: int  # a voice or a part
    first: int  # sample
    samples: Samples


class Separated(NamedTuple):
    """One passage's share of the work. Voices are rows of `Separation.voices`."""

    voices: Array
    rows: Table  # NOTE, with no clip and no dynamic
    traits: Table
    flaws: Table
    pieces: list[Excerpt]


class Separation:
    """A voice is a note, or in an orchestra several in unison. `voice_of` gives each note's."""

    def __init__(self, audio: Audio, notes: Table, tuning_cents: float, trust: Array) -> None:
        self._audio, self._notes = audio, notes
        leaders, self.voice_of = np.unique(leaders_of(notes), return_inverse=True)
        self.voices, self._trust = notes[leaders], trust[leaders]
        self._players = np.bincount(self.voice_of)
        self._survey = survey(audio, self.voices, tuning_cents, self._trust)
        self._take, self._stft = self._survey.take, self._survey.take.stft
        self.reverb_seconds = self._take.reverb_seconds
        self._passages = self._take.passages()

    def __len__(self) -> int:
        return len(self._passages)

    def strands(self) -> Iterator[Separated]:
        """With a piece for each voice that the size limit leaves room for."""
        samples = (_BUDGET * self._audio.frames - _ROW_SAMPLES * len(self._notes)) / len(self)
        return in_threads(partial(self._strands, samples / self._stft.hop), self._passages)

    def parts(self) -> Iterator[Separated]:
        """With a piece for each part. Parts in unison share their sound equally."""
        return in_threads(self._parts, self._passages)

    def _fit(self, passage: Passage) -> tuple[Separator, Separated]:
        fitter, spectra = self._take.open(passage)
        fitter.fit(_ROUNDS, self._survey.remembered(passage))
        notes, own = self._take.local_notes(passage), passage.is_own
        rows, flaws = measure_notes(fitter.model, self._stft, notes, self._trust[passage.notes])
        rows["quality"] = qualities(rows, flaws)
        for column in _TIMES:
            rows[column] += passage.first * self._stft.hop_seconds
            rows[column] = rows[column].clip(0, self._audio.seconds)
        traits = np.zeros(len(rows), TRAIT)
        traits["blend"] = 1 - (1 - flaws["blend"]) / self._players[passage.notes]
        traits["partials"] = decibels(fitter.model.timbre[:, :TRAIT_PARTIALS], PARTIAL_FLOOR_DB)
        traits["clearness"] = fitter.clearness[:, :TRAIT_PARTIALS]
        separator = Separator(fitter.model, self._stft, spectra, fitter.floor)
        return separator, Separated(passage.notes[own], rows[own], traits[own], flaws[own], [])

    def _strands(self, frames: float, passage: Passage) -> Separated:
        separator, found = self._fit(passage)
        model, rate, step = separator.model, self._audio.rate, self._stft.hop_seconds
        own, parts = np.flatnonzero(passage.is_own), self.voices["part"][found.voices]
        alone = self._end_alone(separator, passage)[own]
        stops = kept_stops(model, own, found.rows, parts, alone, frames, step)
        for n in np.flatnonzero(stops):
            row, trait = found.rows[n], found.traits[n]
            sound = separator.sound([own[n]], model.first[own[n]], stops[n])
            first, sound = self._placed(passage.first + model.first[own[n]], sound)
            if len(sound):
                measure_strand(row, sound, rate, first / rate)
                measure_tone(trait, row, sound, rate, first / rate)
                if alone[n] and stops[n] == model.stop[own[n]]:
                    measure_release(trait, row, sound, rate, first / rate, self.reverb_seconds)
                row["quality"] *= strand_factor(row, trait)
                found.pieces.append(Excerpt(found.voices[n], *_trimmed(first, sound, row, rate)))
        return found

    def _parts(self, passage: Passage) -> Separated:
        separator, found = self._fit(passage)
        model, own = separator.model, np.flatnonzero(passage.is_own)
        casts: dict[tuple[int, ...], list[int]] = {}  # by the leading part, and then all that play
        for note, voice in zip(own.tolist(), found.voices, strict=True):
            parts = sorted(self._notes["part"][self.voice_of == voice].tolist())
            casts.setdefault((self.voices["part"][voice], *parts), []).append(note)
        sounds: dict[int, Samples] = {}
        frames = passage.stop - passage.first
        for (_, *parts), notes in casts.items():
            first, stop = model.first[notes].min(), model.stop[notes].max()
            sound = separator.sound(notes, first, stop) / len(parts)
            for part in parts:
                size = self._stft.size + (frames - 1) * self._stft.hop
                whole = sounds.setdefault(part, np.zeros((size, sound.shape[1]), np.float32))
                whole[first * self._stft.hop :][: len(sound)] += sound
        found.pieces.extend(Excerpt(p, *self._placed(passage.first, s)) for p, s in sounds.items())
        return found

    def _placed(self, frame: int, sound: Samples) -> tuple[int, Samples]:
        """A sound from the edge of a frame, cut to the recording, and its first sample there."""
        first = self._stft.sample_span(frame, frame + 1)[0]
        return max(first, 0), sound[max(-first, 0) : max(self._audio.frames - first, 0)]

    def _end_alone(self, separator: Separator, passage: Passage) -> Array:
        """Whether each held note is followed by a rest in its part, and rings on clear."""
        model, notes = separator.model, self.voices[passage.notes]
        follows = abs(np.subtract.outer(notes["offset"], notes["onset"])) < _ALONE_SECONDS
        alone = (
            ~(follows & np.equal.outer(notes["part"], notes["part"])).any(axis=1) & ~model.struck
        )
        for note in np.flatnonzero(alone).tolist():
            ring = model.cells(note, model.offset[note] - 1, model.stop[note])
            alone[note] = (
                np.average(model.purity[ring], weights=model.gain[ring] + 1e-20) > _ALONE_PURITY
            )
        return np.asarray(alone)


def _trimmed(first: int, sound: Samples, row: np.void, rate: int) -> tuple[int, Samples]:
    """A long window spreads a note to before its onset. Most of that is left to the remainder."""
    skipped = round((row["onset"] - _PRE_ECHO_SECONDS) * rate) - first
    if skipped <= 0:
        return first, sound
    kept = sound[skipped:]
    fade = np.linspace(0, 1, round(_FADE_SECONDS * rate), dtype=np.float32)[: len(kept), None]
    kept[: len(fade)] *= fade
    return first + skipped, kept
