"""How a chosen sound is played: its beginning, what it goes on into, and its own ending."""

import math
from typing import NamedTuple

from smalti.corpus.tables import USUAL_DYNAMIC
from smalti.daemon.engine.mixer.layout import MAX_STEP
from smalti.daemon.engine.mixer.source import Clips, Colour, Sustain, VoiceSource
from smalti.daemon.engine.selection.catalog import Catalog, Sound
from smalti.dsp.levels import from_decibels
from smalti.presets.schema import LayerSettings

_USUAL_TOUCH = (
    0.7  # the setting at which velocity changes colour as much as the player's dynamic did
)
_SETTLE_SECONDS = 0.3
_PROMPT_SECONDS, _PROMPT_SETTLING_SECONDS = 0.04, 0.08
_ONWARD_SECONDS = (0.04, 0.25)
_ONWARD_SCATTER = 0.1  # of a sustain's length: so that two voices do not enter it in step


class Rendition(NamedTuple):
    sound: Sound
    time: float  # at which it is taken up, on its recording's clock
    shift: float  # semitones
    gain: float
    dynamic: float
    evened: float = 1.0  # how far it is to be brought into line with its instrument's other notes
    in_full: bool = False  # it is as long as its note, and keeps its own swell and ending


class Sources:
    def __init__(self, catalog: Catalog, settings: LayerSettings, rate: int) -> None:
        self._catalog, self._settings, self._rate = catalog, settings, rate
        self.clips = Clips(catalog.corpus, rate)

    def speed_for(self, sound: Sound, shift: float) -> float:
        """Past the resampler's reach, a note sounds octaves lower and not out of tune."""
        reach = math.log2(MAX_STEP * self._rate / self._catalog.rates[sound.recording])
        octaves = max(shift / 12, -10.0)
        return float(2 ** (octaves - max(math.ceil(octaves - reach), 0)))

    def prompt_start(self, sound: Sound) -> float:
        """Where to take up a note so that it speaks at once, though it was slow to swell."""
        late = max(sound.rise - _PROMPT_SECONDS, 0.0) * self._settings.evenness
        return min(sound.onset + late, max(sound.onset, sound.sustain_end - 0.1))

    def held(self, rendition: Rendition) -> VoiceSource:
        """A sound from its time on, for as long as it is held."""
        sound, time, shift, gain, *_ = rendition
        speed, start, end = self.speed_for(sound, shift), sound.sustain_start, sound.sustain_end
        level, period = from_decibels(sound.loudness), _period(sound.pitch)
        if sound.decay > 0:
            sustain = Sustain((start + end) / 2, end, period, decay=sound.decay)
        elif rendition.in_full:
            sustain = Sustain(start, sound.offset + 0.1, period)
        elif not self._settings.evenness:
            sustain = Sustain(start, end, period, level)
        elif self._catalog.is_voiced and rendition.evened:
            sustain = Sustain(
                start, end, period, level, _PROMPT_SECONDS, 0.0, _PROMPT_SETTLING_SECONDS
            )
        else:
            sustain = Sustain(
                start, end, period, level, max(start - time, 0.0) / speed + _SETTLE_SECONDS
            )
        return self.clips.source(sound.clip, time, speed, gain, sustain, self._colour(rendition))

    def onward(self, rendition: Rendition, scatter: float) -> tuple[VoiceSource, float] | None:
        """The long sustain that a sound goes on into, and the seconds that it takes to cross."""
        sound, corpus = rendition.sound, self._catalog.corpus
        if sound.continuation < 0 or rendition.in_full:
            return None
        _, clip, pitch, loudness = corpus.arrays["sustains"][sound.continuation].item()
        _, rate, _, _, frames, *_, start = corpus.clips[clip].item()
        own_speed, length = self.speed_for(sound, rendition.shift), frames / rate
        speed = own_speed * 2 ** ((sound.pitch - pitch) / 12)
        colour = Colour(self._touch_tilt(rendition), sound.centre * own_speed / speed, sound.spread)
        if sound.decay > 0:  # it joins at the age that it has reached
            time = start + min(sound.sustain_end - sound.onset, 0.6 * length)
            sustain = Sustain(
                start + 0.65 * length, start + length, _period(pitch), decay=sound.decay
            )
        else:
            time, sustain = (
                start + _ONWARD_SCATTER * scatter * length,
                Sustain(start, start + length, _period(pitch)),
            )
        gain = rendition.gain * from_decibels(sound.loudness - loudness)
        source = self.clips.source(
            clip, time, speed, gain, sustain, colour, follows=sound.decay > 0
        )
        left = (sound.sustain_end - max(sound.sustain_start, rendition.time)) / own_speed
        return source, min(max(0.4 * left, _ONWARD_SECONDS[0]), _ONWARD_SECONDS[1])

    def ending(self, rendition: Rendition) -> VoiceSource | None:
        """A sound's own release, at whatever level its voice has by then."""
        sound, speed = rendition.sound, self.speed_for(rendition.sound, rendition.shift)
        if not sound.release_end:
            return None
        colour = self._colour(rendition)
        source = self.clips.source(
            sound.clip, sound.release_start, speed, rendition.gain, None, colour, True
        )
        return source._replace(period=_period(sound.pitch) * self._catalog.rates[sound.recording])

    def _colour(self, rendition: Rendition) -> Colour:
        """The colour that is usual at its dynamic, whichever note has been chosen for it."""
        sound = rendition.sound
        unusual = sound.tilt * self._settings.evenness * rendition.evened
        return Colour(self._touch_tilt(rendition) - unusual, sound.centre, sound.spread)

    def _touch_tilt(self, rendition: Rendition) -> float:
        touch_db = self._catalog.instruments[rendition.sound.instrument].touch_db
        return touch_db * (rendition.dynamic - USUAL_DYNAMIC) * self._settings.touch / _USUAL_TOUCH


def _period(pitch: float) -> float:
    return 2 ** ((69 - pitch) / 12) / 440 if pitch else 0.005
