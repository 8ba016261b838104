"""Tuning by SysEx: the MIDI Tuning Standard, and master fine and coarse tuning."""

from collections.abc import Sequence

from smalti.daemon.engine.midi.channel import CENTRE, TUNING_BANK, TUNING_PROGRAM, Channel

REAL_TIME, NON_REAL_TIME = 0x7F, 0x7E
_NAME_BYTES = 16
_NO_CHANGE = b"\x7f\x7f\x7f"


class Tuning:
    """What SysEx has laid over the preset's own tuning. Messages for any device ID count."""

    def __init__(self) -> None:
        self._programs: dict[tuple[int, int], dict[int, float]] = {}
        self._latest: dict[int, float] = {}  # for channels that have selected no program
        self._octaves = [[0.0] * 12 for _ in range(16)]
        self._fine = self._coarse = 0.0

    def pitch(self, number: int, channel: Channel, key: int, usual: float | None) -> float | None:
        """The pitch of a key on channel `number`, which would be `usual` with no such messages."""
        program = self._latest
        if TUNING_PROGRAM in channel.registered:
            bank = channel.registered.get(TUNING_BANK, 0) >> 7
            program = self._programs.get((bank, channel.registered[TUNING_PROGRAM] >> 7), {})
        pitch = program.get(key, usual)
        if pitch is None:
            return None
        return (
            pitch + self._octaves[number][key % 12] + self._fine + self._coarse + channel.detune()
        )

    def take(self, sysex: bytes) -> bool:
        """Obey a whole SysEx message. Returns whether sounding notes should follow at once."""
        if len(sysex) < 8 or sysex[1] not in (REAL_TIME, NON_REAL_TIME):
            return False
        data = sysex[5:-1]
        match sysex[3], sysex[4]:
            case 4, 3:
                self._fine = ((data[1] << 7 | data[0]) - CENTRE) / CENTRE
            case 4, 4:
                self._coarse = data[1] - 64
            case 8, 1:
                self._dump(0, data[0], data[1 + _NAME_BYTES :])
            case 8, 4:
                self._dump(data[0], data[1], data[2 + _NAME_BYTES :])
            case 8, 2:
                self._change_keys(0, data[0], data[2 : 2 + 4 * data[1]])
            case 8, 7 if len(data) > 2:
                self._change_keys(data[0], data[1], data[3 : 3 + 4 * data[2]])
            case 8, (5 | 6) as form if offsets := _octave(data[2 + _NAME_BYTES :], form == 6):
                keys = {key: key + offsets[key % 12] for key in range(128)}
                self._program(data[0], data[1]).update(keys)
            case 8, (8 | 9) as form if offsets := _octave(data[3:], form == 9):
                chosen = data[0] << 14 | data[1] << 7 | data[2]
                for number in (number for number in range(16) if chosen >> number & 1):
                    self._octaves[number] = offsets
            case _:
                return False
        return sysex[1] == REAL_TIME

    def _program(self, bank: int, number: int) -> dict[int, float]:
        self._latest = self._programs.setdefault((bank, number), {})
        return self._latest

    def _dump(self, bank: int, number: int, data: bytes) -> None:
        """Senders disagree about the checksum, so it is not checked."""
        if len(data) >= 3 * 128:
            self._store(bank, number, [(key, data[3 * key : 3 * key + 3]) for key in range(128)])

    def _change_keys(self, bank: int, number: int, data: bytes) -> None:
        changes = [(data[at], data[at + 1 : at + 4]) for at in range(0, len(data) - 3, 4)]
        self._store(bank, number, changes)

    def _store(self, bank: int, number: int, changes: Sequence[tuple[int, bytes]]) -> None:
        program = self._program(bank, number)
        for key, word in changes:
            if word != _NO_CHANGE:
                program[key] = word[0] + (word[1] << 7 | word[2]) / 16384


def _octave(data: bytes, fine: bool) -> list[float]:
    """Twelve offsets in semitones, from C, or none if the data is short."""
    if len(data) < (24 if fine else 12):
        return []
    if fine:
        return [((data[2 * n] << 7 | data[2 * n + 1]) - CENTRE) / CENTRE for n in range(12)]
    return [(cents - 64) / 100 for cents in data[:12]]
