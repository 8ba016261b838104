"""Turn a layer's notes into requests for the search: how each is played, and by whom."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

from smalti.corpus.instruments import ANY_INSTRUMENT
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.players.base import LayerContext, dynamic_of
from smalti.daemon.engine.players.phrasing import Phrasing
from smalti.daemon.engine.selection.catalog import BRIGHTNESS, Sound
from smalti.daemon.engine.selection.chooser import Chooser
from smalti.daemon.engine.selection.costs import NoteRequest

# What a change of player costs. A melody would rather be shifted by nearly an octave.
MELODY_CHANGE, VOICE_CHANGE = 4.0, 1.5
_AFTER_REST, _REST_SECONDS = 1.8, 0.6
_NEW_MELODY, _NEW_VOICE = 2.0, 0.3
_LOYALTY = 6.0  # more than layering costs, or a key that overlaps the last would change player
_STEERED = 0.1  # of those, where descriptors are to choose the sound


class RequestBuilder:
    """Each track has its own phrasing, so that none borrows another's legato or player."""

    def __init__(self, context: LayerContext, chooser: Chooser) -> None:
        self._context, self._chooser, self._rate = context, chooser, context.mixer.rate
        self._tracks: dict[Hashable, Phrasing] = defaultdict(lambda: Phrasing(self._rate))

    def request(self, frame: int, note: Note, pitch: float) -> NoteRequest:
        """For a new note, which enters the history of what was played."""
        slurred, colour = self._tracks[note.track].lead_in(frame, note)
        request = self._chooser.request(pitch, dynamic_of(note), frame / self._rate)
        instrument = self._context.instrument_for(note)
        return request._replace(
            struck=not (slurred or note.legato), colour=colour, instrument=instrument
        )

    def give_players(self, frame: int, gesture: dict[Note, NoteRequest]) -> None:
        """Say in each request who should play it. `gesture` is notes that began about together."""
        catalog, tracks = self._context.catalog, defaultdict(list)
        for note, request in gesture.items() if catalog.is_ensemble else ():
            if request.instrument == ANY_INSTRUMENT:
                tracks[note.track].append(note)
        weight = _STEERED if self._chooser.is_steered else 1.0
        for track, notes in tracks.items():
            notes.sort(key=lambda note: note.key)
            lines, is_melody = self._tracks[track].lines(frame, notes), len(notes) == 1
            for note in notes:
                before, loyalty = lines.get(note), 0.0
                if before is None or before.player == ANY_INSTRUMENT:
                    player = catalog.homes[gesture[note].key]
                    cost = _NEW_MELODY if len(gesture) == 1 else _NEW_VOICE
                else:
                    rested = frame - before.stopped > _REST_SECONDS * self._rate
                    player, cost = before.player, _AFTER_REST if rested else MELODY_CHANGE
                    cost, loyalty = (cost, _LOYALTY) if is_melody else (VOICE_CHANGE, 0.0)
                gesture[note] = gesture[note]._replace(
                    player=player, change_cost=weight * cost, loyalty=weight * loyalty
                )

    def sounded(self, frame: int, note: Note, sound: Sound, shift: float) -> None:
        colour = sound.descriptors[BRIGHTNESS] + shift / 12
        self._tracks[note.track].sounded(frame, note, colour, sound.instrument)

    def end(self, frame: int, notes: Iterable[Note]) -> None:
        for note in notes:
            self._tracks[note.track].end(frame, note)
