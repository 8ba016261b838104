"""Sixteen channels and their keys: MIDI messages go in, and events come out."""

from collections.abc import Sequence

from smalti.daemon.engine.midi import channel as cc
from smalti.daemon.engine.midi.channel import Channel, set_mpe_zone
from smalti.daemon.engine.midi.events import (
    ChannelsChanged,
    Note,
    NotesChanged,
    ProgramChosen,
    ReceiverEvent,
    Stopped,
)
from smalti.daemon.engine.midi.keys import Keys
from smalti.daemon.engine.midi.messages import Kind, Message
from smalti.daemon.engine.midi.tuning import NON_REAL_TIME, REAL_TIME, Tuning

ALL_CHANNELS = list(range(16))
PEDALS = (cc.SUSTAIN, cc.SOSTENUTO, cc.SOFT)
_HEARD_AT_ONCE = (
    cc.MODULATION,
    cc.VOLUME,
    cc.PAN,
    cc.EXPRESSION,
    cc.BRIGHTNESS,
    cc.RESET_CONTROLLERS,
)
_TUNING_PARAMETERS = (cc.FINE_TUNING, cc.COARSE_TUNING, cc.TUNING_PROGRAM, cc.TUNING_BANK)
_MASTER_VOLUME, _MACHINE_STOP, _GENERAL_MIDI = b"\x04\x01", b"\x06\x01", 0x09


class Receiver:
    def __init__(self, rate: int, strips: Sequence[int] = ALL_CHANNELS) -> None:
        self.strips = strips  # in the mixer, one for each channel
        self.expects_mpe = False
        self.channels = [Channel() for _ in ALL_CHANNELS]
        self.keys = Keys(self.channels, strips, rate)
        self.volume = 1.0
        # Each key's pitch in the preset's tuning, or None if it is unmapped.
        self.key_pitches: Sequence[float | None] = range(128)
        self._tuning = Tuning()
        self._controllers: set[tuple[object, int]] = set()  # ports, and channels that they moved

    def take(self, frame: int, message: Message, port: object) -> list[ReceiverEvent]:
        kind, channel, number, value = message.kind, message.channel, message.number, message.value
        if kind in (Kind.CONTROL, Kind.PRESSURE, Kind.BEND):
            self._controllers.add((port, channel))
        match kind:
            case Kind.NOTE_ON if (pitch := self._pitch(channel, number)) is not None:
                return self.keys.press(frame, message, pitch, port)
            case Kind.NOTE_OFF:
                return self.keys.lift(frame, channel, number)
            case Kind.KEY_PRESSURE if note := self.keys.notes.get((channel, number)):
                note.pressure = value
                return [NotesChanged()]
            case Kind.CONTROL:
                return self._control(frame, channel, number, value)
            case Kind.PRESSURE:
                self.channels[channel].pressure = value
                return [ChannelsChanged(self._zone(channel))]
            case Kind.BEND:
                self.channels[channel].bend = value
                return [ChannelsChanged(self._zone(channel))]
            case Kind.PROGRAM:
                return [ProgramChosen(self.channels[channel].bank(), number)]
            case Kind.SYSEX:
                return self._system_exclusive(message.data, port)
            case Kind.STOP:
                return [*self.let_go(port), Stopped([])]
            case Kind.RESET:
                return [*self._reset(), Stopped(ALL_CHANNELS)]
        return []

    def set_zone(self, manager: int, members: int) -> list[ReceiverEvent]:
        set_mpe_zone(self.channels, manager, members)
        return [ChannelsChanged(ALL_CHANNELS), *self.keys.pedals_moved()]

    def expect_mpe(self, expected: bool) -> list[ReceiverEvent]:
        """From a controller that does not announce it. A reset does not undo this."""
        changed, self.expects_mpe = expected != self.expects_mpe, expected
        return self.set_zone(0, 15 if expected else 0) if changed else []

    def let_go(self, port: object, unplugged: bool = False) -> list[ReceiverEvent]:
        """End a sender's notes and lift its pedals."""
        events: list[ReceiverEvent] = []
        for number in [number for sender, number in self._controllers if sender == port]:
            self._controllers.discard((port, number))
            self.channels[number].controllers |= dict.fromkeys(PEDALS, 0)
            if unplugged:
                self.channels[number].reset_controllers()
                events.append(ChannelsChanged(self._zone(number)))
        events += self.keys.end_all(lambda note: note.port == port)
        return events + self.keys.pedals_moved()

    def panic(self) -> list[ReceiverEvent]:
        for channel in self.channels:
            channel.reset_controllers()
        return [ChannelsChanged(ALL_CHANNELS), *self.keys.end_all(), NotesChanged()]

    def retune(self) -> list[ReceiverEvent]:
        for note in self.keys.notes.values():
            if (pitch := self._pitch(note.channel, note.key)) is not None:
                note.pitch = pitch
        return [NotesChanged()] if self.keys.notes else []

    def _reset(self) -> list[ReceiverEvent]:
        """As at power-on."""
        events = self.panic()
        self.channels[:] = [Channel() for _ in ALL_CHANNELS]
        self._tuning, self.volume = Tuning(), 1.0
        return events + (self.set_zone(0, 15) if self.expects_mpe else [])

    def _zone(self, number: int) -> list[int]:
        """A channel, and those that it manages under MPE."""
        own = self.channels[number]
        return [n for n, other in enumerate(self.channels) if own is other or own is other.manager]

    def _pitch(self, number: int, key: int) -> float | None:
        return self._tuning.pitch(number, self.channels[number], key, self.key_pitches[key])

    def _control(self, frame: int, number: int, controller: int, value: int) -> list[ReceiverEvent]:
        channel, zone = self.channels[number], self._zone(number)
        if controller == cc.SOSTENUTO and value >= 64 > channel.controllers[cc.SOSTENUTO]:
            self.keys.catch(channel)
        parameter = channel.control(controller, value)
        if controller >= cc.ALL_SOUND_OFF:
            events = self._change_mode(frame, channel, zone, controller)
        elif parameter is not None:
            events = self._registered(number, parameter, controller, value)
        elif controller == cc.BREATH:
            events = [NotesChanged()]
        else:
            events = self.keys.pedals_moved() if controller in PEDALS else []
        if controller in _HEARD_AT_ONCE or parameter is not None:
            events.append(ChannelsChanged(zone))
        return events

    def _change_mode(
        self, frame: int, channel: Channel, zone: list[int], controller: int
    ) -> list[ReceiverEvent]:
        def in_zone(note: Note) -> bool:
            return note.channel in zone

        if controller == cc.ALL_SOUND_OFF:
            return [*self.keys.end_all(in_zone), Stopped(zone)]
        if controller == cc.RESET_CONTROLLERS:
            channel.reset_controllers()
            for note in filter(in_zone, self.keys.notes.values()):
                note.pressure = 0
            return self.keys.pedals_moved()
        if controller in (cc.MONO, cc.POLY):
            channel.mono = controller == cc.MONO
        if controller >= cc.ALL_NOTES_OFF:  # the mode messages above it imply it
            return self.keys.lift_all(frame, in_zone)
        return []

    def _registered(
        self, number: int, parameter: int, controller: int, value: int
    ) -> list[ReceiverEvent]:
        """A registered parameter has been set."""
        channel = self.channels[number]
        if parameter == cc.MPE_ZONE and controller == cc.DATA:
            return self.set_zone(number, min(value, 15))
        if parameter in _TUNING_PARAMETERS:
            return self.retune()
        if parameter == cc.BEND_RANGE and channel.manager:  # one member speaks for them all
            for member in self.channels:
                if member.manager is channel.manager:
                    member.registered[parameter] = channel.registered[parameter]
            return [ChannelsChanged(ALL_CHANNELS)]
        return []

    def _system_exclusive(self, data: bytes, port: object) -> list[ReceiverEvent]:
        if len(data) < 6:
            return []
        if data[1] == NON_REAL_TIME and data[3] == _GENERAL_MIDI and data[4] != 2:
            return self._reset()
        if data[1] == REAL_TIME and data[3:5] == _MACHINE_STOP:
            return self.let_go(port)
        if data[1] == REAL_TIME and data[3:5] == _MASTER_VOLUME and len(data) == 8:
            self.volume = ((data[6] << 7 | data[5]) / 0x3FFF) ** 2
            return [ChannelsChanged(ALL_CHANNELS)]
        return self.retune() if self._tuning.take(data) else []
