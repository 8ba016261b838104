"""Wakes the control thread after a block that brought MIDI or that it asked for, or for a task."""

import contextlib
import ctypes
import os
import select
import socket
import time

from smalti.daemon.engine.mixer.compiled import publish
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.mixer.state import WAKE_AT
from smalti.daemon.engine.mixer.system import WINDOWS, function_address


class Wakeup:
    """A pair of sockets that never block. The callback cannot write to one on Windows."""

    hears_blocks = not WINDOWS

    def __init__(self, mixer: Mixer) -> None:
        self._state, self._wake_at = mixer.state, mixer.address + WAKE_AT
        self._reader, self._writer = socket.socketpair()
        for end in (self._reader, self._writer):
            end.setblocking(False)
        if not WINDOWS:
            self._state["wakeup"] = self._writer.fileno()
            self._state["write"] = function_address(ctypes.CDLL(None).write)

    def notify(self) -> None:
        """Any thread."""
        with contextlib.suppress(OSError):
            self._writer.send(b"\0")

    def ask_for(self, frame: int) -> None:
        """Be woken as soon as this is in the next block to be mixed."""
        publish(self._wake_at, frame)

    def wait(self, most_seconds: float) -> None:
        if WINDOWS:  # its `select` waits 15 ms at the least
            time.sleep(most_seconds)
        elif select.select([self._reader], (), (), most_seconds)[0]:
            os.read(self._reader.fileno(), 4096)

    def close(self) -> None:
        """No device may still be calling the mixer."""
        self._state["write"] = 0
        self._reader.close()
        self._writer.close()
