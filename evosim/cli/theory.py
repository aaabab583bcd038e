"""The commands that analyse the map."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

import evosim
from evosim.cli import options
from evosim.cli.output import report
from evosim.cli.saving import Output

if TYPE_CHECKING:
    from evosim.scenario import Scenario


def predict_command(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    year: options.Year = 0,
    as_json: options.AsJson = False,
) -> None:
    """Say what the map predicts: the resident's cycle, and each invader's prospects."""
    loaded = options.load_scenario(scenario, settings)

    from evosim.predictions.predict import predict

    result = predict(loaded, year=year)
    report(result.story(), result.summary, None, as_json=as_json)


def bifurcate_command(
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
    year: options.Year = 0,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """Draw the bifurcation diagram along a key, and name its bifurcations."""
    loaded = options.load_scenario(scenario, settings)
    arguments = {"vary": vary, "longest_period": longest_period}
    _analyse("bifurcate", scenario, loaded, arguments, year, Output(out, force, no_figure, as_json))


_RANGE = "KEY=LOW:HIGH[:N]"


def regions_command(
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
    year: options.Year = 0,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """Map the outcome of an invasion over two keys, or with no invader the resident's period."""
    loaded = options.load_scenario(scenario, settings)
    arguments = {"x": x, "y": y, "invader": invader, "refine": refine}
    _analyse("regions", scenario, loaded, arguments, year, Output(out, force, no_figure, as_json))


def basins_command(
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
    year: options.Year = 0,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """List the attractors that coexist, and draw a slice of their basins."""
    loaded = options.load_scenario(scenario, settings)
    arguments = {"samples": samples, "invaders": invaders, "plane": plane}
    _analyse("basins", scenario, loaded, arguments, year, Output(out, force, no_figure, as_json))


def adapt_command(
    scenario: options.ScenarioName,
    trait: Annotated[
        str,
        typer.Option(
            metavar=_RANGE,
            help=(
                "A key of the resident, such as types.salmon.s=0.5:3. The plot has N values a "
                "side: 200."
            ),
        ),
    ],
    settings: options.Settings = None,
    year: options.Year = 0,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """Find where the evolution of a trait leads, and draw which mutants can invade."""
    loaded = options.load_scenario(scenario, settings)
    _analyse(
        "adapt", scenario, loaded, {"trait": trait}, year, Output(out, force, no_figure, as_json)
    )


def _analyse(
    kind: str, name: str, scenario: "Scenario", arguments: dict[str, Any], year: int, output: Output
) -> None:
    """Call the public function `kind`. A folder that would be refused is refused first."""
    from evosim.results.analysis import at_year, load_for_theory
    from evosim.results.result import identity

    arguments |= at_year(year)
    mark = identity(kind, load_for_theory(scenario, year=year), arguments)
    work = partial(getattr(evosim, kind), scenario, **arguments)
    output.work(work, "steps", f"{options.result_name(name)}-{kind}", mark)
