import sys
from contextlib import suppress
from typing import Annotated

import typer

from evosim.cli import options
from evosim.cli.output import note, say


def command(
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
