"""Wakes the control thread as soon as a block has been mixed, or a task is waiting."""

import contextlib
import ctypes
import os
import select
import socket
import time

from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.mixer.native import WINDOWS, function_address

_WINDOWS_POLL_SECONDS = 0.0005


class Wakeup:
    """A pair of sockets that never block. The callback cannot write to one on Windows."""

    def __init__(self, mixer: Mixer) -> None:
        self._state = mixer.state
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

    def wait(self, most_seconds: float) -> None:
        if WINDOWS:
            time.sleep(_WINDOWS_POLL_SECONDS)
        elif select.select([self._reader], (), (), most_seconds)[0]:
            os.read(self._reader.fileno(), 4096)

    def close(self) -> None:
        """No device may still be calling the mixer."""
        self._state["write"] = 0
        self._reader.close()
        self._writer.close()
