"""The default player: one strand for each note, from one moment of the recording if it can."""

import statistics
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.mixer.mixer import AmpEnvelope
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.players.base import (
    RAGGED_SECONDS,
    LayerContext,
    Player,
    Voice,
)
from smalti.daemon.engine.players.requests import RequestBuilder
from smalti.daemon.engine.selection.catalog import Sound
from smalti.daemon.engine.selection.chooser import Chooser, Cover
from smalti.daemon.engine.selection.costs import FORBIDDEN, NoteRequest
from smalti.daemon.engine.selection.search import MAX_REQUESTS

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
        self.held: dict[Note, Held] = {}
        self._extras: dict[int, tuple[Voice, Note]] = {}  # a unit's strands that nobody asked for
        self._chord: list[int] = []
        self._chord_began = 0

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        self._builder.end(frame, ended)
        leaving = [(note, self.held.pop(note)) for note in ended if note in self.held]
        slurred = self._answer(frame, started) if started else set()
        for note, held in leaving:
            self._release(frame, held.voice, crossing=note.track in slurred)
        if self._extras and not self.held:
            self._keep_extras(frame, (), crossing=False)

    def follow_notes(self, frame: int) -> None:
        for note, held in self.held.items():
            self.adjust_voice(frame, held.voice, note)
        for voice, note in self._extras.values():
            self.adjust_voice(frame, voice, note)

    def refresh(self, frame: int) -> None:
        self.chooser.refresh()
        self.follow_notes(frame)

    def choose(self, frame: int, notes: Sequence[Note], requests: Sequence[NoteRequest]) -> Cover:
        return self.chooser.cover(requests)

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
        self._keep_extras(frame, extras, crossing=True)
        if extras and moment is not None:
            self._add_extras(frame, extras, own[-1], moment)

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
            gain = self.gain_for(part.request.dynamic, part.loudness)
            source = self.held_source(part.sound, time, part.shift, gain)
            if held:
                action, voice = "move", self._move(frame, held.voice, part, source)
            else:
                action, voice = self._start(frame, part, source, time, share)
            self._builder.sounded(frame, note, part.sound, part.shift)
            speed = 2 ** (part.shift / 12)
            origin = time - speed * frame / self.rate
            held = self.held[note] = Held(
                voice, part.request, part.number, part.sound, origin, speed
            )
        held.voice.share = share
        self.adjust_voice(frame, held.voice, note)
        return action, time

    def _move(self, frame: int, voice: Voice, part: _Part, source: VoiceSource) -> Voice:
        age = (frame - voice.frame) / self.rate
        self.mixer.move(frame, voice.id, source, min(self.settings.crossfade, max(age, 0.015)))
        voice.sound_set = part.sound.sound_set
        return voice

    def _start(
        self, frame: int, part: _Part, source: VoiceSource, time: float, share: float
    ) -> tuple[str, Voice]:
        sound = part.sound
        struck = part.request.struck or sound.decay > 0
        envelope = self._envelope(sound, time, struck)
        voice = self.start_voice(frame, source, envelope, part.note, sound.sound_set, share)
        return "strike" if struck else "slur", voice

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
            return sound.onset
        return min(moment, latest)

    def _envelope(self, sound: Sound, time: float, struck: bool) -> AmpEnvelope:
        if not struck:
            return AmpEnvelope(max(self.settings.attack, _SLUR_SHARE * self.settings.crossfade))
        from_silence = sound.attack >= 0.5 and time < sound.onset + 0.01
        return AmpEnvelope(
            max(self.settings.attack, 0.0 if from_silence else _MID_NOTE_ATTACK_SECONDS)
        )

    def _release(self, frame: int, voice: Voice, crossing: bool) -> None:
        if crossing and self.settings.release <= 3 * self.settings.crossfade:
            self.mixer.release(frame, voice.id, _SLUR_SHARE * self.settings.crossfade, Curve.POWER)
        else:
            self.mixer.release(frame, voice.id, self.settings.release)

    def _keep_extras(self, frame: int, numbers: Sequence[int], crossing: bool) -> None:
        for number in self._extras.keys() - set(numbers):
            self._release(frame, self._extras.pop(number)[0], crossing)

    def _add_extras(self, frame: int, numbers: list[int], top: _Part, time: float) -> None:
        """The rest of a unit, at the speed and gain of its top note."""
        share, gain = 1 - self.settings.exactness, self.gain_for(top.request.dynamic, top.loudness)
        for number in numbers:
            sound = self.catalog.sound(number)
            if number not in self._extras and sound.clip >= 0:
                entry = min(time, max(sound.sustain_start, sound.sustain_end - 0.15))
                source = self.held_source(sound, entry, top.shift, gain)
                envelope = self._envelope(sound, entry, struck=True)
                voice = self.start_voice(frame, source, envelope, top.note, sound.sound_set, share)
                self._extras[number] = voice, top.note


def _drawn_together(values: list[float], limit: float) -> list[float]:
    """Each value moved toward their mean, by no more than `limit`."""
    mean = sum(values) / len(values)
    return [value + min(max(mean - value, -limit), limit) for value in values]
