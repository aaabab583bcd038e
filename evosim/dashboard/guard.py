"""Keeps other sites out of the dashboard, and the page away from other sites."""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

# Vue compiles its templates in the browser, which takes eval.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"
_REFUSAL = "This dashboard answers only its own page on localhost. See: evosim app --help"


class Guard:
    """Any site that a user visits can make their browser call localhost, so check who asks."""

    def __init__(self, application: ASGIApp, *, private: bool) -> None:
        self._application, self._private = application, private

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["content-security-policy"] = _POLICY
            await send(message)

        if scope["type"] == "lifespan" or self._admits(Headers(scope=scope)):
            await self._application(scope, receive, send_with_policy)
        elif scope["type"] == "http":
            await PlainTextResponse(_REFUSAL, status_code=403)(scope, receive, send)
        else:
            await WebSocketClose()(scope, receive, send)

    def _admits(self, headers: Headers) -> bool:
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            is_own_page = origin is None or urlsplit(origin).netloc == host
            return is_own_page and (not self._private or _is_this_machine(host))
        except ValueError:
            return False


def _is_this_machine(host: str) -> bool:
    name = urlsplit(f"//{host}").hostname or ""
    return name == "localhost" or ipaddress.ip_address(name).is_loopback
