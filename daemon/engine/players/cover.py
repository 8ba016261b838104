"""The default player: one strand for each note, from one moment of the recording if it can."""

import statistics
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.mixer.mixer import AmpEnvelope
from smalti.daemon.engine.players.base import (
    RAGGED_SECONDS,
    LayerContext,
    Player,
    Voice,
)
from smalti.daemon.engine.players.extras import Extras
from smalti.daemon.engine.players.requests import RequestBuilder
from smalti.daemon.engine.players.sources import Rendition
from smalti.daemon.engine.players.tails import Tails
from smalti.daemon.engine.selection.catalog import Sound
from smalti.daemon.engine.selection.chooser import Chooser, Cover
from smalti.daemon.engine.selection.costs import FORBIDDEN, NoteRequest
from smalti.daemon.engine.selection.search import MAX_REQUESTS
from smalti.dsp.levels import SILENCE_DB, decibels

MOVE_COST = 0.6
_YOUNG_MOVE_COST = 0.05
_HAMMER_SECONDS = 0.025  # after this, a struck string cannot be swapped for another unheard
_SLUR_SHARE = 0.4  # of the layer's cross-fade
_MID_NOTE_ATTACK_SECONDS = 0.012
_UNISON_TRIES = 3


@dataclass(slots=True)
class Held:
    """A note and the strand that is sounding it."""

    voice: Voice
    request: NoteRequest
    number: int
    sound: Sound
    origin: float  # the time in the recording that goes with frame 0, if it never looped
    speed: float
    under: Voice | None = None  # the same key's louder note, which the pedal still holds


@dataclass(slots=True)
class _Part:
    """One note of a cover, on its way to a voice."""

    note: Note
    request: NoteRequest
    number: int
    sound: Sound
    in_unit: bool
    shift: float  # semitones
    loudness: float  # the recorded level that its gain allows for


class CoverPlayer(Player):
    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self.chooser = Chooser(context.catalog, context.settings, context.rng)
        self._builder = RequestBuilder(context, self.chooser)
        self._tails, self._extras = Tails(self), Extras(self)
        self.held: dict[Note, Held] = {}
        self._chord: list[int] = []
        self._chord_began = 0

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        self._builder.end(frame, ended)
        leaving = [(note, self.held.pop(note)) for note in ended if note in self.held]
        slurred = self._answer(frame, started) if started else set()
        for note, held in leaving:
            voices = [held.voice, held.under] if held.under else [held.voice]
            for voice in self._not_left_ringing(frame, note, voices):
                self.let_go(frame, voice, note, crossing=note.track in slurred)
        if not self.held:
            self._extras.keep(frame, (), crossing=False)
        self._tails.mask(frame, started)

    def follow_notes(self, frame: int) -> None:
        for note, held in self.held.items():
            self.adjust_voice(frame, held.voice, note)
        self._extras.follow_notes(frame)
        self._tails.follow_pedals(frame)

    def rest(self, frame: int) -> None:
        self._tails.damp_all(frame)

    def refresh(self, frame: int) -> None:
        self.chooser.refresh()
        self.follow_notes(frame)

    def choose(self, frame: int, notes: Sequence[Note], requests: Sequence[NoteRequest]) -> Cover:
        return self.chooser.cover(requests)

    def shape(
        self, note: Note, rendition: Rendition, envelope: AmpEnvelope
    ) -> tuple[Rendition, AmpEnvelope]:
        """Live, nothing is known of how a note will end."""
        return rendition, envelope

    def envelope_for(self, sound: Sound, time: float, struck: bool) -> AmpEnvelope:
        if not struck:
            return AmpEnvelope(max(self.settings.attack, _SLUR_SHARE * self.settings.crossfade))
        from_silence = sound.attack >= 0.5 and time < sound.onset + 0.01
        return AmpEnvelope(
            max(self.settings.attack, 0.0 if from_silence else _MID_NOTE_ATTACK_SECONDS)
        )

    def let_go(self, frame: int, voice: Voice, note: Note, crossing: bool) -> None:
        if crossing and self.settings.release <= 3 * self.settings.crossfade:
            self.mixer.release(frame, voice.id, _SLUR_SHARE * self.settings.crossfade, Curve.POWER)
        elif note.restruck_by:
            self.mixer.release(frame, voice.id, self.settings.release)
        else:
            self._tails.release(frame, voice, note)

    def _not_left_ringing(self, frame: int, note: Note, voices: list[Voice]) -> list[Voice]:
        """Under the pedal, a soft repeat does not end a loud note. Returns the voices to end."""
        repeat = self.held.get(note.restruck_by) if note.restruck_by else None
        loudest = max(voices, key=lambda voice: self._level(frame, voice))
        if repeat is None or self._level(frame, loudest) < self._level(frame, repeat.voice) + 1:
            return voices
        repeat.under = loudest
        return [voice for voice in voices if voice is not loudest]

    def _level(self, frame: int, voice: Voice) -> float:
        """About where a voice is by now, in dB."""
        if (own := voice.rendition) is None:
            return SILENCE_DB
        return (
            float(decibels(own.gain))
            + own.sound.loudness
            - own.sound.decay * (frame - voice.frame) / self.rate
        )

    def _answer(self, frame: int, started: Sequence[Note]) -> set[Hashable]:
        """Cover the new notes together with the keys still down. Returns the tracks that slur."""
        if frame - self._chord_began > RAGGED_SECONDS * self.rate:
            self.chooser.hear_chord(self._chord)
            self._chord_began = frame
        new = sorted(started, key=lambda note: note.pitch)
        requests = {note: self._builder.request(frame, note, self.pitch_of(note)) for note in new}
        slurred = {note.track for note in new if not requests[note].struck}
        for note, held in self.held.items():
            if note.down and frame - held.voice.frame < RAGGED_SECONDS * self.rate:
                requests[note] = held.request
        self._builder.give_players(frame, requests)
        while new:
            batch, new = new[:MAX_REQUESTS], new[MAX_REQUESTS:]
            for note, held in reversed(self.held.items()):
                if note.down and len(batch) < MAX_REQUESTS:
                    batch.append(note)
                    requests[note] = self._holding(frame, held, requests.get(note, held.request))
            batch.sort(key=lambda note: requests[note].pitch)
            chord = [requests[note] for note in batch]
            self._sound(frame, batch, chord, self.choose(frame, batch, chord))
            self._chord = [request.key for request in chord]
        return slurred

    def _holding(self, frame: int, held: Held, request: NoteRequest) -> NoteRequest:
        age = (frame - held.voice.frame) / self.rate
        cost = _YOUNG_MOVE_COST if age < RAGGED_SECONDS else MOVE_COST
        cost *= self.settings.weights.hold
        if held.sound.decay > 0 and age > _HAMMER_SECONDS:
            cost = FORBIDDEN
        if age >= RAGGED_SECONDS:  # until then it is part of a chord that is still arriving
            request = request._replace(struck=False, player=ANY_INSTRUMENT)
            if self.catalog.is_ensemble:
                request = request._replace(instrument=held.sound.instrument)
        return request._replace(held=held.number, move_cost=cost)

    def _sound(
        self, frame: int, notes: list[Note], requests: list[NoteRequest], cover: Cover
    ) -> None:
        parts = self._parts(notes, requests, cover)
        own = [part for part in parts if part.in_unit]
        members = self.catalog.corpus.notes_of(cover.unit).tolist() if own else []
        exactness, moment = self.settings.exactness, None
        if own and (len(own) == len(members) or exactness < 1):
            moment = self._take_up_whole(cover.unit, own)

        chord = tuple(request.pitch for request in requests)
        for part in parts:
            share = 1.0 if part.in_unit or not own else exactness**0.5
            action, time = self._voice(frame, part, moment if part.in_unit else None, share)
            place, unit = (part.sound.recording, time), cover.unit if part.in_unit else -1
            self.report(
                frame,
                chord,
                part.request.pitch,
                action,
                place,
                part.shift,
                unit,
                part.sound.instrument,
            )
        self.chooser.use((p.number for p in parts if p.number != p.request.held), cover.shift)

        asked_for = {part.number for part in parts}
        extras = [number for number in members if number not in asked_for and exactness < 1]
        self._extras.keep(frame, extras, crossing=True)
        if exactness < 1 and moment is not None:
            top = self._rendition(own[-1], moment, moment)
            self._extras.add(frame, extras, cover.unit, top, own[-1].note)

    def _parts(self, notes: list[Note], requests: list[NoteRequest], cover: Cover) -> list[_Part]:
        parts, numbers = [], self._apart(requests, cover.sounds)
        for note, request, number, own in zip(notes, requests, numbers, cover.covered, strict=True):
            if number >= 0:
                sound = self.catalog.sound(number)
                shift = request.pitch - sound.pitch
                parts.append(_Part(note, request, number, sound, own, shift, sound.loudness))
        return parts

    def _take_up_whole(self, unit: int, parts: list[_Part]) -> float:
        """Strands that share a clock, a speed and a gain add up to the recording itself.

        Draws their speeds and gains together, and returns the time at which they are to begin.
        """
        looseness = 1 - self.settings.exactness
        shifts = _drawn_together([part.shift for part in parts], 0.03 + 0.5 * looseness)
        levels = _drawn_together([part.loudness for part in parts], 1.5 + 30 * looseness)
        for part, shift, level in zip(parts, shifts, levels, strict=True):
            part.shift, part.loudness = shift, level
        start = float(self.catalog.corpus.units["start"][unit])
        entering = (part.sound.onset for part in parts if part.request.held < 0)
        onsets = [onset for onset in entering if abs(onset - start) < 0.1]
        return statistics.median_high(onsets) if onsets else start

    def _voice(
        self, frame: int, part: _Part, moment: float | None, share: float
    ) -> tuple[str, float]:
        """Hold, move or start a note's voice. Returns which, and the time in the recording."""
        note, held = part.note, self.held.get(part.note)
        if held and held.number == part.number:
            action, time = "hold", held.origin + held.speed * frame / self.rate
        else:
            time = self._entry(frame, part.sound, part.request, held, moment)
            rendition = self._rendition(part, time, moment)
            if held:
                action, voice, age = "move", held.voice, (frame - held.voice.frame) / self.rate
                self.move(frame, voice, rendition, min(self.settings.crossfade, max(age, 0.015)))
            else:
                struck = part.request.struck or part.sound.decay > 0
                shaped = self.shape(note, rendition, self.envelope_for(part.sound, time, struck))
                action, voice = (
                    "strike" if struck else "slur",
                    self.hold(frame, *shaped, note, share),
                )
            self._builder.sounded(frame, note, part.sound, part.shift)
            speed = 2 ** (part.shift / 12)
            origin = time - speed * frame / self.rate
            held = self.held[note] = Held(
                voice,
                part.request,
                part.number,
                part.sound,
                origin,
                speed,
                held.under if held else None,
            )
        held.voice.share = share
        self.adjust_voice(frame, held.voice, note)
        return action, time

    def _rendition(self, part: _Part, time: float, moment: float | None) -> Rendition:
        """The strands of a whole moment are left as they are, so that they still add up to it."""
        gain = self.gain_for(part.request.dynamic, part.loudness)
        evened = moment is None and not self.chooser.is_steered
        return Rendition(part.sound, time, part.shift, gain, part.request.dynamic, evened)

    def _apart(self, requests: list[NoteRequest], numbers: list[int]) -> list[int]:
        """Two voices in unison get different strands, or they would sound as one with a flange."""
        numbers = list(numbers)
        for n, request in enumerate(requests):
            for _ in range(_UNISON_TRIES if request.held < 0 else 0):
                twins = (
                    m for m, other in enumerate(requests) if m != n and other.key == request.key
                )
                if numbers[n] < 0 or all(numbers[m] != numbers[n] for m in twins):
                    break
                self.chooser.use([numbers[n]])
                numbers[n] = self.chooser.cover([request]).sounds[0]
        return numbers

    def _entry(
        self,
        frame: int,
        sound: Sound,
        request: NoteRequest,
        held: Held | None,
        moment: float | None,
    ) -> float:
        """The time in the recording at which a strand is taken up."""
        latest = max(sound.sustain_start, sound.sustain_end - 0.15)
        if held and request.struck:
            return min(sound.onset + (frame - held.voice.frame) / self.rate, latest)
        if sound.decay > 0:
            near = moment is not None and abs(moment - sound.onset) < 0.005
            return moment if moment is not None and near else sound.onset
        if held or not request.struck:
            earliest = sound.onset if sound.attack < 0.5 and not held else sound.sustain_start
            return min(max(moment or 0.0, earliest), latest)
        if moment is None or (self.settings.exactness == 1 and abs(moment - sound.onset) > 0.03):
            return self.sources.prompt_start(sound)
        return min(moment, latest)


def _drawn_together(values: list[float], limit: float) -> list[float]:
    """Each value moved toward their mean, by no more than `limit`."""
    mean = sum(values) / len(values)
    return [value + min(max(mean - value, -limit), limit) for value in values]
