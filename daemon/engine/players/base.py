"""What all players share: their context, their voices, and how loud a note is."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.midi.channel import pressure_gain
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import FOREVER, MAX_STEP
from smalti.daemon.engine.mixer.mixer import AmpEnvelope, Mixer
from smalti.daemon.engine.mixer.source import Clips, Sustain, VoiceSource
from smalti.daemon.engine.selection.catalog import Catalog, Sound
from smalti.dsp.levels import from_decibels
from smalti.presets.schema import LayerSettings

RAGGED_SECONDS = 0.06  # keys that go down or come up this close together are one gesture
OFF_DB = -60.0

_FORTISSIMO_DB = -21.0  # one note's RMS; ten of them leave room under the limiter
_SOFT_PEDAL = 0.7
_MAX_BOOST_DB = 54.0
_SETTLE_SECONDS = 0.3


class Choice(NamedTuple):
    """One sound given to one note, for the log and the status line."""

    time: float
    layer: int  # from 1
    wanted: tuple[float, ...]  # the whole chord
    pitch: float | None  # the note of it that this sound is for, if only one
    action: str
    recording: str
    source_time: float
    shift: float  # semitones
    unit: int  # -1 if the sound was chosen by itself
    instrument: str = ""  # empty for a whole unit or a tile


@dataclass(frozen=True)
class LayerContext:
    """All that a player needs."""

    number: int  # of its layer, from 1
    settings: LayerSettings
    catalog: Catalog
    mixer: Mixer
    strip: int
    rng: random.Random
    report: Callable[[Choice], None]
    cast: Mapping[int, int] = field(default_factory=dict)  # an instrument for parts of a score

    def instrument_for(self, note: Note | None) -> int:
        """The one that a note must be played by, or ANY_INSTRUMENT."""
        chosen = self.catalog.find_instrument(self.settings.instrument)
        if chosen != ANY_INSTRUMENT or note is None:
            return chosen
        if self.settings.by_channel:
            return note.channel % len(self.catalog.instruments)
        return self.cast.get(note.part, ANY_INSTRUMENT)


@dataclass(slots=True)
class Voice:
    id: int
    frame: int  # when it began
    pitch: float  # what it sounds with no adjustment
    sound_set: int | None
    share: float = 1.0
    adjustment: tuple[float, float] = (1.0, 1.0)


def fader_gain(level_db: float) -> float:
    """A fader is off at the bottom of its travel."""
    return 0.0 if level_db <= OFF_DB else from_decibels(level_db)


def dynamic_of(note: Note) -> float:
    return note.velocity / 127 * (_SOFT_PEDAL if note.soft else 1.0)


def velocity_decibels(dynamic: float) -> float:
    """By General MIDI's square law."""
    return 40 * math.log10(dynamic)


class Player:
    """Control side only. Calls come in the order of their frames."""

    due = FOREVER  # when `tick` is to be called
    listens = False  # to the audio input

    def __init__(self, context: LayerContext) -> None:
        self.context, self.settings, self.catalog = context, context.settings, context.catalog
        self.mixer, self.rate = context.mixer, context.mixer.rate
        self.clips = Clips(context.catalog.corpus, self.rate)

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        raise NotImplementedError

    def tick(self, frame: int) -> None:
        """Do what was due. It must move `due` on."""

    def follow_notes(self, frame: int) -> None:
        """The pitch or pressure of a sounding note may have changed."""

    def refresh(self, frame: int) -> None:
        """The layer's settings have changed."""
        self.follow_notes(frame)

    def wake(self, frame: int) -> None:
        """Its preset was chosen."""

    def rest(self, frame: int) -> None:
        """Stop any sound that no key is holding."""

    def pitch_of(self, note: Note) -> float:
        return note.pitch + self.settings.transpose

    def gain_for(self, dynamic: float, loudness: float) -> float:
        """The gain that takes a sound of this recorded loudness to this dynamic."""
        settings, usual = self.settings, self.catalog.usual_loudness
        wanted = _FORTISSIMO_DB + settings.touch * velocity_decibels(dynamic)
        boost = wanted - usual - settings.evenness * (loudness - usual)
        return from_decibels(min(boost, _MAX_BOOST_DB))

    def set_gain(self, sound_set: int) -> float:
        return fader_gain(self.settings.sets[self.catalog.corpus.sound_sets[sound_set]].gain_db)

    def held_source(self, sound: Sound, time: float, shift: float, gain: float) -> VoiceSource:
        """A sound from `time` on, for as long as it is held."""
        speed = self.speed_for(sound, shift)
        period = 2 ** ((69 - sound.pitch) / 12) / 440 if sound.pitch else 0.005
        start, end = sound.sustain_start, sound.sustain_end
        if sound.decay > 0:
            sustain = Sustain((start + end) / 2, end, period, decay=sound.decay)
        else:
            settle = max(start - time, 0.0) / speed + _SETTLE_SECONDS
            settle = settle if self.settings.evenness else math.inf
            sustain = Sustain(start, end, period, from_decibels(sound.loudness), settle)
        return self.clips.source(sound.clip, time, speed, gain, sustain)

    def speed_for(self, sound: Sound, shift: float) -> float:
        """Past the resampler's reach, a note sounds octaves lower and not out of tune."""
        reach = math.log2(MAX_STEP * self.rate / self.catalog.rates[sound.recording])
        octaves = max(shift / 12, -10.0)
        return float(2 ** (octaves - max(math.ceil(octaves - reach), 0)))

    def start_voice(
        self,
        frame: int,
        source: VoiceSource,
        envelope: AmpEnvelope,
        note: Note | None = None,
        sound_set: int | None = None,
        share: float = 1.0,
    ) -> Voice:
        """Every voice of a layer starts here. One with no note obeys `keyless_channel`."""
        voice = Voice(0, frame, self.pitch_of(note) if note else 0.0, sound_set, share)
        channel, gain = note.channel if note else self.keyless_channel, self._gain(voice, note)
        voice.id = self.mixer.start(frame, source, channel, self.context.strip, envelope, gain)
        voice.adjustment = (gain, 1.0)
        return voice

    @property
    def keyless_channel(self) -> int:
        return min(self.settings.channels, default=1) - 1

    def _gain(self, voice: Voice, note: Note | None) -> float:
        set_gain = 1.0 if voice.sound_set is None else self.set_gain(voice.sound_set)
        return voice.share * set_gain * pressure_gain(note.pressure if note else 0)

    def adjust_voice(self, frame: int, voice: Voice, note: Note) -> None:
        gain = self._gain(voice, note)
        adjustment = (gain, 2 ** (min(max(self.pitch_of(note) - voice.pitch, -128), 128) / 12))
        if adjustment != voice.adjustment:
            voice.adjustment = adjustment
            self.mixer.adjust(frame, voice.id, *adjustment)

    def report(
        self,
        frame: int,
        wanted: tuple[float, ...],
        pitch: float | None,
        action: str,
        place: tuple[int, float],
        shift: float,
        unit: int = -1,
        instrument: int = ANY_INSTRUMENT,
    ) -> None:
        """`place` is a recording's number and a time in it."""
        name, layer = self.catalog.corpus.recordings[place[0]].name, self.context.number
        player = "" if instrument == ANY_INSTRUMENT else self.catalog.instruments[instrument].name
        where = (name, place[1], shift, unit, player)
        self.context.report(Choice(frame / self.rate, layer, wanted, pitch, action, *where))
