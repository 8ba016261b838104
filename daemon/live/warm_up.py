"""Loads or compiles every kernel before the first note, which would otherwise wait for it."""

from pathlib import Path

from smalti.daemon.engine.engine import Engine
from smalti.daemon.engine.midi.messages import Kind
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.patch import Loader
from smalti.daemon.engine.players import PLAYERS
from smalti.daemon.engine.synth import synth_corpus
from smalti.presets.schema import Preset

_CHORDS = ((48, 60, 64), (62,))
_STEP_SECONDS = 0.1


def warm_up(rate: int) -> None:
    """Plays every method unheard, since a preset may be edited to use any of them.

    Those that follow the audio input are left out: they warm up in processes of their own.
    """
    layers = [{"method": method} for method, player in PLAYERS.items() if not player.listens]
    patch = Loader(synth_corpus).build(Path("warm-up"), Preset.model_validate({"layer": layers}))
    mixer, step = Mixer(rate), round(_STEP_SECONDS * rate)
    engine = Engine(mixer, [patch])
    for chord in _CHORDS:
        for kind in (Kind.NOTE_ON, Kind.NOTE_OFF):
            engine.handle(bytes([kind, key, 100]) for key in chord)
            engine.advance(engine.now + step)
            mixer.flush()
            mixer.render(step)
    mixer.seconds_into_block()
