from typing import Annotated

import typer

from evosim.cli import options
from evosim.cli.analysis import analyse

_RANGE = "KEY=LOW:HIGH[:N]"


def command(
    scenario: options.ScenarioName,
    x: Annotated[
        str,
        typer.Option(
            "--x",
            metavar=_RANGE,
            help="The key across, such as c=7:14. It takes N values: 200, or 40 for a lake.",
        ),
    ],
    y: Annotated[str, typer.Option("--y", metavar=_RANGE, help="The key upward, likewise.")],
    settings: options.Settings = None,
    invader: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Which invades. Default: that of a key, or the first."),
    ] = None,
    refine: Annotated[
        int, typer.Option(metavar="N", help="Halve the cells on a boundary this many times.")
    ] = 4,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Map the outcome of an invasion over two keys, or with no invader the resident's period."""
    loaded = options.load_scenario(scenario, settings)
    arguments = {"x": x, "y": y, "invader": invader, "refine": refine}
    analyse("regions", scenario, loaded, arguments, out, force=force, as_json=as_json)
