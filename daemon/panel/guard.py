"""Who may use the panel: not another site's page, and from the network not without the token."""

import hmac
import socket

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def guard(host: str, token: str) -> Middleware:
    """`host` is the name that the panel was told to listen on."""
    names = {"localhost", host.lower()}
    if token:
        own = socket.gethostname().lower()
        names |= {own, own.partition(".")[0] + ".local"}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        address, port = request.get_extra_info("sockname", ("", 0))[:2]
        asked = request.headers.get("Host", "").lower()
        # A name that is not ours may be an attacker's, made to resolve to this computer.
        if asked.partition(":")[0] not in names | {address}:
            raise web.HTTPForbidden(text="The panel does not answer to that host name.")
        if request.headers.get("Origin", f"http://{asked}").lower() != f"http://{asked}":
            raise web.HTTPForbidden(text="The panel does not answer other sites' pages.")
        if token:
            _check_token(request, token, f"smalti-{port}")
        return await handler(request)

    return check


def _check_token(request: web.Request, token: str, cookie: str) -> None:
    """A token in the address is swapped for a cookie, so that it does not stay on the screen."""
    given = request.query.get("token", request.cookies.get(cookie, ""))
    if not hmac.compare_digest(given.encode(errors="replace"), token.encode()):
        raise web.HTTPForbidden(text="Open the address that smalti printed, with its token.")
    if "token" in request.query:
        redirect = web.HTTPSeeOther("/")
        redirect.set_cookie(cookie, token, httponly=True, samesite="Lax")
        raise redirect


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
