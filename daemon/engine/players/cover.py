"""The default player: one strand for each note, from one moment of the recording if it can."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from smalti.daemon.engine.midi.keys import Note
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.players.base import (
    RAGGED_SECONDS,
    LayerContext,
    Player,
    Voice,
    dynamic_of,
)
from smalti.daemon.engine.players.phrasing import Phrasing
from smalti.daemon.engine.selection.catalog import BRIGHTNESS, NO_KEY, Sound
from smalti.daemon.engine.selection.chooser import Chooser, Cover, NoteRequest
from smalti.daemon.engine.selection.costs import FORBIDDEN
from smalti.daemon.engine.selection.search import MAX_REQUESTS

MOVE_COST = 0.6
_YOUNG_MOVE_COST = 0.05
_HAMMER_SECONDS = 0.025  # after this, a struck string cannot be swapped for another unheard
_SLUR_SHARE = 0.4  # of the layer's cross-fade
_MID_NOTE_RISE = 0.012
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


class CoverPlayer(Player):
    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self.chooser = Chooser(context.catalog, context.settings, context.rng)
        self.phrasing = Phrasing(self.rate)
        self.held: dict[Note, Held] = {}
        self._extras: dict[int, tuple[Voice, Note]] = {}  # a unit's strands that nobody asked for
        self._chord: list[int] = []
        self._chord_began = 0

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        self.phrasing.end(frame, ended)
        leaving = [self.held.pop(note) for note in ended if note in self.held]
        slurred = self._answer(frame, started) if started else False
        for held in leaving:
            self._release(frame, held.voice, slurred)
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

    def request_for(self, frame: int, note: Note) -> NoteRequest:
        """What a new note asks for. It enters the history of what was played."""
        pitch = self.pitch_of(note)
        key = min(max(round(pitch), 0), NO_KEY - 1)
        slurred, colour = self.phrasing.lead_in(frame, note)
        place = self.chooser.hear(key, frame / self.rate)
        return NoteRequest(key, pitch, dynamic_of(note), not slurred, 0.0, colour, place)

    def choose(self, frame: int, notes: Sequence[Note], requests: Sequence[NoteRequest]) -> Cover:
        return self.chooser.cover(requests)

    def _answer(self, frame: int, started: Sequence[Note]) -> bool:
        """Cover the new notes together with the keys still down. Returns whether any is slurred."""
        if frame - self._chord_began > RAGGED_SECONDS * self.rate:
            self.chooser.hear_chord(self._chord)
            self._chord_began = frame
        new = sorted(started, key=lambda note: note.pitch)
        requests = {note: self.request_for(frame, note) for note in new}
        slurred = not all(request.struck for request in requests.values())
        while new:
            batch, new = new[:MAX_REQUESTS], new[MAX_REQUESTS:]
            for note, held in reversed(self.held.items()):
                if note.down and len(batch) < MAX_REQUESTS:
                    batch.append(note)
                    requests[note] = self._holding(frame, held)
            batch.sort(key=lambda note: requests[note].pitch)
            chord = [requests[note] for note in batch]
            self._sound(frame, batch, chord, self.choose(frame, batch, chord))
            self._chord = [request.key for request in chord]
        return slurred

    def _holding(self, frame: int, held: Held) -> NoteRequest:
        age = (frame - held.voice.frame) / self.rate
        cost = _YOUNG_MOVE_COST if age < RAGGED_SECONDS else MOVE_COST
        cost *= self.settings.weights.hold
        if held.sound.decay > 0 and age > _HAMMER_SECONDS:
            cost = FORBIDDEN
        struck = held.request.struck and age < RAGGED_SECONDS
        return held.request._replace(struck=struck, held=held.number, move_cost=cost)

    def _sound(
        self, frame: int, notes: list[Note], requests: list[NoteRequest], cover: Cover
    ) -> None:
        numbers = self._apart(requests, cover.sounds)
        sounds = {n: self.catalog.sound(number) for n, number in enumerate(numbers) if number >= 0}
        shifts = {n: requests[n].pitch - sound.pitch for n, sound in sounds.items()}
        levels = {n: sound.loudness for n, sound in sounds.items()}
        own = [n for n in sounds if cover.covered[n]]
        members = self.catalog.corpus.notes_of(cover.unit).tolist() if own else []
        exactness = self.settings.exactness
        moment = None
        if own and (len(own) == len(members) or exactness < 1):
            # Strands that share a clock, a speed and a gain add up to the recording itself.
            _draw_together(shifts, own, 0.03 + 0.5 * (1 - exactness))
            _draw_together(levels, own, 1.5 + 30 * (1 - exactness))
            moment = self._moment(cover.unit, [sounds[n] for n in own if requests[n].held < 0])

        chord = tuple(request.pitch for request in requests)
        for n, sound in sounds.items():
            note, request, held = notes[n], requests[n], self.held.get(notes[n])
            share = 1.0 if n in own or not own else exactness**0.5
            gain = self.gain_for(request.dynamic, levels[n])
            if held and held.number == numbers[n]:
                action, time = "hold", held.origin + held.speed * frame / self.rate
            else:
                time = self._entry(frame, sound, request, held, moment if n in own else None)
                source = self.held_source(sound, time, shifts[n], gain)
                if held:
                    action, voice = "move", held.voice
                    self.mixer.move(frame, voice.id, source, self._move_seconds(frame, voice))
                    voice.sound_set = sound.sound_set
                else:
                    struck = request.struck or sound.decay > 0
                    action, rise = "strike" if struck else "slur", self._rise(sound, time, struck)
                    voice = self.start_voice(frame, note, source, sound.sound_set, rise, share)
                    self.phrasing.begin(frame, note, sound.descriptors[BRIGHTNESS] + shifts[n] / 12)
                speed = 2 ** (shifts[n] / 12)
                origin = time - speed * frame / self.rate
                held = self.held[note] = Held(voice, request, numbers[n], sound, origin, speed)
            held.voice.share = share
            self.adjust_voice(frame, held.voice, note)
            unit = cover.unit if n in own else -1
            self.report(
                frame, chord, request.pitch, action, (sound.recording, time), shifts[n], unit
            )
        self.chooser.use(
            (numbers[n] for n in sounds if numbers[n] != requests[n].held), cover.shift
        )

        extras = [number for number in members if number not in numbers] if exactness < 1 else []
        self._keep_extras(frame, extras, crossing=True)
        if extras and moment is not None:
            gain = self.gain_for(requests[own[-1]].dynamic, levels[own[-1]])
            self._add_extras(frame, extras, notes[own[-1]], moment, shifts[own[-1]], gain)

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

    def _moment(self, unit: int, entering: list[Sound]) -> float:
        """Where in the recording a whole unit is taken up."""
        start = float(self.catalog.corpus.units["start"][unit])
        onsets = [sound.onset for sound in entering if abs(sound.onset - start) < 0.1]
        return statistics.median_high(onsets) if onsets else start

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

    def _rise(self, sound: Sound, time: float, struck: bool) -> float:
        if not struck:
            return max(self.settings.attack, _SLUR_SHARE * self.settings.crossfade)
        from_silence = sound.attack >= 0.5 and time < sound.onset + 0.01
        return max(self.settings.attack, 0.0 if from_silence else _MID_NOTE_RISE)

    def _move_seconds(self, frame: int, voice: Voice) -> float:
        age = (frame - voice.frame) / self.rate
        return min(self.settings.crossfade, max(age, 0.015))

    def _release(self, frame: int, voice: Voice, crossing: bool) -> None:
        if crossing and self.settings.release <= 3 * self.settings.crossfade:
            self.mixer.release(frame, voice.id, _SLUR_SHARE * self.settings.crossfade, Curve.POWER)
        else:
            self.mixer.release(frame, voice.id, self.settings.release)

    def _keep_extras(self, frame: int, numbers: Sequence[int], crossing: bool) -> None:
        for number in self._extras.keys() - set(numbers):
            self._release(frame, self._extras.pop(number)[0], crossing)

    def _add_extras(
        self, frame: int, numbers: list[int], note: Note, time: float, shift: float, gain: float
    ) -> None:
        share = 1 - self.settings.exactness
        for number in numbers:
            sound = self.catalog.sound(number)
            if number not in self._extras and sound.clip >= 0:
                entry = min(time, max(sound.sustain_start, sound.sustain_end - 0.15))
                source = self.held_source(sound, entry, shift, gain)
                rise = self._rise(sound, entry, struck=True)
                voice = self.start_voice(frame, note, source, sound.sound_set, rise, share)
                self._extras[number] = voice, note


def _draw_together(values: dict[int, float], chosen: list[int], most: float) -> None:
    """Move each chosen value toward their mean, by no more than `most`."""
    mean = sum(values[n] for n in chosen) / len(chosen)
    for n in chosen:
        values[n] += min(max(mean - values[n], -most), most)
