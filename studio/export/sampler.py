"""Play one sound through the engine's mixer, dry, and finish it as a sample."""

import numpy as np

from smalti.base.arrays import Samples
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.mixer.sending import AmpEnvelope, Routing
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.planning.sources import (
    Playback,
    Rendition,
    goes_on,
    held_source,
    onward_source,
    prompt_start,
    speed_for,
)
from smalti.daemon.engine.planning.voices import struck_attack
from smalti.daemon.engine.selection.catalog import Catalog, Sound
from smalti.dsp.levels import decibels, from_decibels, rms
from smalti.presets.schema import LayerSettings
from smalti.studio.export.intonation import semitones_sharp
from smalti.studio.export.library import KeyRange, Sample
from smalti.studio.export.loops import SEARCH_SECONDS, looped

LOOP_SECONDS = 2.0  # at least, on every key that plays it

_MIXED_DB = -36.0  # far under the mixer's limiter
_LEVEL_DB, _PEAK = -21.0, 0.97
_HELD_LEVEL_SECONDS, _STRUCK_LEVEL_SECONDS = 0.8, 0.3  # the part by which a level is judged
_ATTACK_SECONDS = 0.003
_SCOOP_SECONDS = 0.1  # in which a note may still be finding its pitch
_SETTLED_SECONDS = (0.4, 2.0)  # the earliest and the latest that a loop waits for
_IN_TUNE = 0.015  # semitones
_RING_DB, _RING_SECONDS = 55.0, (1.5, 8.0)
_RING_FADE = 0.35  # of its length
_HIT_SECONDS, _HIT_FADE_SECONDS = 20.0, 0.02
_REST_SECONDS = 0.05

Onward = tuple[VoiceSource, float]


class Sampler:
    def __init__(
        self, catalog: Catalog, settings: LayerSettings, rate: int, channels: int, seed: int
    ) -> None:
        self._playback, self._rate = Playback.of(catalog, settings, rate), rate
        self._mixer, self._channels = Mixer(rate, seed), channels
        self._strip = self._mixer.new_strip()
        self._mixer.set_strip(0, self._strip, (1.0, 1.0, 0.0))

    def note(self, sound: Sound, keys: KeyRange, dynamic: float) -> Sample:
        time = sound.onset if sound.decay > 0 else prompt_start(self._playback, sound)
        rendition = Rendition(sound, time, keys.root - sound.pitch, _gain(sound), dynamic)
        return self._struck(rendition) if sound.decay > 0 else self._held(rendition, keys)

    def hit(self, sound: Sound) -> Sample:
        source = self._playback.clips.source(sound.clip, sound.onset, 1.0, _gain(sound))
        seconds = min(max(sound.offset - sound.onset, 2 * _HIT_FADE_SECONDS), _HIT_SECONDS)
        audio = self._mix(source, None, _ATTACK_SECONDS, seconds)
        # At the level that the engine gives it, so that a kit keeps its balance.
        return _raised(Sample(self._faded(audio, _HIT_FADE_SECONDS)), _LEVEL_DB - _MIXED_DB)

    def _struck(self, rendition: Rendition) -> Sample:
        seconds = float(np.clip(_RING_DB / rendition.sound.decay, *_RING_SECONDS))
        source, onward = self._sources(rendition)
        audio = self._mix(source, onward, _attack_seconds(rendition), seconds)
        audio = self._faded(audio, _RING_FADE * seconds)
        return self._levelled(Sample(audio), _STRUCK_LEVEL_SECONDS)

    def _held(self, rendition: Rendition, keys: KeyRange) -> Sample:
        sound, rate, attack = rendition.sound, self._rate, _attack_seconds(rendition)
        source, onward = self._sources(rendition)
        own = (sound.sustain_end - rendition.time) / speed_for(
            self._playback, sound.clip, rendition.shift
        )
        settled = float(np.clip(own if onward else 0.0, *_SETTLED_SECONDS))
        loop_seconds = LOOP_SECONDS * 2 ** ((keys.high - keys.root) / 12)
        seconds = settled + loop_seconds + SEARCH_SECONDS
        audio = self._mix(source, onward, attack, seconds)

        # A note and the sustain that it goes on into are two recordings, each with its own error.
        join = round(settled * rate) if onward else len(audio)
        first, then = (
            semitones_sharp(part, rate, keys.root)
            for part in (audio[round(_SCOOP_SECONDS * rate) : join], audio[join:])
        )
        if max(abs(first), abs(then)) > _IN_TUNE:
            onward = (_lowered(onward[0], then), onward[1]) if onward else None
            audio = self._mix(_lowered(source, first), onward, attack, seconds)
        sample = Sample(*looped(audio, rate, settled, loop_seconds))
        return self._levelled(sample, _HELD_LEVEL_SECONDS)

    def _sources(self, rendition: Rendition) -> tuple[VoiceSource, Onward | None]:
        onward = onward_source(self._playback, rendition, 0.0) if goes_on(rendition) else None
        return held_source(self._playback, rendition), onward

    def _mix(
        self, source: VoiceSource, onward: Onward | None, attack: float, seconds: float
    ) -> Samples:
        mixer = self._mixer
        voice = mixer.start(mixer.frame, source, Routing(0, self._strip), AmpEnvelope(attack))
        if onward:
            mixer.continue_into(mixer.frame, voice, *onward)
        frames = round(seconds * self._rate)
        mixer.silence(mixer.frame + frames)
        mixer.flush()
        return mixer.render(frames + round(_REST_SECONDS * self._rate))[:frames, : self._channels]

    def _faded(self, audio: Samples, seconds: float) -> Samples:
        frames = round(seconds * self._rate)
        audio[-frames:] *= np.cos(np.linspace(0, np.pi / 2, frames))[:, None] ** 2
        return audio

    def _levelled(self, sample: Sample, seconds: float) -> Sample:
        """All samples have one level. The player's velocity curve does the rest."""
        level = float(decibels(rms(sample.audio[: round(seconds * self._rate)].ravel())))
        return _raised(sample, _LEVEL_DB - level)


def _raised(sample: Sample, by_db: float) -> Sample:
    wanted = from_decibels(by_db)
    gain = min(wanted, _PEAK / max(float(abs(sample.audio).max()), 1e-9))
    return Sample(sample.audio * gain, sample.loop, float(decibels(wanted / gain)))


def _gain(sound: Sound) -> float:
    return from_decibels(_MIXED_DB - sound.loudness)


def _attack_seconds(rendition: Rendition) -> float:
    return struck_attack(_ATTACK_SECONDS, rendition.sound, rendition.time)


def _lowered(source: VoiceSource, semitones: float) -> VoiceSource:
    return source._replace(step=source.step * 2 ** (-semitones / 12))
