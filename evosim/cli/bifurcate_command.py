from typing import Annotated

import typer

from evosim.cli import options
from evosim.cli.analysis import analyse


def command(
    scenario: options.ScenarioName,
    vary: Annotated[
        str,
        typer.Option(
            metavar="KEY=LOW:HIGH[:N]",
            help="The key, such as c=5:14. It takes N values: 1,000, or 300 for a lake.",
        ),
    ],
    settings: options.Settings = None,
    longest_period: Annotated[
        int | None,
        typer.Option(
            metavar="YEARS",
            help="Follow cycles up to this period. Default: 16, or twice the oldest age.",
        ),
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Draw the bifurcation diagram along a key, and name its bifurcations."""
    loaded = options.load_scenario(scenario, settings)
    arguments = {"vary": vary, "longest_period": longest_period}
    analyse("bifurcate", scenario, loaded, arguments, out, force=force, as_json=as_json)
