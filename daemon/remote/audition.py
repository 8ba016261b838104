"""Plays a unit by its number, as it was recorded, for a display that lets one be pointed at."""

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.layout import Curve
from smalti.daemon.engine.mixer.mixer import AmpEnvelope
from smalti.dsp.levels import power_decibels

_DYNAMIC = 0.9
_ATTACK_SECONDS, _RELEASE_SECONDS = 0.008, 0.06
_MAX_CHORD = 6


class Audition:
    """Control thread. Each unit fades the one before it, so that a sweep does not pile up."""

    def __init__(self) -> None:
        self._voice, self._port = 0, object()

    def play(self, engine: Engine, unit: int, layer: int, port: object) -> None:
        """Through the gain and pan of a layer, counted from 1."""
        if layer > len(engine.layers):
            raise SmaltiError(f"the preset has no layer {layer}")
        player = engine.layers[layer - 1].player
        corpus = player.catalog.corpus
        if unit >= len(corpus.units):
            raise SmaltiError(f"that layer's units are 0 to {len(corpus.units) - 1}, not {unit}")
        row = corpus.units[unit]
        recording, start = int(row["recording"]), float(row["start"])
        one_note = row["loudness"] - power_decibels(min(max(row["members"], 1), _MAX_CHORD))
        sound_set = corpus.sound_sets.index(corpus.recordings[recording].sound_set)
        gain = player.gain_for(_DYNAMIC, float(one_note))
        source = player.clips.source(corpus.recording_clips[recording], start, 1.0, gain)
        self.stop(engine, self._port)
        hold = max(float(row["end"]) - start - _RELEASE_SECONDS / 2, _ATTACK_SECONDS)
        envelope = AmpEnvelope(_ATTACK_SECONDS, hold_seconds=hold, release_seconds=_RELEASE_SECONDS)
        self._voice = player.start_voice(engine.now, source, envelope, sound_set=sound_set).id
        self._port = port
        player.report(engine.now, (), None, "audition", (recording, start), 0.0, unit)

    def stop(self, engine: Engine, port: object) -> None:
        """If it was this sender who began it."""
        if port == self._port:
            engine.mixer.release(engine.now, self._voice, _RELEASE_SECONDS, Curve.POWER)
