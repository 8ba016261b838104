"""Wakes the control thread as soon as a block has been mixed, or a task is waiting."""

import contextlib
import ctypes
import os
import select
import socket
import time

from smalti.daemon.mixer.mixer import Mixer
from smalti.daemon.mixer.native import WINDOWS, function_address

_WINDOWS_POLL_SECONDS = 0.0005


class Bell:
    """A pair of sockets that never block. The callback cannot write to one on Windows."""

    def __init__(self, mixer: Mixer) -> None:
        self._state = mixer.state
        self._ear, self._rope = socket.socketpair()
        for end in (self._ear, self._rope):
            end.setblocking(False)
        if not WINDOWS:
            self._state["bell"] = self._rope.fileno()
            self._state["write"] = function_address(ctypes.CDLL(None).write)

    def ring(self) -> None:
        """Any thread."""
        with contextlib.suppress(OSError):
            self._rope.send(b"\0")

    def wait(self, most_seconds: float) -> None:
        if WINDOWS:
            time.sleep(_WINDOWS_POLL_SECONDS)
        elif select.select([self._ear], (), (), most_seconds)[0]:
            os.read(self._ear.fileno(), 4096)

    def close(self) -> None:
        """No device may still be calling the mixer."""
        self._state["write"] = 0
        self._ear.close()
        self._rope.close()
