"""Which notes are sounding: held by a key, or by a pedal."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

from smalti.daemon.engine.midi.channel import SOSTENUTO, SUSTAIN, Channel
from smalti.daemon.engine.mixer.layout import FOREVER

_SAME_INSTANT_SECONDS = 0.0015  # a little more than one message takes on a cable


@dataclass(eq=False, slots=True)
class Note:
    serial: int
    frame: int
    channel: int
    key: int
    velocity: int
    pitch: float  # as tuned
    port: object  # where it came from, so that it can be released when that goes away
    soft: bool = False
    lifted: int = FOREVER  # the frame at which its key came up
    caught: bool = False  # by the sostenuto pedal
    pressure: int = 0
    owes_release: bool = False  # it struck a key that was still down

    @property
    def down(self) -> bool:
        return self.lifted == FOREVER


class Keys:
    """Gathers the notes that start and end until `take_changes` is called."""

    def __init__(self, channels: list[Channel], rate: int) -> None:
        self.notes: dict[tuple[int, int], Note] = {}
        self._channels = channels
        self._same_instant = _SAME_INSTANT_SECONDS * rate
        self._serials = itertools.count()
        self._started: list[Note] = []
        self._ended: list[Note] = []

    def press(
        self, frame: int, channel: int, key: int, velocity: int, pitch: float, port: object
    ) -> Note:
        note = Note(next(self._serials), frame, channel, key, velocity, pitch, port)
        if old := self.notes.get((channel, key)):
            note.owes_release = old.down and frame - old.frame > self._same_instant
            note.caught = old.caught
            self._end(old)
        self.notes[channel, key] = note
        self._started.append(note)
        return note

    def lift(self, frame: int, channel: int, key: int) -> None:
        note = self.notes.get((channel, key))
        if note is None:
            return
        if note.owes_release and frame - note.frame <= self._same_instant:
            note.owes_release = False  # the earlier note's own release, sent a moment late
            return
        note.lifted = min(note.lifted, frame)
        if not self._ringing(note):
            self._end(note)

    def lift_all(self, frame: int, chosen: Callable[[Note], bool]) -> None:
        """Let keys up. Pedals still hold their notes."""
        for note in filter(chosen, self.notes.values()):
            note.lifted = min(note.lifted, frame)
        self.pedals_moved()

    def end_all(self, chosen: Callable[[Note], bool]) -> None:
        for note in list(filter(chosen, self.notes.values())):
            self._end(note)

    def catch(self, channel: Channel) -> None:
        """The sostenuto pedal went down: it takes the notes whose keys are down now."""
        for note in self.notes.values():
            own = self._channels[note.channel]
            if own is channel or own.manager is channel:
                note.caught = note.down

    def pedals_moved(self) -> None:
        self.end_all(lambda note: not note.down and not self._ringing(note))

    def take_changes(self) -> tuple[list[Note], list[Note]]:
        changes = self._started, self._ended
        self._started, self._ended = [], []
        return changes

    def _ringing(self, note: Note) -> bool:
        channel = self._channels[note.channel]
        return channel.pedal(SUSTAIN) or (note.caught and channel.pedal(SOSTENUTO))

    def _end(self, note: Note) -> None:
        del self.notes[note.channel, note.key]
        if note in self._started:
            self._started.remove(note)
        else:
            self._ended.append(note)
