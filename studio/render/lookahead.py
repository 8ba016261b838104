"""Players who have seen the score, and so know how long each note lasts and what comes next."""

from collections.abc import Iterator, Sequence

import numpy as np

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.planning.memory import Part
from smalti.daemon.engine.players import player_kind
from smalti.daemon.engine.players.base import LayerContext, Player
from smalti.daemon.engine.players.cover import CoverPlayer
from smalti.daemon.engine.players.paper import PaperPlayer
from smalti.daemon.engine.players.planning import Foresight
from smalti.daemon.engine.selection.chooser import Cover
from smalti.daemon.engine.selection.costs import NoteRequest
from smalti.score.concurrency import concurrencies
from smalti.studio.render.plan import Span, mark_phrases, note_identity, plan_covers

_FREE_OF_CHOICES = {"gain_db", "pan", "attack", "release", "crossfade", "touch", "vibrato"}


class SilentPlayer(Player):
    """Makes no sound, but notes what its layer is asked to play."""

    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self.spans: list[Span] = []
        self._open: dict[Note, Span] = {}
        self._state = self.settings.model_dump(exclude=_FREE_OF_CHOICES)
        self._steered = False

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        for note in ended:
            span = self._open.pop(note)
            span.ended, span.lifted = frame, min(note.lifted, frame)
        for note in sorted(started, key=lambda note: note.pitch):
            self._open[note] = Span(
                note, self.pitch_of(note), frame, frame, frame, self.context.instrument_for(note)
            )
            self.spans.append(self._open[note])

    def refresh(self, frame: int) -> None:
        self._steered = self._steered or self._state != self.settings.model_dump(
            exclude=_FREE_OF_CHOICES
        )

    def player_for(self, context: LayerContext) -> Player:
        """A layer whose choices are steered by controllers is played as it would be live."""
        kind = player_kind(context.settings, context.catalog)
        if kind is CoverPlayer and not self._steered:
            return PlannedCovers(context, self.spans)
        return PlannedPaper(context, self.spans) if kind is PaperPlayer else kind(context)


class PlannedCovers(CoverPlayer):
    def __init__(self, context: LayerContext, spans: list[Span]) -> None:
        super().__init__(context)
        mark_phrases(spans, self.rate)
        self._plan = plan_covers(context, spans)
        self._spans = {note_identity(span.note): span for span in spans}

    def foresee(self, notes: Sequence[Note]) -> dict[Note, Foresight]:
        spans = ((note, self._spans.get(note_identity(note))) for note in notes)
        return {note: span.foresight(self.rate) for note, span in spans if span}

    def sound_chords(self, frame: int) -> Iterator[list[Part]]:
        while requests := self.planning.gather(frame):
            yield self.planning.sound(frame, self._planned_cover(frame, requests))

    def _planned_cover(self, frame: int, requests: dict[int, NoteRequest]) -> Cover:
        chooser = self.planning.chooser
        step, sounds, covered = self._plan[frame], [], []
        for serial, request in requests.items():
            sound, own = step.sounds.get(note_identity(self.notes[serial]), (-1, False))
            player = self.catalog.sounds["instrument"][sound]
            if request.instrument not in (ANY_INSTRUMENT, player):
                sound, own = -1, False
            if sound < 0 or (request.held >= 0 and not (own and request.movable)):
                alone = request.held if request.held >= 0 else chooser.cover([request]).sounds[0]
                sound, own = alone, own and sound == alone
            sounds.append(sound if request.held >= 0 else chooser.next_take(sound, request.dynamic))
            covered.append(own)
        return Cover(0.0, step.unit, step.shift, sounds, covered)


class PlannedPaper(PaperPlayer):
    """The paper's method in full: it cuts the score as it cut the corpus, and knows durations."""

    def __init__(self, context: LayerContext, spans: list[Span]) -> None:
        super().__init__(context)
        rows = [(s.began / self.rate, s.ended / self.rate, round(s.pitch)) for s in spans]
        table = np.array(rows, [("onset", "f8"), ("offset", "f8"), ("key", "i8")])
        self._cues: dict[int, tuple[list[Note], float]] = {}
        for start, end, members in concurrencies(table):
            self._cues[round(start * self.rate)] = [spans[n].note for n in members], end - start
            self._cues[round(end * self.rate)] = [], 0.0
        self._frames = sorted(self._cues, reverse=True)
        self.due = self._frames[-1] if self._frames else FOREVER

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        if self.due <= frame:
            self.tick(frame)

    def tick(self, frame: int) -> None:
        self.sound(frame, *self._cues[self._frames.pop()])
        self.due = self._frames[-1] if self._frames else FOREVER
