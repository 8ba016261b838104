"""Samples that are played as they are, to their ends: drums and releases."""

from collections import Counter
from collections.abc import Hashable

from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.mixer.sending import AmpEnvelope
from smalti.daemon.engine.planning.sources import speed_for
from smalti.daemon.engine.players.base import Player, Voice
from smalti.daemon.engine.selection.catalog import Sound
from smalti.daemon.engine.selection.regions import Region
from smalti.dsp.levels import from_decibels

_RELEASE_ATTACK_SECONDS = 0.01
_CHOKE_SECONDS = 0.04
_REMEMBERED = 128
_MAX_FADE_DB = 30.0


def start_shot(
    player: Player, frame: int, note: Note, region: Region, shift: float, gain: float, attack: float
) -> tuple[Voice, Sound]:
    sound = player.catalog.sound(region.note)
    clip = int(player.catalog.corpus.recording_clips[region.recording])
    source = player.clips.source(clip, sound.onset, speed_for(player.playback, clip, shift), gain)
    voice = player.start_voice(
        frame, source, AmpEnvelope(attack), note, sound.sound_set, instrument=sound.instrument
    )
    return voice, sound


class Chokes:
    """Voices that another sample of their instrument is to stop."""

    def __init__(self, player: Player) -> None:
        self._mixer = player.mixer
        self._voices: list[tuple[int, int, int, int]] = []  # each with frame, instrument and off_by

    def follow(self, frame: int, voice: Voice, instrument: int, region: Region) -> None:
        """For each voice as it starts."""
        for entry in self._voices.copy() if region.groups else ():
            other, began, owner, off_by = entry
            is_together = began == frame and off_by == region.off_by  # as its other microphones are
            if owner == instrument and off_by & region.groups and not is_together:
                self._mixer.release(frame, other, _CHOKE_SECONDS, Curve.POWER)
                self._voices.remove(entry)
        if region.off_by:
            self._voices = [
                *self._voices[-_REMEMBERED:],
                (voice.id, frame, instrument, region.off_by),
            ]


class Releases:
    def __init__(self, player: Player) -> None:
        self._player, self._turns = player, Counter[Hashable]()

    def sound(self, frame: int, voice: Voice, note: Note) -> bool:
        """Start a note's release sample, at its own gain. Returns whether it has one."""
        player, own = self._player, voice.rendition
        if own is None or own.sound.instrument not in player.catalog.releases:
            return False
        pitch, held = player.pitch_of(note), (frame - voice.frame) / player.rate
        releases = player.catalog.releases[own.sound.instrument]
        regions = releases.pick(round(pitch), note.velocity, self._turns)
        for region in regions:
            # One that was normalized must not come out louder than its note.
            louder = player.catalog.sound(region.note).loudness - own.sound.loudness
            level = min(region.level, -louder) - min(region.fade * held, _MAX_FADE_DB)
            gain, shift = own.gain * voice.share * from_decibels(level), region.shift_at(pitch)
            _, sound = start_shot(player, frame, note, region, shift, gain, _RELEASE_ATTACK_SECONDS)
            player.report(
                frame,
                (),
                pitch,
                "release",
                (sound.recording, sound.onset),
                shift,
                instrument=sound.instrument,
            )
        return bool(regions)
