"""Asks the daemon what it is doing, once for all browsers, and only while there is one."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator
from typing import Any

from smalti.daemon.panel.library import OpenCorpora
from smalti.daemon.panel.link import Link

_TICK_SECONDS = 0.04
_OUTLINE_SECONDS = (0.1, 1.0)  # while parameters are moving, and while they are not


class Feed:
    """Keeps only the latest news of each kind, so that a slow browser skips and does not lag."""

    def __init__(self, library: OpenCorpora) -> None:
        self._library = library
        self._news: dict[str, str] = {}
        self._changed = asyncio.Event()
        self._readers = 0
        self._edits, self._outlined = -1, 0.0

    async def read(self) -> AsyncGenerator[str, None]:
        """Each piece of news that this reader has not had, as JSON."""
        seen: dict[str, str] = {}
        self._readers += 1
        try:
            while True:
                changed = self._changed
                for kind, text in list(self._news.items()):
                    if seen.get(kind) != text:
                        seen[kind] = text
                        yield text
                await changed.wait()
        finally:
            self._readers -= 1

    async def run(self, link: Link) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            if not self._readers:
                self._news.clear()
                self._outlined = 0.0
                continue
            try:
                await self._poll(link)
            except (TimeoutError, ValueError):  # the daemon is loading, or a packet was lost
                self._publish("activity", None)

    async def _poll(self, link: Link) -> None:
        status = await link.ask("status")
        if time.monotonic() - self._outlined > _OUTLINE_SECONDS[status["edits"] == self._edits]:
            outline = await link.ask("describe")
            self._edits, self._outlined = outline.pop("edits"), time.monotonic()
            self._library.expect(outline["corpora"])
            self._publish("outline", outline)
        voices = (await link.ask("voices"))["voices"] if status["voices"] else []
        pulse = int(time.monotonic())  # so that a page can tell silence from a lost link
        self._publish("activity", status | {"pieces": self._library.pieces(voices), "pulse": pulse})

    def _publish(self, kind: str, news: Any) -> None:
        self._news[kind] = json.dumps([kind, news])
        self._changed.set()
        self._changed = asyncio.Event()
