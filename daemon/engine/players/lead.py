"""A monophonic lead. Between keys that overlap it plays a transition that the soloist played."""

from collections.abc import Sequence

import numpy as np

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.corpus.solo import solo_of, transitions
from smalti.daemon.engine.midi.channel import effort_tilt
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.mixer.sending import Adjustment, AmpEnvelope
from smalti.daemon.engine.planning.sources import Rendition, gain_for, prompt_start, speed_for
from smalti.daemon.engine.players.base import LayerContext, Player, Voice, dynamic_of
from smalti.daemon.engine.players.planning import Planning
from smalti.daemon.engine.players.tails import Tails
from smalti.daemon.engine.selection.catalog import Sound
from smalti.daemon.engine.selection.costs import NoteRequest

_LEAST_LEGATO = 0.7  # a transition that dips further sounds tongued under overlapping keys
_LEAD_SECONDS = 0.02  # of the note before that a transition brings, and so its delay
_SLUR_SECONDS = 0.03
_CUT_SECONDS = 0.015
_CHORD_SECONDS = 0.03  # a key this soon after a struck one takes over its attack
_BREATH_CURVE = 1.3
_MAX_SHIFT = 5.0  # semitones; further off, a plain cross-fade to a nearer note sounds better
_SHORTLIST, _SCATTER = 3, 0.5  # the best few take turns, so that a trill does not repeat one sound

# The costs of a transition, beside 1 for having no legato at all.
_SHIFT = 0.15  # for each semitone
_LEVEL_STEP = 0.05  # for each dB between its notes
_SHORT = 0.05  # over the seconds of sustain that it leads to


class LeadPlayer(Player):
    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self._planning = Planning(context)
        self._chooser = self._planning.chooser
        self._tails = Tails(self)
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
        self._planning.end(frame, ended)
        self._notes = [note for note in self._notes if note not in ended]
        self._notes += sorted(started, key=lambda note: note.pitch)
        if not started and self._sounding and self._sounding[1] in self._notes:
            return
        if started or any(note.down for note in self._notes):
            self._sound(frame, next(n for n in reversed(self._notes) if n.down or n in started))
        elif self._sounding:
            self._tails.release(frame, *self._sounding)
            self._sounding = None

    def adjustment_for(self, voice: Voice, note: Note | None) -> Adjustment:
        """A breath controller sets the level and the colour, as it would a wind instrument's."""
        gain, ratio, tilt = super().adjustment_for(voice, note)
        breath = note.controls.breath() if note else 127
        return Adjustment(gain * (breath / 127) ** _BREATH_CURVE, ratio, tilt + effort_tilt(breath))

    def rest(self, frame: int) -> None:
        self._tails.damp_all(frame)

    def follow_notes(self, frame: int) -> None:
        self._tails.follow_pedals(frame)
        if self._sounding:
            self.adjust_voice(frame, *self._sounding)

    def refresh(self, frame: int) -> None:
        self._planning.refresh()
        super().refresh(frame)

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
        glides = bool(note.glide[0]) and note.frame == frame
        if interval and not glides and (found := self._transition(interval, request)):
            sound, action, fade = found, "transition", _LEAD_SECONDS
            time = sound.onset - _LEAD_SECONDS * speed_for(
                self.playback, sound.clip, pitch - sound.pitch
            )
        elif found := self._single(request):
            sound, action, fade, time = found, "slur", _SLUR_SECONDS, found.sustain_start
            if not interval or sound.decay > 0:
                action, time = "strike", prompt_start(self.playback, sound)
                is_cut = sound.attack < 0.5 or time > sound.onset
                fade = max(self.settings.attack, _CUT_SECONDS * is_cut)
        else:
            self._stop(frame, _CUT_SECONDS)
            return
        shift = pitch - sound.pitch
        gain, evened = (
            gain_for(self.playback, dynamic_of(note), sound.loudness),
            not self._chooser.is_steered,
        )
        rendition = Rendition(sound, time, shift, gain, dynamic_of(note), evened)
        self._tails.mask(frame, [note])
        # A voice belongs to its channel, and under MPE each note has its own.
        if (
            action != "strike"
            and not glides
            and voice
            and before.strip == note.strip
            and not note.controls.manager
        ):
            self.move(frame, voice, rendition, fade)
            voice.pitch = pitch
        else:
            self._stop(frame, max(fade, _CUT_SECONDS) if action != "strike" else _CUT_SECONDS)
            voice = self.hold(frame, rendition, AmpEnvelope(fade), note)
        self._sounding = voice, note
        self._planning.sounded(frame, note, sound, shift)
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
        self._planning.add(frame, [note], {})
        self._planning.give_players(frame)
        return self._planning.request_of(note)._replace(struck=struck)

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
            release_end=0.0,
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

    def _stop(self, frame: int, seconds: float) -> None:
        if self._sounding:
            self.mixer.release(frame, self._sounding[0].id, seconds, Curve.POWER)
        self._sounding = None
