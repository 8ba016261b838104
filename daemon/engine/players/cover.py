"""The default player: one strand for each note, from one moment of the recording if it can.

The compiled planner chooses the sounds and starts the voices. This looks after them from then on.
"""

import math
from collections.abc import Hashable, Iterable, Sequence

from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.mixer.sending import Adjustment
from smalti.daemon.engine.planning.memory import MAX_NEW_NOTES, Action, Part
from smalti.daemon.engine.planning.sources import Rendition, gain_for
from smalti.daemon.engine.planning.voices import SLUR_SHARE
from smalti.daemon.engine.players.base import LayerContext, Player, Voice
from smalti.daemon.engine.players.extras import Extras
from smalti.daemon.engine.players.planning import Foresight, Planning
from smalti.daemon.engine.players.shots import Chokes
from smalti.daemon.engine.players.tails import Tails
from smalti.dsp.levels import SILENCE_DB, decibels

_ACTION_NAMES = [action.name.lower() for action in Action]


class CoverPlayer(Player):
    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self.planning = Planning(context)
        self.notes: dict[int, Note] = {}  # by serial, as are the next two
        self._voices: dict[int, Voice] = {}
        self._under: dict[int, Voice] = {}  # the same key's louder note, which the pedal holds
        self._tails, self._extras, self._chokes = Tails(self), Extras(self), Chokes(self)

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        self.planning.end(frame, ended)
        leaving = [(note, self._take_voices(note)) for note in ended]
        slurred = self._answer(frame, started)
        for note, voices in leaving:
            for voice in self._not_left_ringing(frame, note, voices):
                self.let_go(frame, voice, note, crossing=note.track in slurred)
        if not self._voices:
            self._extras.keep(frame, (), crossing=False)
        self._tails.mask(frame, started)

    def follow_notes(self, frame: int) -> None:
        for serial, voice in self._voices.items():
            self.adjust_voice(frame, voice, self.notes[serial])
        self._extras.follow_notes(frame)
        self._tails.follow_pedals(frame)

    def rest(self, frame: int) -> None:
        self._tails.damp_all(frame)

    def refresh(self, frame: int) -> None:
        self.planning.refresh()
        super().refresh(frame)

    def foresee(self, notes: Sequence[Note]) -> dict[Note, Foresight]:
        """Live, nothing is known of how a note will end."""
        return {}

    def sound_chords(self, frame: int) -> Iterable[list[Part]]:
        return self.planning.chords(frame)

    def let_go(self, frame: int, voice: Voice, note: Note, crossing: bool) -> None:
        if crossing and self.settings.release <= 3 * self.settings.crossfade:
            self._tails.cross(frame, voice, note, SLUR_SHARE * self.settings.crossfade, Curve.POWER)
        elif note.restruck_by:
            self.mixer.release(frame, voice.id, self.settings.release)
        else:
            self._tails.release(frame, voice, note)

    def _answer(self, frame: int, started: Sequence[Note]) -> set[Hashable]:
        """Sound the new notes. Returns the tracks that slur."""
        waiting, slurred = sorted(started, key=lambda note: note.pitch), set()
        while waiting:
            new, waiting = waiting[:MAX_NEW_NOTES], waiting[MAX_NEW_NOTES:]
            self.notes.update((note.serial, note) for note in new)
            struck = self.planning.add(frame, new, self.foresee(new))
            slurred |= {
                note.track for note, is_struck in zip(new, struck, strict=True) if not is_struck
            }
            self.planning.give_players(frame)
            for parts in self.sound_chords(frame):
                self._take_over(frame, parts)
        return slurred

    def _take_over(self, frame: int, parts: list[Part]) -> None:
        """Keep the voices of a chord that has been sounded, and tell of them."""
        chord, unit = tuple(part.pitch for part in parts), self.planning.unit
        parts = [part for part in parts if part.sound >= 0]
        for part in parts:
            note, sound = self.notes[part.serial], self.catalog.sound(part.sound)
            rendition = Rendition(
                sound, part.time, part.shift, part.gain, part.dynamic, part.evened, part.in_full
            )
            if voice := self._voices.get(part.serial):
                if part.action == Action.MOVE:
                    voice.rendition, voice.sound_set = rendition, sound.sound_set
                voice.share = part.share
                self.adjust_voice(frame, voice, note)
            else:
                adjustment = Adjustment(part.share * self.set_gains[sound.sound_set])
                voice = Voice(
                    part.voice,
                    frame,
                    part.pitch,
                    sound.sound_set,
                    part.share,
                    adjustment,
                    rendition,
                )
                self._voices[part.serial] = voice
                if choke := self.catalog.chokes.get(part.sound):
                    self._chokes.follow(frame, voice, sound.instrument, choke)
                if note.pressure:
                    self.adjust_voice(frame, voice, note)
            place, own_unit = (sound.recording, part.time), unit if part.in_unit else -1
            self.report(
                frame,
                chord,
                part.pitch,
                _ACTION_NAMES[part.action],
                place,
                part.shift,
                own_unit,
                sound.instrument,
            )
        self._add_extras(frame, unit, parts)

    def _add_extras(self, frame: int, unit: int, parts: list[Part]) -> None:
        """Short of full exactness, a unit brings the strands that nobody asked for."""
        if self.settings.exactness == 1 or math.isnan(moment := self.planning.moment):
            self._extras.keep(frame, (), crossing=True)
            return
        asked_for, top = (
            {part.sound for part in parts},
            [part for part in parts if part.in_unit][-1],
        )
        extras = [n for n in self.catalog.corpus.notes_of(unit).tolist() if n not in asked_for]
        self._extras.keep(frame, extras, crossing=True)
        gain = gain_for(self.playback, top.dynamic, top.loudness)
        rendition = Rendition(
            self.catalog.sound(top.sound), moment, top.shift, gain, top.dynamic, evened=0.0
        )
        self._extras.add(frame, extras, unit, rendition, self.notes[top.serial])

    def _take_voices(self, note: Note) -> list[Voice]:
        self.notes.pop(note.serial, None)
        voices = (self._voices.pop(note.serial, None), self._under.pop(note.serial, None))
        return [voice for voice in voices if voice]

    def _not_left_ringing(self, frame: int, note: Note, voices: list[Voice]) -> list[Voice]:
        """Under the pedal, a soft repeat does not end a loud note. Returns the voices to end."""
        repeat = note.restruck_by.serial if note.restruck_by else -1
        if repeat not in self._voices or not voices:
            return voices
        loudest = max(voices, key=lambda voice: self._level(frame, voice))
        if self._level(frame, loudest) < self._level(frame, self._voices[repeat]) + 1:
            return voices
        self._under[repeat] = loudest
        return [voice for voice in voices if voice is not loudest]

    def _level(self, frame: int, voice: Voice) -> float:
        """About where a voice is by now, in dB."""
        if (own := voice.rendition) is None:
            return SILENCE_DB
        fallen = own.sound.decay * (frame - voice.frame) / self.rate
        return float(decibels(own.gain)) + own.sound.loudness - fallen
