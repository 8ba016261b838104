"""The daemon's side of the panel: it starts the server's process, and again if that dies."""

import contextlib
import json
import os
import secrets
import socket
import subprocess
import sys
import threading
import webbrowser
from collections.abc import Callable

from smalti.base.errors import SmaltiError
from smalti.daemon.remote.wire import LOOPBACK, host_and_port

USUAL_PORT = 7771
_EVERYWHERE = "0.0.0.0"
_TOKEN_LETTERS, _TOKEN_LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 14  # easy to type; 69 bits
_LEAST_PAUSE, _MAX_PAUSE = 0.5, 30.0


class Panel:
    """`where` is PORT or HOST:PORT. With none, the usual port on loopback, or any free one."""

    def __init__(self, where: str | None, daemon: tuple[str, int]) -> None:
        self._host, port = host_and_port(where or str(USUAL_PORT), "--panel-address")
        self._ports = [port] if where else [port, 0]
        self._daemon = (LOOPBACK if daemon[0] == _EVERYWHERE else daemon[0], daemon[1])
        self._token = ""
        if self._host not in (LOOPBACK, "localhost"):
            self._token = "".join(secrets.choice(_TOKEN_LETTERS) for _ in range(_TOKEN_LENGTH))
        self._closing, self._lock = threading.Event(), threading.Lock()
        self._process: subprocess.Popen[bytes]

    def __enter__(self) -> "Panel":
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closing.set()
            self._stop()

    def present(self, say: Callable[[str], None]) -> None:
        """Give its address, open it in a browser, and keep it running from now on."""
        everywhere = self._host == _EVERYWHERE
        own = self._address(LOOPBACK if everywhere else self._host)
        say(f"Panel at {own}")
        if everywhere:
            name = socket.gethostname().partition(".")[0].lower()
            say(f"From a tablet: {self._address(name + '.local')}, or use this computer's address")
        threading.Thread(target=self._supervise, args=(say,), name="panel", daemon=True).start()
        if _has_browser():
            threading.Thread(target=webbrowser.open, args=(own,), daemon=True).start()

    def _address(self, host: str) -> str:
        return f"http://{host}:{self._ports[0]}/" + (f"?token={self._token}" if self._token else "")

    def _start(self) -> None:
        """Orders go by a pipe, which keeps the token private. When it closes, the child ends."""
        command = [sys.executable, "-P", "-m", "smalti.daemon.panel"]
        self._process = subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdin and self._process.stdout
        orders = [self._host, self._ports, self._token, self._daemon]
        with contextlib.suppress(OSError):
            self._process.stdin.write(json.dumps(orders).encode() + b"\n")
        answer = self._process.stdout.readline().decode(errors="replace").strip()
        if not answer.isdigit():
            self._stop()
            where, cause = f"{self._host}:{self._ports[0]}", answer or "it did not start"
            raise SmaltiError(f"cannot serve the panel on {where} ({cause}); choose another")
        self._ports = [int(answer)]

    def _stop(self) -> None:
        with self._process as process:
            process.kill()

    def _supervise(self, say: Callable[[str], None]) -> None:
        pause = _LEAST_PAUSE
        while True:
            self._process.wait()
            if self._closing.wait(pause):
                return
            pause = min(1.5 * pause, _MAX_PAUSE)  # one that keeps dying must not hog the processor
            with self._lock:
                if self._closing.is_set():
                    return
                self._stop()
                try:
                    self._start()
                    say("The panel stopped, and has been started again")
                except (SmaltiError, OSError) as error:
                    say(f"The panel stopped: {error}")


def _has_browser() -> bool:
    """With no desktop, Python would start a text browser on the performer's terminal."""
    desktop = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    return desktop or sys.platform in ("darwin", "win32")
