"""Which notes are sounding: held by a key, or by a pedal."""

import itertools
from collections.abc import Callable

from smalti.daemon.engine.midi.channel import SOFT, SOSTENUTO, SUSTAIN, Channel
from smalti.daemon.engine.midi.events import Note, NoteEnded, NoteStarted, ReceiverEvent
from smalti.daemon.engine.midi.messages import Message

_SAME_INSTANT_SECONDS = 0.0015  # a little more than one message takes on a cable


class Keys:
    """Each method returns the starts and ends of notes that it causes."""

    def __init__(self, channels: list[Channel], rate: int) -> None:
        self.notes: dict[tuple[int, int], Note] = {}
        self._channels = channels
        self._same_instant = _SAME_INSTANT_SECONDS * rate
        self._serials = itertools.count()

    def press(
        self, frame: int, message: Message, pitch: float, port: object
    ) -> list[ReceiverEvent]:
        channel, key, own = message.channel, message.number, self._channels[message.channel]
        note = Note(next(self._serials), frame, channel, key, message.value, pitch, port)
        note.part, note.soft = message.part, own.pedal(SOFT)
        note.track = (message.part, id(own.manager or own))  # an MPE zone is one keyboard
        events: list[ReceiverEvent] = []
        if old := self.notes.get((channel, key)):
            note.owes_release = old.down and frame - old.frame > self._same_instant
            note.caught = old.caught
            events.append(self._end(old))
        self.notes[channel, key] = note
        return [*events, NoteStarted(note)]

    def lift(self, frame: int, channel: int, key: int) -> list[ReceiverEvent]:
        note = self.notes.get((channel, key))
        if note is None:
            return []
        if note.owes_release and frame - note.frame <= self._same_instant:
            note.owes_release = False  # the earlier note's own release, sent a moment late
            return []
        note.lifted = min(note.lifted, frame)
        return [] if self._ringing(note) else [self._end(note)]

    def lift_all(self, frame: int, chosen: Callable[[Note], bool]) -> list[ReceiverEvent]:
        """Let keys up. Pedals still hold their notes."""
        for note in filter(chosen, self.notes.values()):
            note.lifted = min(note.lifted, frame)
        return self.pedals_moved()

    def end_all(self, chosen: Callable[[Note], bool] = lambda note: True) -> list[ReceiverEvent]:
        return [self._end(note) for note in list(filter(chosen, self.notes.values()))]

    def catch(self, channel: Channel) -> None:
        """The sostenuto pedal went down: it takes the notes whose keys are down now."""
        for note in self.notes.values():
            own = self._channels[note.channel]
            if own is channel or own.manager is channel:
                note.caught = note.down

    def pedals_moved(self) -> list[ReceiverEvent]:
        return self.end_all(lambda note: not note.down and not self._ringing(note))

    def _ringing(self, note: Note) -> bool:
        channel = self._channels[note.channel]
        return channel.pedal(SUSTAIN) or (note.caught and channel.pedal(SOSTENUTO))

    def _end(self, note: Note) -> NoteEnded:
        return NoteEnded(self.notes.pop((note.channel, note.key)))
