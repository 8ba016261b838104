"""An OSC link to the daemon. Each is a sender of its own, whose notes can be released together."""

import asyncio
import contextlib
import json
import socket
from collections.abc import AsyncIterator
from typing import Any

from pythonosc.osc_message import OscMessage, ParseError

from smalti.daemon.remote.wire import BUFFER_BYTES, ROOT, packet

_PATIENCE_SECONDS = 3.0


class Link(asyncio.DatagramProtocol):
    transport: asyncio.DatagramTransport

    def __init__(self) -> None:
        self.answers: asyncio.Queue[tuple[str, list[Any]]] = asyncio.Queue()

    def send(self, name: str, *arguments: Any) -> None:
        self.transport.sendto(packet(ROOT + name, arguments))

    async def ask(self, name: str) -> dict[str, Any]:
        """For commands that answer with JSON, one at a time. Raises TimeoutError or ValueError."""
        while not self.answers.empty():
            self.answers.get_nowait()
        self.send(name)
        text, more = "", 1
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while more:
                answered, values = await self.answers.get()
                if answered == name:
                    text, more = text + values[0], values[1]
        answer: dict[str, Any] = json.loads(text)
        return answer

    def datagram_received(self, data: bytes, sender: object) -> None:
        with contextlib.suppress(ParseError, UnicodeError):
            message = OscMessage(data)
            self.answers.put_nowait((message.address.removeprefix(ROOT), message.params))


@contextlib.asynccontextmanager
async def open_link(daemon: tuple[str, int]) -> AsyncIterator[Link]:
    loop = asyncio.get_running_loop()
    transport, link = await loop.create_datagram_endpoint(Link, remote_addr=daemon)
    link.transport = transport
    with contextlib.suppress(OSError):
        own = transport.get_extra_info("socket")
        own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
    try:
        yield link
    finally:
        transport.close()
