from typing import Annotated

import typer

from evosim.cli import options
from evosim.cli.analysis import analyse


def command(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Random starting states. Default: 4,000, or 500 for a lake."
        ),
    ] = None,
    invaders: Annotated[
        bool,
        typer.Option("--invaders", help="Start with the invaders too, not the resident alone."),
    ] = False,
    plane: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="X Y",
            help="The axes of the slice: TYPE.0 is this year's cohort, TYPE.1 last year's, "
            "and trout the lake's.",
        ),
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """List the attractors that coexist, and draw a slice of their basins."""
    loaded = options.load_scenario(scenario, settings)
    arguments = {"samples": samples, "invaders": invaders, "plane": plane}
    analyse("basins", scenario, loaded, arguments, out, force=force, as_json=as_json)
