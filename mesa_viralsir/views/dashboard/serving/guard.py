"""Refusing the requests that another site makes through a visitor's browser.

The page has no login, and may show a school's data. Any site that a visitor has open can point its
own name at this machine (DNS rebinding), or open a websocket to it. The browser names that site in
`Host` or in `Origin`, and Solara checks neither.
"""

from __future__ import annotations

import contextlib
import ipaddress
import re
import sys
from collections.abc import Iterable
from typing import NamedTuple

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from mesa_viralsir.inputs.errors import InputError, shown

_AUTHORITY = re.compile(r"(\[[0-9a-f:.]+\]|[a-z0-9_][a-z0-9_.-]{0,253})(?::([0-9]{1,5}))?")
_DEFAULT_PORTS = {"http": 80, "https": 443}
_MOST_LOGGED = 20  # so that nobody can flood the terminal
_ADVICE = "If that address is yours, start viralsir serve with --allow-host"


class Authority(NamedTuple):
    """The name and port of a URL. `port` is None where it is the scheme's default."""

    name: str
    port: int | None

    def __str__(self) -> str:
        name = f"[{self.name}]" if ":" in self.name else self.name
        return name if self.port is None else f"{name}:{self.port}"


def canonical(name: str) -> str:
    """One spelling for each name or IP address."""
    name = name.lower().strip("[]").removesuffix(".")
    with contextlib.suppress(ValueError):
        address = ipaddress.ip_address(name)
        return str(getattr(address, "ipv4_mapped", None) or address)
    return name


def authority_of(text: str, scheme: str = "http") -> Authority | None:
    """None for anything but a name or an address, with an optional port."""
    found = _AUTHORITY.fullmatch(text.lower())
    if not found or scheme not in _DEFAULT_PORTS or int(found[2] or 0) > 65535:
        return None
    port = int(found[2]) if found[2] else None
    return Authority(canonical(found[1]), None if port == _DEFAULT_PORTS[scheme] else port)


def read_allowed(text: str) -> Authority:
    """A value of --allow-host: a name, NAME:PORT, or a URL copied from the address bar."""
    scheme, _, rest = text.strip().rpartition("://")
    name = rest.partition("/")[0]
    with contextlib.suppress(ValueError):
        name = f"[{ipaddress.IPv6Address(name)}]"
    if not (found := authority_of(name, scheme.lower() or "https")):
        raise InputError(
            "--allow-host takes one name in ASCII, such as sir.example.org or"
            f" sir.example.org:8443, not {shown(text)}."
        )
    return Authority(found.name, None) if found.port == _DEFAULT_PORTS["http"] else found


class HostGuard:
    """ASGI middleware. `own` are this machine's names, and `allowed` those that the user gave."""

    def __init__(self, app: ASGIApp, own: Iterable[str], allowed: Iterable[Authority]) -> None:
        self._app, self._allowed = app, set(allowed)
        self._names = {*map(canonical, own), *(one.name for one in self._allowed)}
        self._logged: set[str] = set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app, is_http = self._app, scope["type"] == "http"
        if scope["type"] != "lifespan" and (reason := self.refusal(scope)):
            # A browser does not show why a websocket was refused, so the terminal does.
            if reason not in self._logged and len(self._logged) < _MOST_LOGGED:
                self._logged.add(reason)
                print(reason, file=sys.stderr, flush=True)
            page = PlainTextResponse(f"{reason}\n", 403, {"x-content-type-options": "nosniff"})
            app = page if is_http else WebSocketClose(1008)  # before it opens, that is a 403 too
        elif is_http and re.fullmatch("//+", scope["path"]):  # from which Solara's page never loads
            app = RedirectResponse("/")
        await app(scope, receive, send)

    def refusal(self, scope: Scope) -> str | None:
        """Why a request is refused, or None if it may pass."""
        hosts, origins = map(Headers(scope=scope).getlist, ("host", "origin"))
        host = authority_of(hosts[0]) if len(hosts) == 1 else None
        if host is None:
            return "Refused a request with no valid Host."
        # The connection's own address covers a network that was joined after the server started.
        reached = canonical(scope["server"][0]) if scope.get("server") else None
        # The port is not checked here, since a tunnel or a container may map it to another.
        if not (host.name in self._names or host.name == reached or _is_loopback(host.name)):
            return f"Refused a request for {host}. {_ADVICE} {host}"
        # Browsers always send Origin with a websocket, so no site is behind one that has none.
        for text in origins:
            scheme, _, rest = text.lower().partition("://")
            origin = authority_of(rest, scheme)
            if origin is None:
                return "Refused a request from a page with no address, such as a file or a sandbox."
            if origin not in self._allowed and (scheme, origin) != ("http", host):
                return f"Refused a request from a page at {origin}. {_ADVICE} {origin}"
        return None


def _is_loopback(name: str) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(name).is_loopback
    return name == "localhost" or name.endswith(".localhost")
