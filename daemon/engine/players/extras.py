"""The rest of a recorded moment: the strands that nobody asked for, and what is in no strand."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.sending import AmpEnvelope
from smalti.daemon.engine.planning.sources import Rendition, speed_for
from smalti.daemon.engine.planning.voices import latest_entry, struck_attack
from smalti.daemon.engine.players.base import Voice

if TYPE_CHECKING:
    from smalti.daemon.engine.players.cover import CoverPlayer

_REMAINDER = -1  # in place of a sound's number
_ATTACK_SECONDS, _FADE_SECONDS = 0.005, 0.15


class Extras:
    def __init__(self, player: "CoverPlayer") -> None:
        self._player, self._voices = player, dict[int, tuple[Voice, Note]]()

    def keep(self, frame: int, numbers: Sequence[int], crossing: bool) -> None:
        """End all but these."""
        for number in self._voices.keys() - set(numbers):
            self._player.let_go(frame, *self._voices.pop(number), crossing)

    def add(self, frame: int, numbers: list[int], unit: int, top: Rendition, note: Note) -> None:
        """From the time, and at the speed and gain, of the unit's top note."""
        player, share = self._player, 1 - self._player.settings.exactness
        for number in numbers:
            sound = player.catalog.sound(number)
            if number not in self._voices and sound.clip >= 0:
                rendition = top._replace(sound=sound, time=min(top.time, latest_entry(sound)))
                envelope = AmpEnvelope(struck_attack(player.settings.attack, sound, rendition.time))
                self._voices[number] = player.hold(frame, rendition, envelope, note, share), note
        self._add_remainder(frame, unit, top, note, share)

    def follow_notes(self, frame: int) -> None:
        for voice, note in self._voices.values():
            self._player.adjust_voice(frame, voice, note)

    def _add_remainder(
        self, frame: int, unit: int, top: Rendition, note: Note, share: float
    ) -> None:
        """It sounds once through, since a drum that came round again would give the loop away."""
        player, corpus = self._player, self._player.catalog.corpus
        clip = corpus.remainder_clip(top.sound.recording)
        if clip is not None:
            speed = speed_for(player.playback, clip, top.shift)
            seconds = max(float(corpus.units["end"][unit]) - top.time, 0.0) / speed
            envelope = AmpEnvelope(
                _ATTACK_SECONDS, hold_seconds=seconds, release_seconds=_FADE_SECONDS
            )
            source = player.clips.source(clip, top.time, speed, top.gain)
            voice = player.start_voice(frame, source, envelope, note, top.sound.sound_set, share)
            self._voices[_REMAINDER] = voice, note
