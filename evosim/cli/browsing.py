"""The commands that show what there is: the bundled scenarios, and the dashboard."""

import json
import sys
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from evosim.cli import options
from evosim.cli.output import note, say
from evosim.errors import InputError, suggest


def scenarios_command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this scenario's file.")
    ] = None,
    copy: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Copy it to this file or folder instead, to edit."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """List the bundled scenarios, or print or copy one."""
    from evosim.scenario.catalogue import bundled

    files = bundled()
    if name is None:
        if copy is not None:
            raise InputError(f"--copy needs the name of a scenario. Allowed: {', '.join(files)}.")
        _list(files, as_json=as_json)
        return
    if name not in files:
        raise InputError(f"{name}: there is no such bundled scenario. {suggest(name, files)}")
    text = files[name].read_text(encoding="utf-8")
    target = (
        None if copy is None else _copy(text, copy / files[name].name if copy.is_dir() else copy)
    )
    if as_json:
        print(json.dumps({"name": name, "text": text, "file": target and str(target)}, indent=2))
    elif target is None:
        print(text, end="")
    else:
        say(f"Copied to {target}")


def _list(files: dict[str, Path], *, as_json: bool) -> None:
    from evosim.scenario.catalogue import question

    listed = [
        {"name": name, "title": tomllib.loads(path.read_text("utf-8"))["title"]}
        | {"question": question(path)}
        for name, path in files.items()
    ]
    if as_json:
        print(json.dumps({"scenarios": listed}, indent=2))
        return
    width = max(map(len, files))
    say("\n".join(f"{each['name']:{width}}  {each['question']}" for each in listed))


def _copy(text: str, target: Path) -> Path:
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{target}: already exists. Choose another --copy.") from None
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}.") from None
    return target


def app_command(
    scenario: options.ScenarioName = "strikes_back",
    settings: options.Settings = None,
    engine: options.EngineName = None,
    seed: options.Seed = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The port. 0 takes a free one.")
    ] = 8765,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS", help="Listen here. 0.0.0.0 lets in anyone who can reach the port."
        ),
    ] = "localhost",
) -> None:
    """Watch a scenario, and change it, in a browser."""
    from evosim.dashboard import server

    server.check_installed()
    loaded = options.load_scenario(scenario, settings, engine=engine, seed=seed)
    sockets = server.listen(host, port)

    def announce() -> None:
        if not server.is_private(sockets):
            note("Anyone who can reach this port can run simulations here. There is no password.")
        shown = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        say(f"The dashboard is at http://{shown}:{sockets[0].getsockname()[1]} until Ctrl-C.")
        sys.stdout.flush()

    with suppress(KeyboardInterrupt):  # the usual way to stop it, so not an error
        server.serve(options.result_name(scenario), loaded, sockets, announce)
