"""A layer at work: the notes that it takes, its strip of the mixer, and its player."""

import math
from collections.abc import Sequence

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.drums import Drums
from smalti.daemon.engine.midi.channel import balance
from smalti.daemon.engine.midi.events import DRUM_PART, Note
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.mixer.reverb import even_send
from smalti.daemon.engine.planning.memory import RAGGED_SECONDS
from smalti.daemon.engine.players.base import Player, fader_gain
from smalti.daemon.engine.players.kit import KitPlayer
from smalti.presets.schema import Preset

_SWELL_TICK_SECONDS = 0.01
_SAME_LINE_SEMITONES = 7
_KIT_METHODS = ("cover", "lead", "hits")  # the others take a kit's sounds as material


class Layer:
    def __init__(self, preset: Preset, player: Player, drums: Drums) -> None:
        self.player, self.settings, self._preset = player, player.settings, preset
        self._drums, self._kit = drums, KitPlayer(player.context) if player.catalog.drums else None
        self.heard: set[Note] = set()
        self._taken: set[Note] = set()
        self._fallback_due = self._swell_due = FOREVER
        self._woke: int | None = None
        self._swell_began = 0

    @property
    def due(self) -> int:
        return min(self.player.due, self._fallback_due, self._swell_due)

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        # Switches go first, since a sequencer puts them at the very time of their notes.
        started = [note for note in started if not self._switches(note) and self._hears(note)]
        if self._kit:
            started = [note for note in started if not self._strikes(frame, self._kit, note)]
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
        if self._kit:
            self._kit.refresh(frame)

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
        if note.is_drum and self._drums is not Drums.PLAYS:
            is_pitched = self._drums is Drums.UNAWARE and note.part != DRUM_PART
            if not is_pitched:
                return self._drums is Drums.TAKES_ALL
        return (
            self._has_channel(note)
            and settings.low_key <= note.key <= settings.high_key
            and settings.low_velocity <= note.velocity <= settings.high_velocity
        )

    def _has_channel(self, note: Note) -> bool:
        return not self.settings.channels or note.channel + 1 in self.settings.channels

    def _switches(self, note: Note) -> bool:
        context = self.player.context
        if not context.articulations.is_switch(note.key) or not self._has_channel(note):
            return False
        return context.articulations.switch(
            note, self._instrument_for(note, context.chosen_for(note))
        )

    def _instrument_for(self, note: Note, chosen: int) -> int:
        """A drum goes to the first kit, unless its layer was given this channel for another."""
        catalog = self.player.catalog
        is_free = self._drums is Drums.TAKES_ALL or not self.settings.instrument
        if note.is_drum and is_free and chosen not in catalog.drums and catalog.drums:
            return catalog.usual_kit
        return (
            catalog.usual_kit
            if chosen == ANY_INSTRUMENT and catalog.drums and catalog.mostly_unpitched
            else chosen
        )

    def _strikes(self, frame: int, kit: KitPlayer, note: Note) -> bool:
        """Play a note if it is for a kit. Returns whether the layer's own player is to leave it."""
        context = self.player.context
        chosen = context.chosen_for(note)
        instrument = context.articulations.instrument_for(note, self._instrument_for(note, chosen))
        if instrument not in self.player.catalog.drums or not (
            note.is_drum or self.settings.method in _KIT_METHODS
        ):
            return False
        return kit.strike(frame, note, instrument) or note.is_drum or chosen != ANY_INSTRUMENT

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
