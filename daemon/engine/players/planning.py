"""One layer's way into the compiled planner: its notes go in, and its chords come out."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from smalti.base.native.arguments import Packed
from smalti.daemon.engine import compiled
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import FOREVER
from smalti.daemon.engine.planning.memory import (
    MAX_NEW_NOTES,
    NOTE,
    NOTES,
    PART,
    PROGRESS,
    TRACK_NOTES,
    NewNote,
    Part,
    Planner,
)
from smalti.daemon.engine.planning.sources import Playback
from smalti.daemon.engine.planning.voices import COMMANDS_PER_PART
from smalti.daemon.engine.players.base import LayerContext, dynamic_of, glide_of
from smalti.daemon.engine.selection.catalog import Sound, colour_of
from smalti.daemon.engine.selection.chooser import Chooser, Cover
from smalti.daemon.engine.selection.costs import NoteRequest
from smalti.daemon.engine.selection.memory import MAX_REQUESTS


class Foresight(NamedTuple):
    """What a rehearsal has shown of a note."""

    seconds: float = 0.0
    ends_phrase: bool = False
    is_repeated: bool = False
    instrument: int | None = None


UNFORESEEN = Foresight()


class Planning:
    """Each track has its own phrasing, so that none borrows another's legato or player."""

    def __init__(self, context: LayerContext) -> None:
        self._context, catalog = context, context.catalog
        self.chooser = Chooser(catalog, context.settings, context.rng)
        self._tracks: dict[Hashable, int] = {}
        self._down: dict[Note, None] = {}  # as far as the planner has been told
        self._notes, self._parts = np.zeros(NOTES, NOTE), np.zeros(MAX_REQUESTS, PART)
        self._progress = np.zeros(1, PROGRESS)[0]
        self._scratch = (
            np.zeros(MAX_NEW_NOTES, np.int64),
            np.zeros(TRACK_NOTES, np.int64),
            np.zeros(MAX_NEW_NOTES, np.int64),
            np.zeros((MAX_NEW_NOTES + 1, TRACK_NOTES + 1)),
            np.zeros((MAX_NEW_NOTES + 1, TRACK_NOTES + 1), np.int8),
            np.zeros(MAX_REQUESTS),
        )
        self._unit_starts = np.ascontiguousarray(catalog.corpus.units["start"])
        self._packed = self._pack()

    def refresh(self) -> None:
        """Take up the layer's settings again."""
        self.chooser.refresh()
        self._packed = self._pack()

    def add(
        self, frame: int, notes: Iterable[Note], foresight: dict[Note, Foresight]
    ) -> list[bool]:
        """Make the requests of new notes. Returns whether each is struck, and not slurred."""
        for note in [note for note in self._down if not note.down]:
            self._stop(note, FOREVER)
        struck, transpose = [], self._context.settings.transpose
        for note in notes:
            glide, known = glide_of(note, frame), foresight.get(note, UNFORESEEN)
            new = NewNote(
                note.serial,
                self._tracks.setdefault(note.track, len(self._tracks)),
                note.frame,
                note.lifted,
                note.key,
                note.pitch + transpose,
                dynamic_of(note),
                self._context.instrument_for(note)
                if known.instrument is None
                else known.instrument,
                note.strip,
                note.legato,
                glide[0],
                glide[1],
                known.seconds,
                known.ends_phrase,
                known.is_repeated,
            )
            struck.append(compiled.add_note(self._packed, frame, new))
            self._down[note] = None
        return struck

    def give_players(self, frame: int) -> None:
        """Once all the notes of a gesture have been added."""
        compiled.give_players(self._packed, frame)

    def end(self, frame: int, notes: Iterable[Note]) -> None:
        for note in notes:
            self._stop(note, frame)

    def chords(self, frame: int) -> Iterator[list[Part]]:
        """Cover and sound the new notes, together with the keys that are still down."""
        self._make_room(frame)
        while count := compiled.answer_chord(self._packed, frame):
            yield self._read_parts(count)
            self._make_room(frame)

    def gather(self, frame: int) -> dict[int, NoteRequest]:
        """For a player that chooses its own covers: the next chord's requests, by serial."""
        count = compiled.gather_chord(self._packed, frame)
        requests = map(NoteRequest._make, self.chooser.search.requests[:count].tolist())
        return dict(zip(self._parts["serial"][:count].tolist(), requests, strict=True))

    def sound(self, frame: int, cover: Cover) -> list[Part]:
        """Sound the chord that was gathered."""
        count, found = len(cover.sounds), self.chooser.search.found[0]
        found["unit"], found["shift"] = cover.unit, cover.shift
        found["sounds"][:count], found["covered"][:count] = cover.sounds, cover.covered
        self._make_room(frame)
        compiled.sound_chord(self._packed, frame, count)
        return self._read_parts(count)

    @property
    def unit(self) -> int:
        """Of the latest chord, or -1."""
        return int(self._progress["unit"])

    @property
    def moment(self) -> float:
        """The time from which that unit sounds whole, or NaN."""
        return float(self._progress["moment"])

    def request_of(self, note: Note) -> NoteRequest:
        """Of a note that has just been added."""
        return NoteRequest._make(
            self._notes["request"].item(compiled.row_of(self._packed, note.serial))
        )

    def sounded(self, frame: int, note: Note, sound: Sound, shift: float) -> None:
        """For a player that starts its own voices."""
        compiled.sound_note(
            self._packed, frame, note.serial, colour_of(sound, shift), sound.instrument
        )

    def _stop(self, note: Note, ended: int) -> None:
        self._down.pop(note, None)
        compiled.stop_note(self._packed, note.serial, note.lifted, ended)

    def _make_room(self, frame: int) -> None:
        self._context.mixer.make_room(frame, MAX_REQUESTS * COMMANDS_PER_PART)

    def _read_parts(self, count: int) -> list[Part]:
        return list(map(Part._make, self._parts[:count].tolist()))

    def _pack(self) -> Packed:
        context, settings, mixer = self._context, self._context.settings, self._context.mixer
        planner = Planner(
            self.chooser.search,
            Playback.of(context.catalog, settings, mixer.rate),
            self._progress,
            self._notes,
            self._parts,
            self._unit_starts,
            context.catalog.homes,
            np.array(context.set_gains()),
            *self._scratch,
            mixer.address,
            mixer.rate,
            context.strip,
            settings.output,
            settings.split_outputs,
            settings.attack,
            settings.crossfade,
        )
        return Packed(planner)
