"""Sound with no pitch, laid across the keyboard from dark to bright."""

from collections.abc import Sequence

import numpy as np

from smalti.base.arrays import Array
from smalti.corpus.tables import Hold
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.sending import AmpEnvelope
from smalti.daemon.engine.planning.sources import gain_for, speed_for
from smalti.daemon.engine.players.base import LayerContext, Player, Voice, dynamic_of
from smalti.daemon.engine.selection.catalog import BRIGHTNESS
from smalti.daemon.engine.selection.chooser import Chooser

_LOWEST, _KEYS = 36, 61  # a five-octave keyboard spans the whole corpus
_TAIL_SECONDS = 0.02
_SCATTER = 0.5


class HitPlayer(Player):
    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self._chooser = Chooser(context.catalog, context.settings, context.rng)
        self._ranked: dict[int, Array] = {}  # by instrument: its sounds from dark to bright
        self._voices: dict[Note, Voice] = {}

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        for note in ended:
            if voice := self._voices.pop(note, None):
                self.mixer.release(frame, voice.id, self.settings.release)
        for note in started:
            if (number := self._choose(note.key, self.context.instrument_for(note))) >= 0:
                self._strike(frame, note, number)

    def follow_notes(self, frame: int) -> None:
        for note, voice in self._voices.items():
            self.adjust_voice(frame, voice, note)

    def refresh(self, frame: int) -> None:
        self._chooser.refresh()
        super().refresh(frame)

    def _choose(self, key: int, instrument: int) -> int:
        """From the key's own share of the sounds, or further afield if none there is allowed."""
        if instrument not in self._ranked:
            own = self.catalog.sounds_of(instrument)
            own = own[self.catalog.sounds["moved"][own] == 0]
            brightness = self.catalog.sounds["descriptors"][own, BRIGHTNESS]
            self._ranked[instrument] = own[np.argsort(brightness, kind="stable")]
        ranked = self._ranked[instrument]
        count, number = len(ranked), -1
        first = min(max(key - _LOWEST, 0), _KEYS - 1) * count // _KEYS
        stop, margin = first + max(count // _KEYS, 1), 0
        while number < 0 and margin < 4 * count:
            among = ranked[max(first - margin, 0) : stop + margin]
            number, margin = self._chooser.nearest(None, _SCATTER, among=among), 4 * margin + 1
        return number

    def _strike(self, frame: int, note: Note, number: int) -> None:
        self._chooser.use([number])
        sound, settings = self.catalog.sound(number), self.settings
        speed = speed_for(self.playback, sound.clip, settings.transpose)
        gain = gain_for(self.playback, dynamic_of(note), sound.loudness)
        source = self.clips.source(sound.clip, sound.onset, speed, gain)
        seconds = max((sound.offset - sound.onset) / speed - _TAIL_SECONDS, settings.attack)
        envelope = AmpEnvelope(settings.attack, hold_seconds=seconds, release_seconds=_TAIL_SECONDS)
        voice = self.start_voice(
            frame, source, envelope, note, sound.sound_set, instrument=sound.instrument
        )
        if sound.hold != Hold.TO_ITS_END:
            self._voices[note] = voice
        pitch = self.pitch_of(note)
        where = (sound.recording, sound.onset)
        self.report(
            frame, (pitch,), pitch, "hit", where, settings.transpose, sound.unit, sound.instrument
        )
