"""How a chosen sound is played: its beginning, what it goes on into, and its own ending."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.native.kernels import realtime_kernel, row
from smalti.corpus.tables import SUSTAIN, USUAL_DYNAMIC, Hold
from smalti.daemon.engine.mixer.clips import NO_SUSTAIN, Clips, Colour, Sustain, clip_source
from smalti.daemon.engine.mixer.layout import MAX_STEP
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.selection.catalog import Catalog, Sound
from smalti.dsp.levels import from_decibels
from smalti.presets.schema import LayerSettings

_FORTISSIMO_DB = -21.0  # one note's RMS; ten of them leave room under the limiter
_MAX_BOOST_DB = 54.0
_USUAL_TOUCH = 0.7  # at which velocity changes colour as much as the player's dynamic did
_SETTLE_SECONDS = 0.3
_KEPT_SWELL_SECONDS = 0.02  # before a note is within 6 dB of its level; more feels late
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


class Playback(NamedTuple):
    """A corpus and a layer's settings, as the functions here read them."""

    clips: Clips
    sustains: Annotated[Table, SUSTAIN]
    touches_db: Annotated[Array, "f8"]  # by instrument, as is the next
    tapers_db: Annotated[Array, "f8"]
    is_voiced: bool
    usual_loudness: float
    evenness: float
    touch: float

    @classmethod
    def of(cls, catalog: Catalog, settings: LayerSettings, rate: int) -> "Playback":
        return cls(
            Clips.of(catalog.corpus, rate),
            catalog.corpus.arrays.get("sustains", np.zeros(0, SUSTAIN)),
            np.array([instrument.touch_db for instrument in catalog.instruments], float),
            np.array([instrument.taper_db for instrument in catalog.instruments], float),
            catalog.is_voiced,
            catalog.usual_loudness,
            settings.evenness,
            settings.touch,
        )


@realtime_kernel
def velocity_decibels(dynamic: float) -> float:
    """By General MIDI's square law."""
    return 40 * math.log10(dynamic)


@realtime_kernel
def gain_for(playback: Playback, dynamic: float, loudness: float) -> float:
    """The gain that takes a sound of this recorded loudness to this dynamic."""
    wanted, usual = (
        _FORTISSIMO_DB + playback.touch * velocity_decibels(dynamic),
        playback.usual_loudness,
    )
    return from_decibels(
        min(wanted - usual - playback.evenness * (loudness - usual), _MAX_BOOST_DB)
    )


@realtime_kernel
def speed_for(playback: Playback, clip: int, shift: float) -> float:
    """Past the resampler's reach, a note sounds octaves lower and not out of tune."""
    reach = math.log2(MAX_STEP * playback.clips.rate / row(playback.clips.table, clip).rate)
    octaves = max(shift / 12, -10.0)
    return float(2 ** (octaves - max(math.ceil(octaves - reach), 0)))


@realtime_kernel
def prompt_start(playback: Playback, sound: Sound) -> float:
    """Where to take up a note so that it speaks at once, though it was slow to swell."""
    late = max(sound.rise - _KEPT_SWELL_SECONDS, 0.0) * playback.evenness
    return min(sound.onset + late, max(sound.onset, sound.sustain_end - 0.1))


@realtime_kernel
def held_source(playback: Playback, rendition: Rendition) -> VoiceSource:
    """A sound from its time on, for as long as it is held."""
    sound, time = rendition.sound, rendition.time
    speed, start, end = (
        speed_for(playback, sound.clip, rendition.shift),
        sound.sustain_start,
        sound.sustain_end,
    )
    level, period = from_decibels(float(sound.loudness)), _period(sound.pitch)
    if sound.hold == Hold.LOOPED:
        sustain = Sustain(start, end, period, decay=sound.decay, is_seamless=True)
    elif sound.hold != Hold.FREELY:
        sustain = Sustain(0.0, 0.0, period)
    elif sound.decay > 0:
        sustain = Sustain((start + end) / 2, end, period, decay=sound.decay)
    elif rendition.in_full:
        sustain = Sustain(start, sound.offset + 0.1, period)
    elif not playback.evenness:
        sustain = Sustain(start, end, period, level)
    elif playback.is_voiced and rendition.evened:
        sustain = Sustain(start, end, period, level, _PROMPT_SECONDS, 0.0, _PROMPT_SETTLING_SECONDS)
    else:
        sustain = Sustain(
            start, end, period, level, max(start - time, 0.0) / speed + _SETTLE_SECONDS
        )
    colour = _colour(playback, rendition)
    return clip_source(
        playback.clips, sound.clip, time, speed, rendition.gain, sustain, colour, False
    )


@realtime_kernel
def goes_on(rendition: Rendition) -> bool:
    """Whether it has an `onward_source`."""
    return rendition.sound.continuation >= 0 and not rendition.in_full


@realtime_kernel
def onward_source(
    playback: Playback, rendition: Rendition, scatter: float
) -> tuple[VoiceSource, float]:
    """The long sustain that a sound goes on into, and the seconds that it takes to cross."""
    sound = rendition.sound
    onward = row(playback.sustains, sound.continuation)
    clip, period = row(playback.clips.table, onward.clip), _period(onward.pitch)
    own_speed, length = speed_for(playback, sound.clip, rendition.shift), clip.frames / clip.rate
    speed = own_speed * 2 ** ((sound.pitch - onward.pitch) / 12)
    colour = Colour(
        _touch_tilt(playback, rendition), sound.centre * own_speed / speed, sound.spread
    )
    if sound.decay > 0:  # it joins at the age that it has reached
        time = clip.start + min(sound.sustain_end - sound.onset, 0.6 * length)
        sustain = Sustain(
            clip.start + 0.65 * length, clip.start + length, period, decay=sound.decay
        )
    else:
        time = clip.start + _ONWARD_SCATTER * scatter * length
        sustain = Sustain(clip.start, clip.start + length, period)
    gain = rendition.gain * from_decibels(float(sound.loudness - onward.loudness))
    source = clip_source(
        playback.clips, onward.clip, time, speed, gain, sustain, colour, sound.decay > 0
    )
    left = (sound.sustain_end - max(sound.sustain_start, rendition.time)) / own_speed
    return source, min(max(0.4 * left, _ONWARD_SECONDS[0]), _ONWARD_SECONDS[1])


def ending_source(playback: Playback, rendition: Rendition) -> VoiceSource:
    """A sound's own release, if it has a `release_end`, at whatever level its voice has by then."""
    sound, colour = rendition.sound, _colour(playback, rendition)
    speed, once = (
        speed_for(playback, sound.clip, rendition.shift),
        NO_SUSTAIN._replace(period=_period(sound.pitch)),
    )
    return clip_source(
        playback.clips, sound.clip, sound.release_start, speed, rendition.gain, once, colour, True
    )


@realtime_kernel
def _colour(playback: Playback, rendition: Rendition) -> Colour:
    """The colour that is usual at its dynamic, whichever note has been chosen for it."""
    sound = rendition.sound
    unusual = sound.tilt * playback.evenness * rendition.evened
    return Colour(_touch_tilt(playback, rendition) - unusual, sound.centre, sound.spread)


@realtime_kernel
def _touch_tilt(playback: Playback, rendition: Rendition) -> float:
    touch_db = playback.touches_db[rendition.sound.instrument]
    return float(touch_db * (rendition.dynamic - USUAL_DYNAMIC) * playback.touch / _USUAL_TOUCH)


@realtime_kernel
def _period(pitch: float) -> float:
    return 2 ** ((69 - pitch) / 12) / 440 if pitch else 0.005
