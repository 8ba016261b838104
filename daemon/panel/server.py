"""The panel's routes. docs/panel.md lists them."""

import asyncio
import contextlib
import dataclasses
import json
import logging
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web
from aiohttp.http import HttpProcessingError
from pydantic import BaseModel

from smalti.base.errors import SmaltiError
from smalti.base.text import printable
from smalti.daemon.panel.feed import Feed
from smalti.daemon.panel.guard import add_headers, guard
from smalti.daemon.panel.library import OpenCorpora
from smalti.daemon.panel.link import Link, open_link
from smalti.daemon.panel.portrait import Portrait
from smalti.daemon.remote.wire import LARGEST_PACKET
from smalti.presets.parameters import parameters
from smalti.presets.schema import LayerSettings, Preset, SoundSet

STATIC = Path(__file__).with_name("static")
# Named here because Windows takes these from its registry, where they are often wrong.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEARTBEAT_SECONDS = 4.0  # a tablet that has left the network is given up after 1.5 of these
_WATCHDOG_SECONDS = 2.0  # for which the daemon holds a browser's notes if this process dies


def serve(listener: socket.socket, host: str, token: str, daemon: tuple[str, int]) -> None:
    # A bad request is answered, and is no reason to write on the performer's terminal.
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    web.run_app(make_app(host, token, daemon), sock=listener, print=None, handle_signals=False)


def make_app(host: str, token: str, daemon: tuple[str, int]) -> web.Application:
    routes = _Routes(daemon)
    app = web.Application(middlewares=[guard(host, token)])
    app.on_response_prepare.append(add_headers)
    app.cleanup_ctx.append(routes.feeding)
    app.router.add_get("/", _static)
    app.router.add_get("/static/{name}", _static)
    app.router.add_get("/parameters", routes.parameters)
    app.router.add_get("/socket", routes.browser)
    app.router.add_get("/corpus/{id}", routes.overview)
    app.router.add_get("/corpus/{id}/units", routes.units)
    app.router.add_get("/corpus/{id}/notes", routes.notes)
    app.router.add_get("/corpus/{id}/recordings/{number:[0-9]{1,9}}", routes.close_up)
    return app


class _Routes:
    def __init__(self, daemon: tuple[str, int]) -> None:
        self._daemon, self._library = daemon, OpenCorpora()
        self._feed = Feed(self._library)
        self._parameters = _parameter_table()

    async def feeding(self, app: web.Application) -> AsyncIterator[None]:
        async with open_link(self._daemon) as link, _running(self._feed.run(link)):
            yield

    async def browser(self, request: web.Request) -> web.WebSocketResponse:
        """The page sends `[command, argument...]`, and gets `[kind, news]`."""
        page = web.WebSocketResponse(
            heartbeat=_HEARTBEAT_SECONDS, max_msg_size=LARGEST_PACKET, compress=False
        )
        await page.prepare(request)
        async with (
            open_link(self._daemon) as link,
            _running(self._tell(page), _pass_answers(link, page), _keep_alive(link)),
        ):
            try:
                async for message in page:
                    if message.type == WSMsgType.TEXT:
                        _pass_command(message.data, link)
            finally:
                link.send("release")
        return page

    async def parameters(self, request: web.Request) -> web.Response:
        return web.json_response(self._parameters)

    async def overview(self, request: web.Request) -> web.Response:
        return web.json_response(await self._draw(request, Portrait.overview))

    async def units(self, request: web.Request) -> web.Response:
        return web.Response(body=await self._draw(request, Portrait.units))

    async def notes(self, request: web.Request) -> web.Response:
        return web.Response(body=await self._draw(request, Portrait.notes))

    async def close_up(self, request: web.Request) -> web.Response:
        number = int(request.match_info["number"])
        return web.json_response(await self._draw(request, lambda one: one.close_up(number)))

    async def _draw(self, request: web.Request, part: Callable[[Portrait], Any]) -> Any:
        """In a thread, so that a large corpus does not hold up the notes of the page's keys."""
        try:
            portrait = await self._library.portrait(request.match_info["id"])
            return await asyncio.to_thread(part, portrait)
        except SmaltiError as error:
            raise web.HTTPNotFound(text=printable(str(error))) from error
        except IndexError as error:
            raise web.HTTPNotFound(text="the corpus has no such recording") from error

    async def _tell(self, page: web.WebSocketResponse) -> None:
        async with contextlib.aclosing(self._feed.read()) as news:
            async for text in news:
                await page.send_str(text)


async def _static(request: web.Request) -> web.Response:
    name = request.match_info.get("name", "index.html")
    for path in STATIC.iterdir():
        if path.name == name and path.suffix in _TYPES:
            kind = _TYPES[path.suffix]
            return web.Response(body=path.read_bytes(), content_type=kind, charset="utf-8")
    raise web.HTTPNotFound


def _parameter_table() -> dict[str, list[dict[str, Any]]]:
    owners: dict[str, type[BaseModel]] = {"preset": Preset, "layer": LayerSettings, "set": SoundSet}
    return {
        owner: [
            dataclasses.asdict(one) | {"controllable": one.controllable}
            for one in parameters(model).values()
        ]
        for owner, model in owners.items()
    }


def _pass_command(text: str, link: Link) -> None:
    try:
        match json.loads(text):
            case [str(name), *arguments]:
                link.send(name, *arguments)
            case _:
                raise SmaltiError("send a list: a command's name, and then its arguments")
    except (SmaltiError, ValueError, RecursionError) as error:
        link.answers.put_nowait(("error", ["", str(error)]))


async def _pass_answers(link: Link, page: web.WebSocketResponse) -> None:
    while True:
        await page.send_str(json.dumps(["answer", await link.answers.get()]))


async def _keep_alive(link: Link) -> None:
    while True:
        link.send("watchdog", _WATCHDOG_SECONDS)
        await asyncio.sleep(_WATCHDOG_SECONDS / 4)


@contextlib.asynccontextmanager
async def _running(*jobs: Awaitable[None]) -> AsyncIterator[None]:
    """Jobs that last as long as the block. One that writes to a closed page just ends."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        for task in tasks:
            with contextlib.suppress(asyncio.CancelledError, ConnectionError):
                await task


def _is_our_fault(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | ConnectionError)
