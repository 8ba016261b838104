"""Turns MIDI messages into the state of sixteen channels and their keys."""

from collections.abc import Callable

from smalti.daemon.engine.midi import channel as cc
from smalti.daemon.engine.midi.channel import Channel, set_mpe_zone
from smalti.daemon.engine.midi.keys import Keys, Note
from smalti.daemon.engine.midi.tuning import NON_REAL_TIME, REAL_TIME, Tuning

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, PRESSURE, BEND = range(0x80, 0xF0, 0x10)
SYSEX, END_OF_SYSEX, STOP, RESET = 0xF0, 0xF7, 0xFC, 0xFF

PEDALS = (cc.SUSTAIN, cc.SOSTENUTO, cc.SOFT)
_HEARD_AT_ONCE = (cc.MODULATION, cc.VOLUME, cc.PAN, cc.EXPRESSION, cc.RESET_CONTROLLERS)
_TUNING_PARAMETERS = (cc.FINE_TUNING, cc.COARSE_TUNING, cc.TUNING_PROGRAM, cc.TUNING_BANK)
_MASTER_VOLUME, _MACHINE_STOP, _GENERAL_MIDI = b"\x04\x01", b"\x06\x01", 0x09


def is_whole(message: bytes) -> bool:
    """Whether this is one complete message, as a broken driver or a script may not send."""
    if not message or message[0] < 0x80:
        return False
    if message[0] == SYSEX:
        return message[-1] == END_OF_SYSEX and message[1:-1].isascii()
    size = 2 if message[0] & 0xF0 in (PROGRAM, PRESSURE) else 3
    return message[0] > SYSEX or (len(message) == size and message[1:].isascii())


class Receiver:
    """`usual_pitch` gives a key's pitch in the preset's tuning, or None if it is unmapped."""

    def __init__(self, rate: int, usual_pitch: Callable[[int], float | None]) -> None:
        self.channels = [Channel() for _ in range(16)]
        self.keys = Keys(self.channels, rate)
        self.volume = 1.0
        self.moved: set[int] = set()  # channels whose strips are out of date
        self.notes_moved = False  # a sounding note has a new pitch or pressure
        self._usual_pitch, self._tuning = usual_pitch, Tuning()
        self._controllers: set[tuple[object, int]] = set()  # ports, and channels that they moved

    def take(self, frame: int, message: bytes, port: object) -> None:
        kind, number = message[0] & 0xF0, message[0] & 15
        channel = self.channels[number]
        if kind == NOTE_ON and message[2]:
            if (pitch := self._pitch(number, message[1])) is not None:
                note = self.keys.press(frame, number, message[1], message[2], pitch, port)
                note.soft = channel.pedal(cc.SOFT)
        elif kind in (NOTE_ON, NOTE_OFF):
            self.keys.lift(frame, number, message[1])
        elif kind == KEY_PRESSURE:
            if pressed := self.keys.notes.get((number, message[1])):
                pressed.pressure, self.notes_moved = message[2], True
        elif kind == CONTROL:
            self._controllers.add((port, number))
            self._control(frame, number, message[1], message[2])
        elif kind in (PRESSURE, BEND):
            self._controllers.add((port, number))
            if kind == BEND:
                channel.bend = message[2] << 7 | message[1]
            else:
                channel.pressure = message[1]
            self.moved.update(self.zone(number))
        elif message[0] == SYSEX:
            self._system_exclusive(message, port)
        elif message[0] == STOP:
            self.let_go(port)

    def zone(self, number: int) -> list[int]:
        """A channel, and those that it manages under MPE."""
        own = self.channels[number]
        return [
            n for n, channel in enumerate(self.channels) if own is channel or own is channel.manager
        ]

    def set_zone(self, manager: int, members: int) -> None:
        set_mpe_zone(self.channels, manager, members)
        self.moved.update(range(16))
        self.keys.pedals_moved()

    def let_go(self, port: object, unplugged: bool = False) -> None:
        """End a sender's notes and lift its pedals."""
        for number in [number for sender, number in self._controllers if sender == port]:
            self._controllers.discard((port, number))
            self.channels[number].controllers |= dict.fromkeys(PEDALS, 0)
            if unplugged:
                self.channels[number].reset_controllers()
                self.moved.update(self.zone(number))
        self.keys.end_all(lambda note: note.port == port)
        self.keys.pedals_moved()

    def panic(self) -> None:
        for channel in self.channels:
            channel.reset_controllers()
        self.moved.update(range(16))
        self.keys.end_all(lambda note: True)

    def reset(self) -> None:
        """As at power-on."""
        self.panic()
        self.channels[:] = [Channel() for _ in range(16)]
        self._tuning, self.volume = Tuning(), 1.0

    def retune(self) -> None:
        for note in self.keys.notes.values():
            if (pitch := self._pitch(note.channel, note.key)) is not None:
                note.pitch, self.notes_moved = pitch, True

    def _pitch(self, number: int, key: int) -> float | None:
        return self._tuning.pitch(number, self.channels[number], key, self._usual_pitch(key))

    def _control(self, frame: int, number: int, controller: int, value: int) -> None:
        channel, zone = self.channels[number], self.zone(number)

        def in_zone(note: Note) -> bool:
            return note.channel in zone

        if controller == cc.SOSTENUTO and value >= 64 > channel.controllers[cc.SOSTENUTO]:
            self.keys.catch(channel)
        parameter = channel.control(controller, value)
        if controller == cc.ALL_SOUND_OFF:
            self.keys.end_all(in_zone)
        elif controller == cc.RESET_CONTROLLERS:
            channel.reset_controllers()
            for note in filter(in_zone, self.keys.notes.values()):
                note.pressure, self.notes_moved = 0, True
        elif controller >= cc.ALL_NOTES_OFF:  # the mode messages above it imply it
            self.keys.lift_all(frame, in_zone)
        elif parameter == cc.MPE_ZONE and controller == cc.DATA:
            self.set_zone(number, min(value, 15))
        elif parameter in _TUNING_PARAMETERS:
            self.retune()
        elif parameter == cc.BEND_RANGE and channel.manager:  # one member speaks for them all
            for member in self.channels:
                if member.manager is channel.manager:
                    member.registered[parameter] = channel.registered[parameter]
            zone = list(range(16))
        if controller in (*PEDALS, cc.RESET_CONTROLLERS):
            self.keys.pedals_moved()
        if controller in _HEARD_AT_ONCE or parameter is not None:
            self.moved.update(zone)

    def _system_exclusive(self, message: bytes, port: object) -> None:
        if len(message) < 6:
            return
        if message[1] == NON_REAL_TIME and message[3] == _GENERAL_MIDI and message[4] != 2:
            self.reset()
        elif message[1] == REAL_TIME and message[3:5] == _MACHINE_STOP:
            self.let_go(port)
        elif message[1] == REAL_TIME and message[3:5] == _MASTER_VOLUME and len(message) == 8:
            self.volume = ((message[6] << 7 | message[5]) / 0x3FFF) ** 2
            self.moved.update(range(16))
        elif self._tuning.take(message):
            self.retune()
