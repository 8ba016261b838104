"""Dannenberg's player (2006): one whole unit for each concurrency, cross-faded to the next."""

from collections.abc import Sequence

from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.clips import Sustain
from smalti.daemon.engine.mixer.layout import FOREVER, Curve
from smalti.daemon.engine.mixer.sending import AmpEnvelope
from smalti.daemon.engine.planning.memory import RAGGED_SECONDS
from smalti.daemon.engine.planning.sources import gain_for
from smalti.daemon.engine.players.base import (
    LayerContext,
    Player,
    Voice,
    dynamic_of,
)
from smalti.daemon.engine.selection.catalog import nearest_key
from smalti.daemon.engine.selection.paper import PaperChooser

_SHORTEST_SECONDS = 0.1  # the paper's shortest concurrency: until then, a choice is revised
_REVISING_SECONDS = 0.02
_CHORD_DB = 6.0  # a unit stands for about four notes


class PaperPlayer(Player):
    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self._chooser = PaperChooser(context.catalog, context.settings)
        self._notes: list[Note] = []
        self._sounding: tuple[Voice, Note] | None = None  # the top note lends its controllers
        self._unit, self._began = -1, -FOREVER

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        self._notes = [note for note in self._notes if note not in ended] + list(started)
        if started or not self._notes:
            self.tick(frame)
        else:  # the other keys may be on their way up
            self.due = min(self.due, frame + round(RAGGED_SECONDS * self.rate))

    def tick(self, frame: int) -> None:
        self.due = FOREVER
        revising = (
            self._sounding is not None and frame - self._began < _SHORTEST_SECONDS * self.rate
        )
        self.sound(frame, self._notes, revising=revising)

    def follow_notes(self, frame: int) -> None:
        if self._sounding:
            self.adjust_voice(frame, *self._sounding)

    def sound(
        self, frame: int, notes: Sequence[Note], seconds: float = 0.0, revising: bool = False
    ) -> None:
        """Answer one concurrency. With no notes, fall silent."""
        pitches = tuple(sorted(self.pitch_of(note) for note in notes))
        keys = [nearest_key(pitch) for pitch in pitches]
        if revising and notes:
            self._chooser.take_back()
        else:
            self._began = frame
        instrument = self.context.instrument_for(max(notes, key=self.pitch_of, default=None))
        unit = self._chooser.choose(keys, seconds, instrument) if notes else -1
        old = self._sounding
        if unit < 0:
            if old:
                self.mixer.release(frame, old[0].id, self.settings.release)
            self._sounding = None
            return
        self._chooser.use(unit)
        if revising and unit == self._unit:
            return
        fade = self.settings.crossfade if old and not revising else _REVISING_SECONDS
        if old:
            self.mixer.release(frame, old[0].id, fade, Curve.POWER)
        self._unit = unit
        self._start(frame, notes, pitches, fade if old else self.settings.attack)

    def _start(
        self, frame: int, notes: Sequence[Note], pitches: tuple[float, ...], attack_seconds: float
    ) -> None:
        corpus, top = self.catalog.corpus, max(notes, key=lambda note: note.pitch)
        unit = corpus.units[self._unit]
        recording, start = int(unit["recording"]), float(unit["start"])
        detune = pitches[-1] - round(pitches[-1])
        gain = gain_for(
            self.playback, max(map(dynamic_of, notes)), float(unit["loudness"]) - _CHORD_DB
        )
        clip, repeat = corpus.recording_clips[recording], Sustain(start, float(unit["end"]))
        source = self.clips.source(clip, start, 2 ** (detune / 12), gain, repeat)
        sound_set = corpus.sound_sets.index(corpus.recordings[recording].sound_set)
        self._sounding = (
            self.start_voice(frame, source, AmpEnvelope(attack_seconds), top, sound_set),
            top,
        )
        self.report(frame, pitches, None, "unit", (recording, start), detune, self._unit)
