"""A layer at work: the notes that it takes, its strip of the mixer, and its player."""

import math
from collections.abc import Sequence

from smalti.daemon.engine.midi.channel import balance
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.mixer.reverb import even_send
from smalti.daemon.engine.planning.memory import RAGGED_SECONDS
from smalti.daemon.engine.players.base import Player, fader_gain
from smalti.presets.schema import Preset

_SWELL_TICK_SECONDS = 0.01
_SAME_LINE_SEMITONES = 7


class Layer:
    def __init__(self, preset: Preset, player: Player) -> None:
        self.player, self.settings, self._preset = player, player.settings, preset
        self.heard: set[Note] = set()
        self._taken: set[Note] = set()
        self._fallback_due = self._swell_due = FOREVER
        self._woke: int | None = None
        self._swell_began = 0

    @property
    def due(self) -> int:
        return min(self.player.due, self._fallback_due, self._swell_due)

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        started = [note for note in started if self._hears(note)]
        self.heard.update(started)
        self.heard.difference_update(ended)
        ended = [note for note in ended if note in self._taken]
        if self.settings.notes != "all":
            if started:
                started, displaced = self._outermost(started)
                ended += [note for note in displaced if note not in ended]
            elif ended:  # the other keys may be on their way up
                self._fallback_due = frame + round(RAGGED_SECONDS * self.player.rate)
        self._pass_on(frame, started, ended)

    def tick(self, frame: int) -> None:
        if self._swell_due <= frame:
            self._set_strip(frame)
        if self._fallback_due <= frame:
            self._pass_on(frame, *self._outermost())
        if self.player.due <= frame:
            self.player.tick(frame)

    def refresh(self, frame: int) -> None:
        self._set_strip(frame)
        self.player.refresh(frame)

    def wake(self, frame: int) -> None:
        self._woke = self._swell_began = frame
        self._set_strip(frame)
        self.player.wake(frame)

    def rest(self, frame: int) -> None:
        """Its preset was left. Notes that it holds ring on."""
        self._woke = None
        self.player.rest(frame)

    def _hears(self, note: Note) -> bool:
        settings = self.settings
        return (
            (not settings.channels or note.channel + 1 in settings.channels)
            and settings.low_key <= note.key <= settings.high_key
            and settings.low_velocity <= note.velocity <= settings.high_velocity
        )

    def _outermost(self, started: Sequence[Note] = ()) -> tuple[list[Note], list[Note]]:
        """The note to begin and those to end, so that only the top or the bass sounds."""
        self._fallback_due = FOREVER
        sign = -1 if self.settings.notes == "bass" else 1
        down = [note for note in self.heard if note.down or note in started]
        chosen = max(down, key=lambda note: (sign * note.pitch, note.serial), default=None)
        # A note under the pedal gives way to its line's next, but not to the chords beside it.
        for note in self._taken & self.heard:
            if chosen is None or sign * (note.pitch - chosen.pitch) > _SAME_LINE_SEMITONES:
                chosen = note
        others = sorted(self._taken - {chosen}, key=lambda note: note.serial)
        return [chosen] if chosen and chosen not in self._taken else [], others

    def _pass_on(self, frame: int, started: list[Note], ended: list[Note]) -> None:
        if started or ended:
            self._taken.update(started)
            self._taken.difference_update(ended)
            self.player.play(frame, started, ended)

    def _set_strip(self, frame: int) -> None:
        settings, preset, context = self.settings, self._preset, self.player.context
        gain = fader_gain(settings.gain_db) * fader_gain(preset.gain_db)
        self._swell_due = FOREVER
        if settings.swell:
            turns = (frame - self._swell_began) / self.player.rate / settings.swell
            gain *= abs(math.cos(math.pi * (min(turns, 1e9) + settings.swell_phase)))
            if self._woke is not None or self.heard:
                self._swell_due = frame + round(_SWELL_TICK_SECONDS * self.player.rate)
        left, right = balance(settings.pan)
        dry = gain * math.sqrt(1 - preset.reverb.mix)
        wet = gain * math.sqrt(preset.reverb.mix) * even_send(preset.reverb.seconds)
        context.mixer.set_strip(
            frame, context.strip, (dry * left, dry * right, wet), 1, settings.vibrato
        )
