"""Remote control by OSC over UDP. docs/osc.md lists the addresses."""

import contextlib
import socket
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from pythonosc.osc_packet import OscPacket

from smalti.base.errors import SmaltiError
from smalti.base.text import printable
from smalti.daemon.ports.base import Port
from smalti.daemon.remote import wire
from smalti.daemon.remote.requests import URGENT, Remote, is_slow

USUAL_PORT = 7770
_WAKE_SECONDS = 0.1

Sender = tuple[str, int]


def open_socket(where: str | None) -> socket.socket:
    """`where` is PORT or HOST:PORT. With none, the usual port on loopback, or any free one."""
    address = wire.host_and_port(where or str(USUAL_PORT), "--osc")
    server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for buffer in (socket.SO_SNDBUF, socket.SO_RCVBUF):
        with contextlib.suppress(OSError):
            server.setsockopt(socket.SOL_SOCKET, buffer, wire.BUFFER_BYTES)
    try:
        server.bind(address)
    except (OSError, TypeError, UnicodeError) as error:
        if where:
            server.close()
            cause = str(getattr(error, "strerror", error)).lower()
            raise SmaltiError(
                f"cannot listen for OSC on {where} ({cause}); choose another"
            ) from error
        server.bind((wire.LOOPBACK, 0))
    return server


class OscServer:
    """Answers go to the port that asked. A fault is answered at /smalti/error.

    Messages are obeyed in order, except that playing does not wait for anything to be loaded.
    """

    def __init__(self, server: socket.socket, remote: Remote, say: Callable[[str], None]) -> None:
        self._socket, self._remote, self._say = server, remote, say
        self._running, self._last_fault = True, ""
        self._loader = ThreadPoolExecutor(1, "osc-loading")
        self._last_queued: Future[None] | None = None
        server.settimeout(_WAKE_SECONDS)
        self._thread = threading.Thread(target=self._run, name="osc", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._running = False
        self._thread.join(1)
        self._loader.shutdown(wait=False, cancel_futures=True)

    def _run(self) -> None:
        while self._running:
            try:
                data, sender = self._socket.recvfrom(wire.LARGEST_PACKET)
                messages = [timed.message for timed in OscPacket(data).messages]
            except Exception:  # a timeout, or any of the ways in which a packet can be no OSC
                messages = []
            for message in messages:
                if message.address != wire.ERROR:  # or a sender that echoes would never stop
                    self._take(message.address, message.params, sender)
            self._remote.release_overdue()

    def _take(self, address: str, arguments: list[Any], sender: Sender) -> None:
        name = address.removeprefix(wire.ROOT)
        self._remote.hear_from(_port(sender))
        loading = self._last_queued is not None and not self._last_queued.done()
        if is_slow(name) or (loading and name not in URGENT):
            self._last_queued = self._loader.submit(self._obey, address, arguments, sender)
        else:
            self._obey(address, arguments, sender)

    def _obey(self, address: str, arguments: list[Any], sender: Sender) -> None:
        try:
            if not address.startswith(wire.ROOT):
                raise SmaltiError(f"addresses begin with {wire.ROOT}")
            answer = self._remote.obey(address.removeprefix(wire.ROOT), arguments, _port(sender))
            if isinstance(answer, dict):
                self._send(sender, *wire.json_packets(address, answer))
            elif answer is not None:
                self._send(sender, wire.packet(address, list(map(_sendable, answer))))
        except SmaltiError as error:
            self._refuse(address, str(error), sender)
        except TimeoutError:
            self._refuse(address, "smalti is too busy to answer", sender)
        except Exception:  # a bug must not end remote control for the rest of the concert
            self._refuse(address, f"internal error:\n{traceback.format_exc()}", sender)

    def _refuse(self, address: str, cause: str, sender: Sender) -> None:
        fault = f"OSC {printable(address[:100])}: {cause}"
        if fault != self._last_fault:
            self._last_fault = fault
            self._say(fault)
        self._send(sender, wire.packet(wire.ERROR, [address[:200], _sendable(cause[:1000])]))

    def _send(self, receiver: Sender, *packets: bytes) -> None:
        with contextlib.suppress(OSError):
            for packet in packets:
                self._socket.sendto(packet, receiver)


def _port(sender: Sender) -> Port:
    return Port("own", f"osc {sender[0]}:{sender[1]}")


def _sendable(value: Any) -> Any:
    """A file's name may hold bytes that are no letters, and OSC's text ends at a zero."""
    if isinstance(value, str):
        return value.replace("\0", " ").encode(errors="replace").decode()
    return value
