"""Plays a unit by its number, as it was recorded, for a display that lets one be pointed at."""

import math

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.mixer.layout import Curve

_DYNAMIC = 0.9
_RISE_SECONDS, _FALL_SECONDS = 0.008, 0.06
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
        one_note = row["loudness"] - 10 * math.log10(min(max(row["members"], 1), _MAX_CHORD))
        sound_set = corpus.sound_sets.index(corpus.recordings[recording].sound_set)
        gain = player.gain_for(_DYNAMIC, float(one_note)) * player.set_gain(sound_set)
        source = player.clips.source(corpus.recording_clips[recording], start, 1.0, gain)
        channel = min(player.settings.channels, default=1) - 1
        self.stop(engine, self._port)
        place = (engine.now, source, channel, player.context.strip, _RISE_SECONDS, Curve.POWER)
        hold = max(float(row["end"]) - start - _FALL_SECONDS / 2, _RISE_SECONDS)
        self._voice, self._port = engine.mixer.start(*place, hold=hold, fall=_FALL_SECONDS), port
        player.report(engine.now, (), None, "audition", (recording, start), 0.0, unit)

    def stop(self, engine: Engine, port: object) -> None:
        """If it was this sender who began it."""
        if port == self._port:
            engine.mixer.release(engine.now, self._voice, _FALL_SECONDS, Curve.POWER)
