"""A monophonic lead. Between keys that overlap it plays a transition that the soloist played."""

from collections.abc import Sequence

import numpy as np

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.corpus.solo import solo_of, transitions
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.mixer.mixer import AmpEnvelope
from smalti.daemon.engine.players.base import LayerContext, Player, Voice, dynamic_of
from smalti.daemon.engine.players.requests import RequestBuilder
from smalti.daemon.engine.selection.catalog import Sound
from smalti.daemon.engine.selection.chooser import Chooser
from smalti.daemon.engine.selection.costs import NoteRequest

_LEAST_LEGATO = 0.7  # a transition that dips further sounds tongued under overlapping keys
_LEAD_SECONDS = 0.02  # of the note before that a transition brings, and so its delay
_SLUR_SECONDS = 0.03
_CUT_SECONDS = 0.015
_CHORD_SECONDS = 0.03  # a key this soon after a struck one takes over its attack
_MAX_SHIFT = 5.0  # semitones; further off, a plain cross-fade to a nearer note sounds better
_SHORTLIST, _SCATTER = 3, 0.5  # the best few take turns, so that a trill does not repeat one sound

# The costs of a transition, beside 1 for having no legato at all.
_SHIFT = 0.15  # for each semitone
_LEVEL_STEP = 0.05  # for each dB between its notes
_SHORT = 0.05  # over the seconds of sustain that it leads to


class LeadPlayer(Player):
    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self._chooser = Chooser(context.catalog, context.settings, context.rng)
        self._builder = RequestBuilder(context, self._chooser)
        self._solo = solo = solo_of(context.catalog.corpus)
        self._intervals = np.where(solo["legato_left"] >= _LEAST_LEGATO, transitions(solo), np.nan)
        self._sets = context.catalog.sounds["sound_set"][solo["note"]]
        self._players = context.catalog.sounds["instrument"][solo["note"]]
        self._costs = (
            (1 - solo["legato_left"])
            + _LEVEL_STEP * abs(np.roll(solo["sustain_end_energy"], 1) - solo["energy"])
            + _SHORT / (solo["sustain_end"] - solo["sustain_start"] + 0.02)
        )
        self._notes: list[Note] = []  # oldest first
        self._sounding: tuple[Voice, Note] | None = None

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        self._builder.end(frame, ended)
        self._notes = [note for note in self._notes if note not in ended]
        self._notes += sorted(started, key=lambda note: note.pitch)
        if not started and self._sounding and self._sounding[1] in self._notes:
            return
        if started or any(note.down for note in self._notes):
            self._sound(frame, next(n for n in reversed(self._notes) if n.down or n in started))
        elif self._sounding:
            self._stop(frame, self.settings.release, Curve.NATURAL)

    def follow_notes(self, frame: int) -> None:
        if self._sounding:
            self.adjust_voice(frame, *self._sounding)

    def refresh(self, frame: int) -> None:
        self._chooser.refresh()
        self.follow_notes(frame)

    def _sound(self, frame: int, note: Note) -> None:
        pitch, interval = self.pitch_of(note), 0
        voice, before = self._sounding or (None, note)
        if (
            voice
            and frame - voice.frame > _CHORD_SECONDS * self.rate
            and before.track == note.track
        ):
            interval = round(pitch - self.pitch_of(before))
        request = self._request(frame, note, struck=not interval)
        if interval and (found := self._transition(interval, request)):
            sound, action, fade = found, "transition", _LEAD_SECONDS
            time = sound.onset - _LEAD_SECONDS * self.speed_for(sound, pitch - sound.pitch)
        elif found := self._single(request):
            sound, action, fade, time = found, "slur", _SLUR_SECONDS, found.sustain_start
            if not interval or sound.decay > 0:
                action, time = "strike", sound.onset
                fade = max(self.settings.attack, _CUT_SECONDS * (sound.attack < 0.5))
        else:
            self._stop(frame, _CUT_SECONDS)
            return
        shift = pitch - sound.pitch
        source = self.held_source(
            sound, time, shift, self.gain_for(dynamic_of(note), sound.loudness)
        )
        # A voice belongs to its channel, and under MPE each note has its own.
        if action != "strike" and self._sounding and self._sounding[1].channel == note.channel:
            voice = self._sounding[0]
            self.mixer.move(frame, voice.id, source, fade)
            voice.pitch, voice.sound_set = pitch, sound.sound_set
        else:
            self._stop(frame, max(fade, _CUT_SECONDS) if action != "strike" else _CUT_SECONDS)
            voice = self.start_voice(frame, source, AmpEnvelope(fade), note, sound.sound_set)
        self._sounding = voice, note
        self._builder.sounded(frame, note, sound, shift)
        self.follow_notes(frame)
        self.report(
            frame,
            (pitch,),
            pitch,
            action,
            (sound.recording, time),
            shift,
            instrument=sound.instrument,
        )

    def _request(self, frame: int, note: Note, struck: bool) -> NoteRequest:
        requests = {note: self._builder.request(frame, note, self.pitch_of(note))}
        self._builder.give_players(frame, requests)
        return requests[note]._replace(struck=struck)

    def _transition(self, interval: int, request: NoteRequest) -> Sound | None:
        """A note that was slurred to by this interval, in the recording and not as a strand."""
        rows = np.flatnonzero(self._intervals == interval)
        shifts = abs(self._solo["pitch"][rows] - request.pitch)
        allowed = shifts <= min(_MAX_SHIFT, self.settings.max_transposition)
        allowed &= self._chooser.sets_on[self._sets[rows]]
        if (player := max(request.instrument, request.player)) != ANY_INSTRUMENT:
            allowed &= self._players[rows] == player
        costs = self._costs[rows] + _SHIFT * self.settings.weights.shift * shifts
        rows = rows[allowed][np.argsort(costs[allowed])[:_SHORTLIST]]
        numbers = self._solo["note"][rows]
        number = self._chooser.nearest(None, _SCATTER, among=numbers) if len(rows) else -1
        if number < 0 or self.catalog.sounds["decay"][number] > 0:
            return None
        self._chooser.use([number])
        row = self._solo[rows[numbers == number][0]]
        return self.catalog.sound(number)._replace(
            clip=int(self.catalog.corpus.recording_clips[row["recording"]]),
            loudness=float(row["energy"]),
            **{
                name: row[name].item()
                for name in ("pitch", "onset", "sustain_start", "sustain_end")
            },
        )

    def _single(self, request: NoteRequest) -> Sound | None:
        """A note as the default player would choose it."""
        number = self._chooser.cover([request]).sounds[0]
        if number < 0:
            return None
        self._chooser.use([number])
        return self.catalog.sound(number)

    def _stop(self, frame: int, seconds: float, curve: Curve = Curve.POWER) -> None:
        if self._sounding:
            self.mixer.release(frame, self._sounding[0].id, seconds, curve)
        self._sounding = None
