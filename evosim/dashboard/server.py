"""Serving the page: from this machine alone, and by default to this machine alone."""

import errno
import ipaddress
import os
import socket
import warnings
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

from starlette.types import ASGIApp

from evosim.errors import SOURCE_INSTALL, EvosimError, InputError
from evosim.scenario import Scenario

_NEEDED = ("solara", "solara-assets", "altair", "ipyvuetify", "uvicorn")
_SOLARA_SETTINGS = {
    "SOLARA_APP": "evosim.dashboard.page",
    "SOLARA_MODE": "production",  # any other mode checks in with solara.dev
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",
    "SOLARA_ASSETS_PROXY": "true",  # else the page is sent to a CDN
    "SOLARA_ASSETS_FONTAWESOME_ENABLED": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "evosim",
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",  # how long a tab that vanished keeps its fish
    "SOLARA_CHECK_HOOKS": "off",  # it warns of Mesa's own components
}


def check_installed() -> None:
    remedy = f"To install it, {SOURCE_INSTALL.format(extra='app')}"
    try:
        versions = {name: metadata.version(name) for name in _NEEDED}
    except metadata.PackageNotFoundError as error:
        raise EvosimError(
            f"The dashboard needs evosim's 'app' extra, and {error.name} is missing. {remedy}"
        ) from None
    if versions["solara"] != versions["solara-assets"] or versions["ipyvuetify"] >= "3":
        found = ", ".join(f"{name} {versions[name]}" for name in (*_NEEDED[:2], "ipyvuetify"))
        raise EvosimError(
            f"The dashboard needs the versions of evosim's 'app' extra, not {found}. {remedy}"
        )


def listen(host: str, port: int) -> list[socket.socket]:
    """A socket for each address of the host. Port 0 takes a free one."""
    try:
        addresses = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"--host: '{host}' is not a known name or address.") from None
    sockets: list[socket.socket] = []
    for family, address in dict.fromkeys((each[0], each[4]) for each in addresses):
        try:
            sockets.append(socket.create_server((address[0], port, *address[2:]), family=family))
            port = sockets[0].getsockname()[1]
        except OSError as error:
            if error.errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
                continue  # such as ::1 where IPv6 is off
            for each in sockets:
                each.close()
            why = "is taken" if error.errno == errno.EADDRINUSE else "may not be used"
            raise InputError(
                f"Port {port} {why}. Choose another with --port N, or any free one with --port 0."
            ) from None
    if not sockets:
        raise InputError(f"--host: '{host}' is not an address of this machine.")
    return sockets


def is_private(sockets: list[socket.socket]) -> bool:
    return all(ipaddress.ip_address(each.getsockname()[0]).is_loopback for each in sockets)


def serve(
    name: str, scenario: Scenario, sockets: list[socket.socket], on_ready: Callable[[], None]
) -> None:
    """Serve until Ctrl-C. Each tab opens with the scenario."""
    from evosim.dashboard.session import Session
    from evosim.dashboard.setup import Setup

    opening = Setup.of(name, scenario)
    trial = Session(opening)  # refuse it, or compile for it, before anyone waits at a blank page
    trial.step()
    trial.frame()
    trial.close()

    os.environ.update(_SOLARA_SETTINGS)
    warnings.filterwarnings("ignore", "Cookies with samesite=none")
    import uvicorn

    from evosim.dashboard import page

    page.OPENING.append(opening)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                on_ready()

    application = _application(private=is_private(sockets))
    options: Any = {"log_level": "error", "loop": "asyncio", "timeout_graceful_shutdown": 1}
    Server(uvicorn.Config(application, **options)).run(sockets)


def _application(*, private: bool) -> "ASGIApp":
    from solara.server import settings
    from solara.server import starlette as solara_server
    from starlette.applications import Starlette
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    from evosim.dashboard.guard import Guard

    settings.assets.extra_locations = [str(Path(__file__).parent / "assets")]
    # Solara's own route would fetch a file that it lacks from a CDN.
    scripts = Mount("/_solara/cdn", StaticFiles(directory=_installed_scripts()))
    routes = [scripts, *solara_server.routes]
    return Guard(Starlette(routes=routes, lifespan=solara_server.lifespan), private=private)


def _installed_scripts() -> Path:
    """Where solara-assets put its files, which differs between kinds of environment."""
    first = next(each for each in metadata.files("solara-assets") or () if "cdn" in each.parts)
    folders = Path(str(first.locate())).resolve().parents
    return next(folder for folder in folders if folder.match("solara/cdn"))
