"""MIDI messages, decoded once into named fields."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

_END_OF_SYSEX = 0xF7


class Kind(IntEnum):
    """Each is its status byte, on the first channel."""

    NOTE_OFF = 0x80
    NOTE_ON = 0x90
    KEY_PRESSURE = 0xA0
    CONTROL = 0xB0
    PROGRAM = 0xC0
    PRESSURE = 0xD0
    BEND = 0xE0
    SYSEX = 0xF0
    STOP = 0xFC
    RESET = 0xFF


class Message(NamedTuple):
    kind: Kind
    data: bytes  # all of it, as it came
    channel: int = 0  # from 0
    number: int = 0  # its key, controller or program
    value: int = 0  # its velocity, position, pressure or 14-bit bend
    part: int = -1  # of the score that it comes from, if any
    cable: int = 0  # which of a file's MIDI ports it is on


_KINDS = {int(kind): kind for kind in Kind}


def is_whole(data: bytes) -> bool:
    """Whether this is one complete message, as a broken driver or a script may not send."""
    if not data or data[0] < Kind.NOTE_OFF:
        return False
    if data[0] == Kind.SYSEX:
        return data[-1] == _END_OF_SYSEX and data[1:-1].isascii()
    size = 2 if data[0] & 0xF0 in (Kind.PROGRAM, Kind.PRESSURE) else 3
    return data[0] > Kind.SYSEX or (len(data) == size and data[1:].isascii())


def decode(data: bytes) -> Message | None:
    """None for a broken message, and for one that means nothing here, such as a clock."""
    if not is_whole(data):
        return None
    if data[0] >= Kind.SYSEX:
        return Message(_KINDS[data[0]], data) if data[0] in _KINDS else None
    kind, channel = _KINDS[data[0] & 0xF0], data[0] & 15
    if kind is Kind.PROGRAM:
        return Message(kind, data, channel, number=data[1])
    if kind is Kind.PRESSURE:
        return Message(kind, data, channel, value=data[1])
    if kind is Kind.BEND:
        return Message(kind, data, channel, value=data[2] << 7 | data[1])
    if kind is Kind.NOTE_ON and data[2] == 0:
        kind = Kind.NOTE_OFF
    return Message(kind, data, channel, data[1], data[2])


def decode_all(messages: Iterable[bytes]) -> list[Message]:
    return [message for message in map(decode, messages) if message]
