"""What becomes of a voice once its note is over: its own ending, its room, and the dampers."""

from collections.abc import Sequence
from dataclasses import dataclass

from smalti.corpus.tables import Hold
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.planning.sources import ending_source
from smalti.daemon.engine.players.base import Player, Voice
from smalti.daemon.engine.players.shots import Releases
from smalti.dsp.levels import from_decibels

_ENDING_SECONDS = 0.03  # of the cross-fade to a note's own
_SPOKEN_SECONDS = 0.12  # a younger note has not settled enough to be given one
_DRY_SECONDS = 0.3  # a shorter reverberation is only the player's own release
_DIRECT_DB = 3.0  # by which the sound falls at once, as the player stops and the room goes on
_MASKED_SECONDS = 0.25  # the tail that is left to a note once its track has played another
_CATCH_SECONDS = 0.12  # for which a falling damper has not yet stilled its string
_TOUCHING, _LIFTED = 20, 64  # positions of the pedal between which the dampers brush the strings
_HALF_DAMPED_SECONDS, _UNDAMPED_SECONDS = 3.5, 15.0
_UNFADED = 8  # times its length: a fade this long leaves an ending nearly as it is
_REMEMBERED = 64


@dataclass(slots=True)
class _Tail:
    voice: int
    note: Note
    frame: int
    seconds: float  # to die away once it is damped
    rings: bool  # by nature, so that the pedal can hold it
    lift: int = 0  # of the dampers, as it last obeyed them


class Tails:
    def __init__(self, player: Player) -> None:
        self._player, self._mixer, self._rate = player, player.mixer, player.rate
        self._tails: list[_Tail] = []
        self._releases = Releases(player)

    def cross(self, frame: int, voice: Voice, note: Note, seconds: float, curve: Curve) -> None:
        """Another note takes its place, so it has no tail but its release sample."""
        if not _rings_out(voice):
            self._releases.sound(frame, voice, note)
            self._mixer.release(frame, voice.id, seconds, curve)

    def release(self, frame: int, voice: Voice, note: Note) -> None:
        if _rings_out(voice):
            return
        player, rendition = self._player, voice.rendition
        seconds, has_sample = player.settings.release, self._releases.sound(frame, voice, note)
        is_natural = player.context.ends_naturally and not has_sample
        room = ending = None
        marked_seconds = 0.0
        if rendition:
            sound = rendition.sound
            if is_natural:
                room = player.catalog.corpus.recordings[sound.recording].facts.get("reverb_seconds")
            # What follows a sample's loop is part of the sample, whatever the preset's reverb.
            is_free = not has_sample and "release" not in player.settings.model_fields_set
            if sound.hold == Hold.LOOPED and sound.release_end and is_free:
                marked_seconds = sound.release_end - sound.release_start
            has_spoken = frame - voice.frame > _SPOKEN_SECONDS * self._rate
            if (is_natural or marked_seconds) and sound.release_end and has_spoken:
                ending = ending_source(player.playback, rendition)
        if ending:
            self._mixer.move(frame, voice.id, ending, _ENDING_SECONDS)
            seconds = max(room or 0.0, 0.5, _UNFADED * marked_seconds)
        elif room and room > _DRY_SECONDS:
            self._mixer.damp(frame, voice.id, seconds := room, from_decibels(-_DIRECT_DB))
        else:
            self._mixer.release(frame, voice.id, seconds)
        tail = _Tail(voice.id, note, frame, seconds, bool(rendition and rendition.sound.decay > 0))
        if tail.rings or (rendition and is_natural and seconds > _MASKED_SECONDS):
            self._tails = [*self._tails[-_REMEMBERED:], tail]
            self._follow_pedal(frame, tail)

    def mask(self, frame: int, notes: Sequence[Note]) -> None:
        """New notes cover the ring of their tracks' last ones, which would only blur them."""
        tracks, is_natural = {note.track for note in notes}, self._player.context.ends_naturally
        for tail in [tail for tail in self._tails if tail.note.track in tracks and not tail.lift]:
            self._tails.remove(tail)
            if is_natural and (frame - tail.frame) / self._rate < tail.seconds - _MASKED_SECONDS:
                self._mixer.damp(frame, tail.voice, _MASKED_SECONDS)

    def follow_pedals(self, frame: int) -> None:
        for tail in self._tails:
            self._follow_pedal(frame, tail)

    def damp_all(self, frame: int) -> None:
        for tail in self._tails:
            if tail.lift:
                self._mixer.damp(frame, tail.voice, tail.seconds)
        self._tails = []

    def _follow_pedal(self, frame: int, tail: _Tail) -> None:
        lift = min(max(tail.note.controls.damper_lift() - _TOUCHING, 0), _LIFTED - _TOUCHING)
        is_still = not tail.lift and frame - tail.frame > _CATCH_SECONDS * self._rate
        if lift == tail.lift or is_still or not tail.rings:
            return
        way = lift / (_LIFTED - _TOUCHING)
        half = tail.seconds * max(_HALF_DAMPED_SECONDS / tail.seconds, 1) ** way
        self._mixer.damp(frame, tail.voice, max(half, _UNDAMPED_SECONDS) if way == 1 else half)
        tail.lift, tail.frame = lift, frame


def _rings_out(voice: Voice) -> bool:
    return voice.rendition is not None and voice.rendition.sound.hold == Hold.TO_ITS_END
