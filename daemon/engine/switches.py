"""The keys and pedals that step through a set list."""

from collections.abc import Callable

from smalti.daemon.engine.midi.messages import Kind, Message
from smalti.presets.schema import Switch


class Switches:
    def __init__(self, actions: list[tuple[Switch, Callable[[], None]]]) -> None:
        self._actions = actions
        self._down: set[int] = set()

    def take(self, message: Message) -> bool:
        """Act on a message if it belongs to one of the switches. Returns whether it does."""
        for number, (switch, act) in enumerate(self._actions):
            if switch.channel not in (None, message.channel + 1):
                continue
            if message.kind in (Kind.NOTE_ON, Kind.NOTE_OFF) and message.number == switch.key:
                if message.kind is Kind.NOTE_ON:
                    act()
                return True
            if message.kind is Kind.CONTROL and message.number == switch.cc:
                if message.value < 64:
                    self._down.discard(number)
                elif number not in self._down:
                    self._down.add(number)
                    act()
                return True
        return False
