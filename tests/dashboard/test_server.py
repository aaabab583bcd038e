import asyncio
import errno
import socket
from importlib import metadata

import pytest


def test_without_the_extra_it_says_how_to_install_it(command, monkeypatch):
    def missing(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", missing)
    status, _, errors = command("app")
    assert status == 1
    assert "solara is missing" in errors
    assert 'pip install ".[app]"' in errors


@pytest.mark.parametrize("wrong", [{"solara-assets": "1.57.0"}, {"ipyvuetify": "3.0.0"}])
def test_versions_that_would_give_a_blank_page_are_refused(command, monkeypatch, wrong):
    monkeypatch.setattr(metadata, "version", lambda name: wrong.get(name, "1.58.2"))
    status, _, errors = command("app")
    assert status == 1
    assert " ".join(*wrong.items()) in errors


def test_with_the_port_taken_it_says_what_to_do(app_extra, command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, _, errors = command("app", "--port", port)
    assert status == 2
    assert f"Port {port} is taken. Choose another with --port" in errors


@pytest.mark.parametrize(
    ("call", "error", "said"),
    [
        ("getaddrinfo", socket.gaierror(), "not a known name or address"),
        ("create_server", OSError(errno.EADDRNOTAVAIL, ""), "not an address of this machine"),
        ("create_server", OSError(errno.EACCES, ""), "may not be used"),
    ],
)
def test_an_address_that_cannot_be_had_is_explained(
    app_extra, command, monkeypatch, call, error, said
):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(socket, call, fail)
    status, _, errors = command("app")
    assert status == 2
    assert said in errors


@pytest.mark.parametrize(("setting", "key"), [("c=-1", "c:"), ("c=5", "introductions.0.phase:")])
def test_a_bad_scenario_is_refused_before_serving(app_extra, command, setting, key):
    status, out, errors = command("app", "--port", 0, "--set", setting)
    assert (status, out) == (2, "")
    assert f"strikes_back: {key}" in errors


@pytest.mark.parametrize("kind", ["http", "websocket"])
@pytest.mark.parametrize(
    ("private", "host", "origin", "admitted"),
    [
        (True, "localhost:1", None, True),
        (True, "127.0.0.1:1", "http://127.0.0.1:1", True),
        (True, "[::1]:1", "http://[::1]:1", True),
        (True, "localhost:1", "http://site.example", False),
        (True, "localhost:1", "http://localhost:2", False),
        (True, "localhost:1", "null", False),
        (True, "site.example:1", "http://site.example:1", False),
        (True, "[", None, False),
        (False, "lab.example:1", "http://lab.example:1", True),
        (False, "lab.example:1", "http://site.example", False),
    ],
)
def test_only_its_own_page_is_answered(app_extra, kind, private, host, origin, admitted):
    from evosim.dashboard.guard import Guard

    reached = []

    async def application(*_):
        reached.append(True)

    async def send(_):
        pass

    headers = [(b"host", host.encode())] + ([(b"origin", origin.encode())] if origin else [])
    guard = Guard(application, private=private)
    asyncio.run(guard({"type": kind, "headers": headers}, None, send))
    assert bool(reached) == admitted
