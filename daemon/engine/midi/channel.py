"""One MIDI channel's controllers."""

import math
from dataclasses import dataclass, field, replace

from smalti.dsp.levels import from_decibels

BANK, MODULATION, DATA, VOLUME, PAN, EXPRESSION, BANK_LSB, DATA_LSB = 0, 1, 6, 7, 10, 11, 32, 38
BREATH, PORTAMENTO_TIME, BRIGHTNESS, PORTAMENTO_FROM = 2, 5, 74, 84
SUSTAIN, PORTAMENTO, SOSTENUTO, SOFT = range(64, 68)
INCREMENT, DECREMENT, NRPN_LSB, NRPN, RPN_LSB, RPN = range(96, 102)
ALL_SOUND_OFF, RESET_CONTROLLERS, LOCAL_CONTROL, ALL_NOTES_OFF = range(120, 124)
MONO, POLY = 126, 127

BEND_RANGE, FINE_TUNING, COARSE_TUNING, TUNING_PROGRAM, TUNING_BANK = range(5)
MODULATION_RANGE, MPE_ZONE = 5, 6
CENTRE = 0x2000  # of a 14-bit value

_PRESSURE_DB = 6.0
_PRESSURE_TILT_DB, _BRIGHTNESS_TILT_DB, _EXPRESSION_TILT_DB = 5.0, 10.0, 12.0  # over their travel
_GLIDE_SECONDS = (0.01, 3.0)
_RESETS = {
    MODULATION: 0,
    EXPRESSION: 127,
    BREATH: 127,
    SUSTAIN: 0,
    PORTAMENTO: 0,
    SOSTENUTO: 0,
    SOFT: 0,
    RPN: 127,
    RPN_LSB: 127,
}
_REGISTERED = {BEND_RANGE: 2 << 7, FINE_TUNING: CENTRE, COARSE_TUNING: CENTRE, MODULATION_RANGE: 64}


def pressure_gain(pressure: int) -> float:
    return from_decibels(_PRESSURE_DB * pressure / 127)


def pressure_tilt(pressure: int) -> float:
    return _PRESSURE_TILT_DB * pressure / 127


def effort_tilt(value: int) -> float:
    """The dB of treble for a position of the expression pedal or the breath controller."""
    return _EXPRESSION_TILT_DB * (value / 127 - 1)


def balance(pan: float) -> tuple[float, float]:
    """Left and right gains of constant power, both 1 in the centre. `pan` is from -1 to 1."""
    return math.sqrt(1 - pan), math.sqrt(1 + pan)


@dataclass(eq=False)
class Channel:
    controllers: dict[int, int] = field(default_factory=lambda: _RESETS | {VOLUME: 100, PAN: 64})
    registered: dict[int, int] = field(default_factory=_REGISTERED.copy)
    bend: int = CENTRE
    pressure: int = 0
    manager: "Channel | None" = None  # in an MPE zone, the channel that speaks for all of it
    mono: bool = False
    last_pitch: float | None = None  # from which a portamento would begin

    def control(self, number: int, value: int) -> int | None:
        """Take a Control Change. Returns the registered parameter that it set, if it did."""
        self.controllers[number] = value
        if number in (NRPN, NRPN_LSB):
            self.controllers[RPN] = self.controllers[RPN_LSB] = 127
        if number not in (DATA, DATA_LSB, INCREMENT, DECREMENT) or self.controllers[RPN] != 0:
            return None
        parameter = self.controllers[RPN_LSB]
        old = self.registered.get(parameter, 0)
        notch = 1 if parameter in (BEND_RANGE, FINE_TUNING, MODULATION_RANGE) else 128
        new = {DATA: value << 7, DATA_LSB: old & ~127 | value, INCREMENT: old + notch}
        self.registered[parameter] = min(max(new.get(number, old - notch), 0), 0x3FFF)
        return parameter

    def reset_controllers(self) -> None:
        """As recommended practice RP-015 has it: volume, pan, bank and tuning stay."""
        self.controllers |= _RESETS
        self.bend, self.pressure = CENTRE, 0

    def bank(self) -> int:
        """Senders count banks with either byte, so a short set list takes both alike."""
        high, low = (self.controllers.get(number, 0) for number in (BANK, BANK_LSB))
        return 128 * high + low if low else high

    def pedal(self, number: int) -> bool:
        return self.controllers[number] >= 64 or bool(self.manager and self.manager.pedal(number))

    def damper_lift(self) -> int:
        """How far the sustain pedal is down."""
        return max(self.controllers[SUSTAIN], self.manager.damper_lift() if self.manager else 0)

    def breath(self) -> int:
        return min(self.controllers[BREATH], self.manager.breath() if self.manager else 127)

    def glide_to(self, key: int, pitch: float) -> tuple[float, float]:
        """For a new note: the semitones from its own pitch at which it begins, and its seconds."""
        before, self.last_pitch = self.last_pitch, pitch
        if PORTAMENTO_FROM in self.controllers:
            before = pitch + self.controllers.pop(PORTAMENTO_FROM) - key
        elif before is None or not self.pedal(PORTAMENTO):
            return 0.0, 0.0
        quickest, slowest = _GLIDE_SECONDS
        travel = self.controllers.get(PORTAMENTO_TIME, 0) / 127
        return min(max(before - pitch, -48), 48), quickest * (slowest / quickest) ** travel

    def tilt(self) -> float:
        """In dB of treble. Playing harder brightens an instrument; its volume does not."""
        own = effort_tilt(self.controllers[EXPRESSION]) + pressure_tilt(self.pressure)
        own += _BRIGHTNESS_TILT_DB * (self.controllers.get(BRIGHTNESS, 64) - 64) / 64
        return own + (self.manager.tilt() if self.manager else 0.0)

    def frozen(self) -> "Channel":
        """A copy that only its manager can change."""
        return replace(self, controllers=self.controllers.copy(), registered=self.registered.copy())

    def gains(self) -> tuple[float, float, float]:
        """Left, right and overall, by General MIDI's square law. The default volume gives 1."""
        level = self.controllers[VOLUME] / 100 * self.controllers[EXPRESSION] / 127
        gain = level * level * pressure_gain(self.pressure)
        left, right = balance(max(self.controllers[PAN] - 64, -63) / 63)
        shared = self.manager.gains() if self.manager else (1, 1, 1)
        return gain * left * shared[0], gain * right * shared[1], gain * shared[2]

    def bend_semitones(self) -> float:
        semitones, cents = divmod(self.registered[BEND_RANGE], 128)
        travel = (self.bend - CENTRE) / (CENTRE - (self.bend > CENTRE))
        shared = self.manager.bend_semitones() if self.manager else 0.0
        return travel * (semitones + cents / 100) + shared

    def vibrato(self) -> float:
        """1 with the wheel full up, at the default range of half a semitone."""
        own = self.controllers[MODULATION] / 127 * self.registered[MODULATION_RANGE] / 64
        return max(own, self.manager.vibrato() if self.manager else 0.0)

    def detune(self) -> float:
        """Fine and coarse tuning, in semitones."""
        fine = (self.registered[FINE_TUNING] - CENTRE) / CENTRE
        shared = self.manager.detune() if self.manager else 0.0
        return fine + (self.registered[COARSE_TUNING] >> 7) - 64 + shared


def set_mpe_zone(channels: list[Channel], manager: int, members: int) -> None:
    """An MPE Configuration Message, which counts only on the first channel and the last."""
    if manager not in (0, 15):
        return
    own, other = channels[manager], channels[15 - manager]
    zone = (channels[1:] if manager == 0 else channels[14::-1])[:members]
    for channel in channels:
        dissolved = members == 15 and channel.manager is other
        if channel.manager is own or dissolved:
            channel.manager, channel.registered[BEND_RANGE] = None, 2 << 7
    if zone:
        own.manager, own.registered[BEND_RANGE] = None, 2 << 7
    for channel in zone:
        channel.manager, channel.registered[BEND_RANGE] = own, 48 << 7
