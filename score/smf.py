"""The bytes of a Standard MIDI File, read as forgivingly as players read them.

mido refuses a whole file for one unknown chunk, bad key signature or bad data byte.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from smalti.score.limits import MAX_MIDI_BYTES, Unreadable, check_size

_HEADER = re.compile(rb"MThd\0\0\0")
_WRAPPER_BYTES = 4096  # RIFF (.rmi) and MacBinary put a header of their own first
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_DEVICE_NAME, _PORT, _END_OF_TRACK = 0x09, 0x21, 0x2F


@dataclass
class Track:
    messages: list[tuple[int, bytes]] = field(default_factory=list)  # tick; channel or SysEx
    metas: list[tuple[int, int, bytes]] = field(default_factory=list)  # tick, type, data
    end: int = 0
    # Where the messages go, by number or by name, each from an index into `messages` on.
    ports: list[tuple[int, int]] = field(default_factory=list)
    devices: list[tuple[int, bytes]] = field(default_factory=list)


class MidiFile(NamedTuple):
    sequential: bool  # type 2: the tracks play one after another
    division: int  # ticks in a quarter note, or negative for SMPTE time
    tracks: list[Track]


def is_midi(data: bytes) -> bool:
    return _HEADER.search(data, 0, _WRAPPER_BYTES) is not None and not data.startswith(b"PK")


def is_strike(message: bytes) -> bool:
    return message[0] >> 4 == 0x9 and message[2] > 0


def parse_midi(data: bytes) -> MidiFile:
    check_size(len(data), MAX_MIDI_BYTES)
    data = data[data.index(b"MThd\0\0\0") :]
    if len(data) < 14:
        raise Unreadable("the MIDI file is cut off in its header")
    size, kind, _, division = struct.unpack_from(">IHHh", data, 4)
    if division == 0 or (division < 0 and division & 0xFF == 0):
        raise Unreadable("the MIDI file's header gives no time division")
    tracks = [_parse_track(chunk) for chunk in _track_chunks(data, 8 + size)]
    if not tracks:
        raise Unreadable("the MIDI file has no tracks; it may be cut off")
    return MidiFile(kind == 2, division, tracks)


def _track_chunks(data: bytes, at: int) -> Iterator[bytes]:
    while at + 8 <= len(data):
        is_track = data.startswith(b"MTrk", at)
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if end != len(data) and not _CHUNK_NAME.match(data, end):  # a wrong length, or padding
            following = data.find(b"MTrk", at + 1)
            end = following if following >= 0 else len(data)
        if is_track:
            yield data[at + 8 : end]
        at = end


def _parse_track(data: bytes) -> Track:
    track = Track()
    tick = at = running = 0
    sysex = b""
    try:
        while True:
            delta, at = _number(data, at)
            tick += delta
            status = data[at]
            if status < 0x80:
                status = running  # which, in files as they are, outlives meta and SysEx events
            else:
                at += 1
            if status == 0xFF:
                kind = data[at]
                body, at = _counted(data, at + 1)
                if kind == _END_OF_TRACK:
                    track.end = tick
                    break
                if kind == _PORT and body:
                    track.ports.append((len(track.messages), body[0]))
                elif kind == _DEVICE_NAME and body:
                    track.devices.append((len(track.messages), body))
                else:
                    track.metas.append((tick, kind, body))
            elif status in (0xF0, 0xF7):  # one message may come in several packets
                body, at = _counted(data, at)
                sysex = b"\xf0" + body if status == 0xF0 else sysex + body
                if sysex.endswith(b"\xf7") or not sysex.startswith(b"\xf0"):
                    if sysex.startswith(b"\xf0") and sysex[1:-1].isascii():
                        track.messages.append((tick, sysex))
                    sysex = b""
            elif status > 0xF0:
                at += _SYSTEM_DATA_BYTES.get(status, 0)
            elif status:
                running = status
                message, at = _channel_message(status, data, at)
                if message:
                    track.messages.append((tick, message))
            else:
                at += 1
            track.end = tick
    except IndexError:
        pass  # a track that is cut off, or has no end mark, keeps what it has
    return track


def _channel_message(status: int, data: bytes, at: int) -> tuple[bytes, int]:
    """A value out of range is clipped; a key or controller out of range voids the message."""
    first = data[at]
    if 0xC0 <= status < 0xE0:
        return bytes((status, min(first, 127))), at + 1
    second = min(data[at + 1], 127)
    if first > 127 and status < 0xE0:
        return b"", at + 2
    return bytes((status, min(first, 127), second)), at + 2


def _number(data: bytes, at: int) -> tuple[int, int]:
    """A variable-length quantity, and where it ends."""
    value = 0
    for end in range(at, at + 5):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise IndexError("not a number")


def _counted(data: bytes, at: int) -> tuple[bytes, int]:
    size, at = _number(data, at)
    if at + size > len(data):
        raise IndexError("cut off")
    return data[at : at + size], at + size
