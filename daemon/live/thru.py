"""Keeps a keyboard from sounding twice while a DAW passes its notes on to our own port."""

from collections import deque
from dataclasses import dataclass

from smalti.daemon.engine.midi import channel as cc
from smalti.daemon.engine.midi.messages import Kind, Message
from smalti.daemon.engine.midi.receiver import PEDALS
from smalti.daemon.ports.base import Port
from smalti.presets.schema import Switch

_LATE_SECONDS = 0.08  # how long an echo may take, besides two of our own periods
_EARLY_SECONDS = 0.01  # by a quicker route, it may overtake the keyboard by this and a period
_TRANSPOSED_NOTES = 4  # in a row; fewer could be a player who keeps step with the DAW


@dataclass(slots=True, eq=False)
class _Sent:
    frame: int
    port: Port
    message: Message
    held: bool = False  # not played, since the DAW is expected to send it


class ThruFilter:
    """Control thread. An echo has a key's velocity, and may have another channel or transposition.

    The DAW's copy is the one to play, since the DAW may have routed it. So the messages of an
    echoed keyboard are held back, and played late only if no copy comes.
    """

    def __init__(self, rate: int, panic: Switch) -> None:
        self.echoed: dict[Port, int] = {}  # each keyboard's transposition in the DAW
        self._rate, self._panic = rate, panic
        self._from_keyboards: deque[_Sent] = deque()
        self._from_daw: deque[_Sent] = deque()
        self._runs: dict[Port, tuple[int, int]] = {}  # an interval, and how many notes kept to it
        self._played: set[tuple[Port, int, int]] = set()  # keys down that a keyboard itself sounded

    @property
    def is_waiting(self) -> bool:
        """Whether `overdue` has yet to settle a message."""
        return bool(self._from_keyboards or self._from_daw)

    def admits(self, frame: int, port: Port, message: Message) -> bool:
        """Whether to play this message now."""
        if port.kind == "keyboard":
            return self._admits_keyboard(_Sent(frame, port, message))
        return port.kind != "virtual" or self._admits_daw(_Sent(frame, port, message))

    def overdue(self, frame: int, period: int) -> list[tuple[Port, Message]]:
        """What was held back and is now to be played, in order."""
        earliest = frame - period - _EARLY_SECONDS * self._rate
        while self._from_daw and self._from_daw[0].frame < earliest:
            self._from_daw.popleft()
        earliest, due = frame - 2 * period - _LATE_SECONDS * self._rate, []
        while self._from_keyboards and self._from_keyboards[0].frame < earliest:
            sent = self._from_keyboards.popleft()
            due += [sent] if sent.held else []
            if sent.message.kind is Kind.NOTE_ON:
                self._runs.pop(sent.port, None)
                if sent.held:
                    self.echoed.pop(sent.port, None)
                    due += self._take_held(sent.port)
        for sent in due:
            self._note_played(sent)
        return [(sent.port, sent.message) for sent in due]

    def forget(self, port: Port) -> list[tuple[Port, Message]]:
        """A sender has gone. If it was the DAW, returns what is no longer to be held back."""
        self._played = {key for key in self._played if key[0] != port}
        self._take_held(port)
        self.echoed.pop(port, None)
        if port.kind != "virtual":
            return []
        due = [sent for keyboard in self.echoed for sent in self._take_held(keyboard)]
        self.echoed.clear()
        for sent in due:
            self._note_played(sent)
        return [(sent.port, sent.message) for sent in due]

    def _admits_keyboard(self, sent: _Sent) -> bool:
        port, message = sent.port, sent.message
        if self._is_panic(message):
            self._take_held(port)  # or they would sound after it
            return True
        if self._ends_a_sound(sent):
            self._drop_superseded(sent)
            self._note_played(sent)
            return True
        if port not in self.echoed and message.kind is not Kind.NOTE_ON:
            return True
        if echo := next((other for other in self._from_daw if self._is_echo(sent, other)), None):
            self._from_daw.remove(echo)
            self.echoed.setdefault(port, 0)
            return False
        sent.held = port in self.echoed
        self._from_keyboards.append(sent)
        if not sent.held:
            self._note_played(sent)
        return not sent.held

    def _admits_daw(self, echo: _Sent) -> bool:
        sent = next((other for other in self._from_keyboards if self._is_echo(other, echo)), None)
        if sent is None:
            self._from_daw.append(echo)
            if echo.message.kind is Kind.NOTE_ON:
                self._look_for_transposition(echo.message)
            return True
        self._drop_superseded(sent)
        self._from_keyboards.remove(sent)
        if echo.message.kind is Kind.NOTE_ON:
            self.echoed.setdefault(sent.port, 0)
        return sent.held

    def _is_echo(self, sent: _Sent, echo: _Sent) -> bool:
        first, second = sent.message, echo.message
        if first.kind is not second.kind:
            return False
        if first.kind >= Kind.SYSEX:
            return first.data == second.data
        shift = self.echoed.get(sent.port, 0) if first.kind <= Kind.KEY_PRESSURE else 0
        same_value = first.value == second.value or first.kind is Kind.NOTE_OFF
        return first.number + shift == second.number and same_value

    def _look_for_transposition(self, strike: Message) -> None:
        for sent in self._from_keyboards:
            own = sent.message
            if not sent.held and own.value == strike.value:
                shift, run = strike.number - own.number, self._runs.get(sent.port, (0, 0))
                count = run[1] + 1 if run[0] == shift else 1
                self._runs[sent.port] = shift, count
                if count >= _TRANSPOSED_NOTES:
                    self.echoed[sent.port] = shift
                self._from_keyboards.remove(sent)
                return

    def _is_panic(self, message: Message) -> bool:
        kind, switch = message.kind, self._panic
        if kind is Kind.RESET or (kind is Kind.CONTROL and message.number >= cc.ALL_SOUND_OFF):
            return True
        number = {Kind.NOTE_ON: switch.key, Kind.CONTROL: switch.cc}.get(kind)
        return message.number == number and switch.channel in (None, message.channel + 1)

    def _ends_a_sound(self, sent: _Sent) -> bool:
        """The DAW's copy of these may come on another channel, and leave ours sounding."""
        message = sent.message
        if message.kind is Kind.NOTE_OFF:
            return (sent.port, message.channel, message.number) in self._played
        return message.kind is Kind.CONTROL and message.number in PEDALS and message.value < 64

    def _note_played(self, sent: _Sent) -> None:
        key = sent.port, sent.message.channel, sent.message.number
        if sent.message.kind is Kind.NOTE_ON:
            self._played.add(key)
        elif sent.message.kind is Kind.NOTE_OFF:
            self._played.discard(key)

    def _drop_superseded(self, newer: _Sent) -> None:
        """A controller's older positions must not be played after this one."""
        if newer.message.kind not in (Kind.CONTROL, Kind.PRESSURE, Kind.BEND):
            return
        for sent in list(self._from_keyboards):
            if sent is newer:
                break
            if sent.port == newer.port and _controller(sent.message) == _controller(newer.message):
                self._from_keyboards.remove(sent)

    def _take_held(self, port: Port) -> list[_Sent]:
        held = [sent for sent in self._from_keyboards if sent.held and sent.port == port]
        for sent in held:
            self._from_keyboards.remove(sent)
        return held


def _controller(message: Message) -> tuple[Kind, int, int]:
    return message.kind, message.channel, message.number
