"""Plays a unit or a note as it was recorded, for a display that lets one be pointed at."""

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.mixer.sending import AmpEnvelope
from smalti.daemon.engine.planning.sources import gain_for
from smalti.daemon.engine.players.base import Player
from smalti.dsp.levels import power_decibels

_DYNAMIC = 0.9
_ATTACK_SECONDS, _RELEASE_SECONDS = 0.008, 0.06
_MAX_CHORD = 6


class Audition:
    """Control thread. Each sound fades the one before it, so that a sweep does not pile up."""

    def __init__(self) -> None:
        self._voice, self._port = 0, object()

    def play_unit(self, engine: Engine, unit: int, layer: int, port: object) -> None:
        """Through the gain and pan of a layer, counted from 1."""
        player = _player(engine, layer)
        corpus = player.catalog.corpus
        if unit >= len(corpus.units):
            raise SmaltiError(f"that layer's units are 0 to {len(corpus.units) - 1}, not {unit}")
        row = corpus.units[unit]
        recording, span = int(row["recording"]), (float(row["start"]), float(row["end"]))
        one_note = row["loudness"] - power_decibels(min(max(row["members"], 1), _MAX_CHORD))
        self._start(engine, player, corpus.recording_clips[recording], span, float(one_note), port)
        player.report(engine.now, (), None, "audition", (recording, span[0]), 0.0, unit)

    def play_note(self, engine: Engine, note: int, layer: int, port: object) -> None:
        """Its strand alone."""
        player = _player(engine, layer)
        notes = player.catalog.corpus.notes
        if note >= len(notes) or notes["clip"][note] < 0:
            raise SmaltiError(f"that layer's corpus has no note {note} that can sound alone")
        sound = player.catalog.sound(note)
        self._start(engine, player, sound.clip, (sound.onset, sound.offset), sound.loudness, port)
        where = (sound.recording, sound.onset)
        player.report(engine.now, (), None, "audition", where, 0.0, sound.unit, sound.instrument)

    def stop(self, engine: Engine, port: object) -> None:
        """If it was this sender who began it."""
        if port == self._port:
            engine.mixer.release(engine.now, self._voice, _RELEASE_SECONDS, Curve.POWER)

    def _start(
        self,
        engine: Engine,
        player: Player,
        clip: int,
        span: tuple[float, float],
        loudness: float,
        port: object,
    ) -> None:
        corpus, (start, end) = player.catalog.corpus, span
        recording = corpus.recordings[corpus.clips["recording"][clip]]
        sound_set = corpus.sound_sets.index(recording.sound_set)
        source = player.clips.source(
            clip, start, 1.0, gain_for(player.playback, _DYNAMIC, loudness)
        )
        self.stop(engine, self._port)
        hold = max(end - start - _RELEASE_SECONDS / 2, _ATTACK_SECONDS)
        envelope = AmpEnvelope(_ATTACK_SECONDS, hold_seconds=hold, release_seconds=_RELEASE_SECONDS)
        self._voice = player.start_voice(engine.now, source, envelope, sound_set=sound_set).id
        self._port = port


def _player(engine: Engine, layer: int) -> Player:
    if layer > len(engine.layers):
        raise SmaltiError(f"the preset has no layer {layer}")
    return engine.layers[layer - 1].player
