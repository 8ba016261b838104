"""Remote control by OSC over UDP. docs/reference.md lists the addresses."""

import contextlib
import json
import socket
import threading
from collections.abc import Callable
from typing import Any

from pythonosc.osc_message_builder import BuildError, OscMessageBuilder
from pythonosc.osc_packet import OscPacket

from smalti.corpus.errors import SmaltiError
from smalti.daemon.live.remote import Remote
from smalti.daemon.ports.base import Port

USUAL_PORT = 7770
ROOT = "/smalti/"
_LARGEST_PACKET = 65507


def open_socket(where: str | None) -> socket.socket:
    """`where` is PORT or HOST:PORT. With none, the usual port on loopback, or any free one."""
    host, _, port = (where or str(USUAL_PORT)).rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 65536):
        raise SmaltiError(f'--osc takes PORT or HOST:PORT, such as 7770, not "{where}"')
    server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    server.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4 * _LARGEST_PACKET)
    try:
        server.bind((host or "127.0.0.1", int(port)))
    except (OSError, UnicodeError) as error:
        if where is not None:
            server.close()
            raise SmaltiError(
                f"cannot listen for OSC on {where} ({error}); choose another"
            ) from error
        server.bind(("127.0.0.1", 0))
    return server


class OscServer:
    """Answers go to the port that asked. A fault is answered at /smalti/error."""

    def __init__(self, server: socket.socket, remote: Remote, say: Callable[[str], None]) -> None:
        self._socket, self._remote, self._say = server, remote, say
        self._running, self._last_fault = True, ""
        server.settimeout(0.2)
        self._thread = threading.Thread(target=self._run, name="osc", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._running = False
        self._thread.join(1)

    def _run(self) -> None:
        while self._running:
            try:
                data, sender = self._socket.recvfrom(_LARGEST_PACKET)
                messages = [timed.message for timed in OscPacket(data).messages]
            except Exception:  # a timeout, or any of the ways in which a packet can be no OSC
                continue
            for message in messages:
                self._obey(message.address, message.params, sender)

    def _obey(self, address: str, arguments: list[Any], sender: tuple[str, int]) -> None:
        try:
            if not address.startswith(ROOT):
                raise SmaltiError(f"addresses begin with {ROOT}")
            port = Port("own", f"osc {sender[0]}:{sender[1]}")
            answer = self._remote.obey(address.removeprefix(ROOT), arguments, port)
        except (SmaltiError, TimeoutError) as error:
            fault = f"OSC {address:.100}: {error}"
            if fault != self._last_fault:
                self._last_fault = fault
                self._say(fault)
            self._send(ROOT + "error", [address[:200], str(error)], sender)
        else:
            if answer is not None:
                self._send(address, answer, sender)

    def _send(self, address: str, values: list[Any], receiver: tuple[str, int]) -> None:
        message = OscMessageBuilder(address)
        for value in values:
            message.add_arg(json.dumps(value) if isinstance(value, dict) else value)
        with contextlib.suppress(OSError, BuildError):
            self._socket.sendto(message.build().dgram, receiver)
