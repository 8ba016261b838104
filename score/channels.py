"""What a MIDI file uses its channels for: drums, or the notes of an MPE zone."""

import re
from collections import Counter
from collections.abc import Sequence

from smalti.score.model import DRUM_CHANNEL

_GS_RHYTHM_PART = re.compile(rb"\xf0\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.DOTALL)
_GS_PART_CHANNELS = (9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15)
_XG_ON = re.compile(rb"\xf0\x43.\x4c\x00\x00\x7e", re.DOTALL)
_XG_DRUM_BANKS = (126, 127)
_GM2_DRUM_BANK, _GM2_MELODY_BANK = 120, 121
_MPE_CONFIGURATION = [0, 6]  # a registered parameter


def mpe_managers(messages: Sequence[bytes]) -> dict[int, int]:
    """For each member channel of an MPE zone, the channel that manages the zone."""
    managers: dict[int, int] = {}
    parameters = {0: [127, 127], 15: [127, 127]}
    for status, controller, value in (m for m in messages if m[0] in (0xB0, 0xBF)):
        manager = status & 15
        if controller in (101, 100):
            parameters[manager][101 - controller] = value
        elif controller in (99, 98):
            parameters[manager] = [127, 127]
        elif controller == 6 and parameters[manager] == _MPE_CONFIGURATION:
            members = (abs(manager - step) for step in range(1, min(value, 15) + 1))
            managers |= dict.fromkeys(members, manager)
    if not managers and _plays_like_mpe(messages):
        return dict.fromkeys(range(1, 16), 0)
    return managers


def _plays_like_mpe(messages: Sequence[bytes]) -> bool:
    """DAWs leave out the configuration, but each note still has its own bend and expression."""
    counts = Counter(m[0] for m in messages if m[0] >> 4 != 0x9 or m[2])
    slides = Counter(m[0] & 15 for m in messages if m[0] >> 4 == 0xB and m[1] == 74)

    def is_expressive(channel: int) -> bool:
        expression = max(counts[0xD0 | channel], slides[channel])
        return 0 < counts[0x90 | channel] <= min(counts[0xE0 | channel], expression)

    return all(map(is_expressive, (DRUM_CHANNEL - 1, DRUM_CHANNEL)))


def drum_channels(messages: Sequence[bytes]) -> set[int]:
    """Channel 10, and whatever the file changes by the means of GS, XG or General MIDI 2."""
    is_drums = {DRUM_CHANNEL: True}
    banks = [_GM2_DRUM_BANK]
    for message in messages:
        if message[0] == 0xF0:
            if part := _GS_RHYTHM_PART.match(message):
                is_drums[_GS_PART_CHANNELS[part[1][0] & 15]] = part[2] != b"\0"
            elif _XG_ON.match(message):
                banks = [_GM2_DRUM_BANK, *_XG_DRUM_BANKS]
        elif message[0] >> 4 == 0xB and not message[1] and message[2] in (*banks, _GM2_MELODY_BANK):
            is_drums[message[0] & 15] = message[2] in banks
    return {channel for channel, drums in is_drums.items() if drums}
