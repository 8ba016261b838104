"""What all players share: their context, their voices, and how loud a note is."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.articulations import Articulations
from smalti.daemon.engine.midi.channel import pressure_gain, pressure_tilt
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.mixer.sending import Adjustment, AmpEnvelope, Routing
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.planning.sources import (
    Playback,
    Rendition,
    goes_on,
    held_source,
    onward_source,
)
from smalti.daemon.engine.planning.voices import output_for
from smalti.daemon.engine.selection.catalog import Catalog
from smalti.dsp.levels import from_decibels
from smalti.presets.schema import LayerSettings, Reverb

OFF_DB = -60.0

_SOFT_PEDAL = 0.7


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
    articulations: Articulations
    cast: Mapping[int, int] = field(default_factory=dict)  # an instrument for parts of a score
    reverb: Reverb = field(default_factory=Reverb)  # its preset's

    @property
    def ends_naturally(self) -> bool:
        """Notes end as they did in the recording, unless the preset says how they are to."""
        is_set = "release" in self.settings.model_fields_set or self.reverb.model_fields_set
        return self.catalog.is_voiced and not is_set

    def set_gains(self) -> list[float]:
        """Of each of the corpus's sound sets."""
        return [
            fader_gain(self.settings.sets[name].gain_db) for name in self.catalog.corpus.sound_sets
        ]

    def instrument_for(self, note: Note | None) -> int:
        """The one that a note must be played by, or ANY_INSTRUMENT."""
        chosen = self.chosen_for(note)
        return self.articulations.instrument_for(note, chosen) if note else chosen

    def chosen_for(self, note: Note | None) -> int:
        """That instrument, but for any key switch."""
        chosen = self.catalog.find_instrument(self.settings.instrument)
        if chosen != ANY_INSTRUMENT or note is None:
            return chosen
        if self.settings.by_channel:
            return note.place % len(self.catalog.instruments)
        return self.cast.get(note.part, ANY_INSTRUMENT)


_PLAIN = Adjustment()


@dataclass(slots=True)
class Voice:
    id: int
    frame: int  # when it began
    pitch: float  # what it sounds with no adjustment
    sound_set: int | None
    share: float = 1.0
    adjustment: Adjustment = _PLAIN
    rendition: Rendition | None = None


def fader_gain(level_db: float) -> float:
    """A fader is off at the bottom of its travel."""
    return 0.0 if level_db <= OFF_DB else from_decibels(level_db)


def dynamic_of(note: Note) -> float:
    return note.velocity / 127 * (_SOFT_PEDAL if note.soft else 1.0)


def glide_of(note: Note | None, frame: int) -> tuple[float, float]:
    """Only a voice that begins with its note has its portamento."""
    return note.glide if note and note.frame == frame else (0.0, 0.0)


class Player:
    """Control side only. Calls come in the order of their frames."""

    due = FOREVER  # when `tick` is to be called
    listens = False  # to the audio input

    def __init__(self, context: LayerContext) -> None:
        self.context, self.settings, self.catalog = context, context.settings, context.catalog
        self.mixer, self.rate = context.mixer, context.mixer.rate
        self._read_settings()

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        raise NotImplementedError

    def tick(self, frame: int) -> None:
        """Do what was due. It must move `due` on."""

    def follow_notes(self, frame: int) -> None:
        """The pitch or pressure of a sounding note may have changed."""

    def refresh(self, frame: int) -> None:
        """The layer's settings have changed."""
        self._read_settings()
        self.follow_notes(frame)

    def wake(self, frame: int) -> None:
        """Its preset was chosen."""

    def rest(self, frame: int) -> None:
        """Stop any sound that no key is holding."""

    def pitch_of(self, note: Note) -> float:
        return note.pitch + self.settings.transpose

    def start_voice(
        self,
        frame: int,
        source: VoiceSource,
        envelope: AmpEnvelope,
        note: Note | None = None,
        sound_set: int | None = None,
        share: float = 1.0,
        instrument: int = ANY_INSTRUMENT,
    ) -> Voice:
        """Every voice of a layer starts here. One with no note obeys `keyless_channel`."""
        voice = Voice(0, frame, self.pitch_of(note) if note else 0.0, sound_set, share)
        output = output_for(self.settings.output, self.settings.split_outputs, instrument)
        routing = Routing(note.strip if note else self.keyless_channel, self.context.strip, output)
        voice.adjustment, glide = self.adjustment_for(voice, note), glide_of(note, frame)
        voice.id = self.mixer.start(frame, source, routing, envelope, voice.adjustment, glide)
        return voice

    def hold(
        self,
        frame: int,
        rendition: Rendition,
        envelope: AmpEnvelope,
        note: Note,
        share: float = 1.0,
    ) -> Voice:
        """Start a voice that sounds for as long as its note does."""
        source, sound = held_source(self.playback, rendition), rendition.sound
        voice = self.start_voice(
            frame, source, envelope, note, sound.sound_set, share, sound.instrument
        )
        self._lead_on(frame, voice, rendition)
        return voice

    def move(self, frame: int, voice: Voice, rendition: Rendition, seconds: float) -> None:
        """Cross-fade such a voice to another sound."""
        self.mixer.move(frame, voice.id, held_source(self.playback, rendition), seconds)
        self._lead_on(frame, voice, rendition)

    @property
    def keyless_channel(self) -> int:
        return min(self.settings.channels, default=1) - 1

    def adjustment_for(self, voice: Voice, note: Note | None) -> Adjustment:
        gain = voice.share * (1.0 if voice.sound_set is None else self.set_gains[voice.sound_set])
        if note is None:
            return Adjustment(gain)
        ratio = 2 ** (min(max(self.pitch_of(note) - voice.pitch, -128), 128) / 12)
        return Adjustment(gain * pressure_gain(note.pressure), ratio, pressure_tilt(note.pressure))

    def adjust_voice(self, frame: int, voice: Voice, note: Note) -> None:
        if (adjustment := self.adjustment_for(voice, note)) != voice.adjustment:
            voice.adjustment = adjustment
            self.mixer.adjust(frame, voice.id, adjustment)

    def _lead_on(self, frame: int, voice: Voice, rendition: Rendition) -> None:
        voice.rendition, voice.sound_set = rendition, rendition.sound.sound_set
        if goes_on(rendition):
            onward = onward_source(self.playback, rendition, self.context.rng.random())
            self.mixer.continue_into(frame, voice.id, *onward)

    def _read_settings(self) -> None:
        self.playback = Playback.of(self.catalog, self.settings, self.rate)
        self.clips, self.set_gains = self.playback.clips, self.context.set_gains()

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
