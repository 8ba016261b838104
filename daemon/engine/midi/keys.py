"""Which notes are sounding: held by a key, or by a pedal."""

import itertools
from collections.abc import Callable, Sequence

from smalti.daemon.engine.midi.channel import SOFT, SOSTENUTO, SUSTAIN, Channel
from smalti.daemon.engine.midi.events import (
    ChannelLeft,
    Note,
    NoteEnded,
    NotesChanged,
    NoteStarted,
    ReceiverEvent,
)
from smalti.daemon.engine.midi.messages import Message

_SAME_INSTANT_SECONDS = 0.0015  # a little more than one message takes on a cable
_serials = itertools.count()


class Keys:
    """Each method returns the starts and ends of notes that it causes."""

    def __init__(self, channels: list[Channel], strips: Sequence[int], rate: int) -> None:
        self.notes: dict[tuple[int, int], Note] = {}
        self._channels, self._strips = channels, strips
        self._same_instant = _SAME_INSTANT_SECONDS * rate
        self._displaced: list[tuple[Message, Note]] = []  # in mono mode: silent, but still down
        self._messages: dict[tuple[int, int], Message] = {}

    def press(
        self, frame: int, message: Message, pitch: float, port: object
    ) -> list[ReceiverEvent]:
        channel, key, own = message.channel, message.number, self._channels[message.channel]
        places = (self._strips[channel], 16 * message.cable + channel)
        note = Note(next(_serials), frame, channel, key, message.value, pitch, port, own, *places)
        note.part, note.soft, note.glide = message.part, own.pedal(SOFT), own.glide_to(key, pitch)
        note.track = (message.part, note.keyboard)
        events: list[ReceiverEvent] = []
        if old := self.notes.get((channel, key)):
            note.owes_release = old.down and frame - old.frame > self._same_instant
            note.caught = old.caught
            old.restruck_by = note if self._ringing(old) else None
            events.append(self._end(old))
        if own.mono:
            events += self._displace(note)
        self.notes[channel, key], self._messages[channel, key] = note, message
        return [*events, NoteStarted(note)]

    def lift(self, frame: int, channel: int, key: int) -> list[ReceiverEvent]:
        self._forget(lambda other: (other.channel, other.key) == (channel, key))
        note = self.notes.get((channel, key))
        if note is None:
            return []
        if note.owes_release and frame - note.frame <= self._same_instant:
            note.owes_release = False  # the earlier note's own release, sent a moment late
            return []
        for message, other in reversed(self._displaced):
            if other.channel == channel:  # back to the latest key that is still down
                events = self.press(frame, message, other.pitch, other.port)
                self._forget(lambda displaced: displaced is note)
                return events
        note.lifted = min(note.lifted, frame)
        events = [] if self._ringing(note) else [self._end(note)]
        is_left = not any(other.down and other.channel == channel for other in self.notes.values())
        return [*events, ChannelLeft(channel)] if note.controls.manager and is_left else events

    def lift_all(self, frame: int, chosen: Callable[[Note], bool]) -> list[ReceiverEvent]:
        """Let keys up. Pedals still hold their notes."""
        self._forget(chosen)
        for note in filter(chosen, self.notes.values()):
            note.lifted = min(note.lifted, frame)
        return self.pedals_moved()

    def end_all(self, chosen: Callable[[Note], bool] = lambda note: True) -> list[ReceiverEvent]:
        self._forget(chosen)
        return [self._end(note) for note in list(filter(chosen, self.notes.values()))]

    def catch(self, channel: Channel) -> None:
        """The sostenuto pedal went down: it takes the notes whose keys are down now."""
        for note in self.notes.values():
            own = self._channels[note.channel]
            if own is channel or own.manager is channel:
                note.caught = note.down

    def pedals_moved(self) -> list[ReceiverEvent]:
        ended = self.end_all(lambda note: not note.down and not self._ringing(note))
        return [*ended, NotesChanged()]

    def _displace(self, note: Note) -> list[ReceiverEvent]:
        """End a mono channel's other notes for a new one."""
        others = [other for other in self.notes.values() if other.channel == note.channel]
        self._forget(lambda other: (other.channel, other.key) == (note.channel, note.key))
        down = [(self._messages[other.channel, other.key], other) for other in others if other.down]
        self._displaced, note.legato = self._displaced + down, bool(down)
        return [self._end(other) for other in others]

    def _forget(self, chosen: Callable[[Note], bool]) -> None:
        self._displaced = [entry for entry in self._displaced if not chosen(entry[1])]

    def _ringing(self, note: Note) -> bool:
        channel = self._channels[note.channel]
        return channel.pedal(SUSTAIN) or (note.caught and channel.pedal(SOSTENUTO))

    def _end(self, note: Note) -> NoteEnded:
        return NoteEnded(self.notes.pop((note.channel, note.key)))
