"""Plays the cues through the mixer that `play` and `render` use."""

from collections.abc import Callable, Iterable

from smalti.base.arrays import Samples
from smalti.corpus.corpus import Corpus
from smalti.daemon.engine.mixer.clips import Clips
from smalti.daemon.engine.mixer.layout import PLAIN_STRIP, Curve
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.mixer.sending import Adjustment, AmpEnvelope, Routing
from smalti.dsp.levels import from_decibels
from smalti.studio.express.splicing import VoiceCue
from smalti.studio.render.bounce import Bounce


def synthesize(
    corpus: Corpus, cues: Iterable[VoiceCue], rate: int, write: Callable[[Samples], None]
) -> int:
    """Hand the sound to `write` block by block, dry. Returns the number of frames."""
    mixer, clips = Mixer(rate), Clips.of(corpus, rate)
    voices: dict[int, int] = {}
    frame = 0
    with Bounce(mixer, write) as bounce:
        mixer.set_strip(0, PLAIN_STRIP, (1, 1, 0))
        for cue in cues:
            frame = max(round(cue.time * rate), 0)
            bounce.reach(frame)
            if cue.sound:
                clip, time, shift, gain, sustain = cue.sound
                source = clips.source(clip, time, 2 ** (shift / 12), from_decibels(gain), sustain)
                if cue.do == "start":
                    voices[cue.voice] = mixer.start(
                        frame, source, Routing(0, PLAIN_STRIP), AmpEnvelope(cue.seconds)
                    )
                else:
                    mixer.move(frame, voices[cue.voice], source, cue.seconds)
            elif cue.do == "trim":
                gain, shift = cue.trim
                mixer.adjust(
                    frame, voices[cue.voice], Adjustment(from_decibels(gain), 2 ** (shift / 12))
                )
            else:
                curve = Curve.HANN if cue.do == "stop" else Curve.NATURAL
                mixer.release(frame, voices.pop(cue.voice), cue.seconds, curve)
        bounce.finish(frame)
    return bounce.frames
