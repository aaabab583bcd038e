"""The arguments that commands share, so that each is spelt and explained once."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pandas import DataFrame

    from evosim.scenario import Scenario

ScenarioName = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled scenario."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a dotted key, such as types.biennial.s=0.4. KEY= removes it. Repeatable.",
    ),
]
EngineName = Annotated[
    str | None,
    typer.Option("--engine", metavar="NAME", help="individuals, cohorts, agents or mean-field."),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="Use this seed.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The folder for the files. Default: under results/."),
]
Force = Annotated[bool, typer.Option("--force", help="Replace a different result in --out.")]
NoFigure = Annotated[
    bool, typer.Option("--no-figure", help="Do not draw figure.png, to end sooner.")
]
Year = Annotated[
    int, typer.Option("--year", metavar="N", help="Hold all rates at those of this year.")
]
Workers = Annotated[
    int, typer.Option("--workers", metavar="N", help="Use this many cores. The result is the same.")
]
Points = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Sweep the rows of a table whose headers are dotted keys."),
]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep",
        metavar="KEY=VALUES",
        help="Vary a dotted key over a,b,c or lo:hi:n or lo:hi:n:log. Several make a grid.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of words.")]


def load_scenario(name: str, settings: list[str] | None, **flags: object) -> "Scenario":
    """The scenario with `--set`, and the flags that were given, applied. This imports no numba."""
    from evosim.scenario import load
    from evosim.scenario.overrides import parse_settings

    given = {key: value for key, value in flags.items() if value is not None}
    return load(name, parse_settings(settings or []) | given)


def result_name(scenario_name: str) -> str:
    """What a result is named after: the scenario's file, or the folder of a `scenario.toml`."""
    path = Path(scenario_name)
    return path.absolute().parent.name if path.name == "scenario.toml" else path.stem


def read_sweep(
    sweeps: list[str] | None, points: str | None
) -> "dict[str, object] | DataFrame | None":
    from evosim.errors import InputError
    from evosim.scenario.sweep import parse_sweeps

    if sweeps and points:
        raise InputError("Give --sweep or --points, not both.")
    if points:
        from evosim.batches.point_files import read_points

        return read_points(points)
    return parse_sweeps(sweeps) if sweeps else None
