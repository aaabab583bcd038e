"""The commands that simulate fish."""

import sys
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evosim.cli import options
from evosim.cli.output import progress_bar, report
from evosim.cli.saving import Output
from evosim.errors import InputError

if TYPE_CHECKING:
    from evosim.scenario import Scenario


def run_command(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    engine: options.EngineName = None,
    seed: options.Seed = None,
    replicate: Annotated[
        int | None, typer.Option(metavar="R", help="Replay this replicate of a batch.")
    ] = None,
    threads: Annotated[
        int, typer.Option(metavar="N", help="Use this many cores. The result is the same.")
    ] = 1,
    living_fish: Annotated[
        bool, typer.Option("--living-fish", help="Also write fish.csv: all that live at the end.")
    ] = False,
    pedigree: Annotated[
        bool,
        typer.Option(
            "--pedigree", help="Also write pedigree.parquet: each spawner's parents and young."
        ),
    ] = False,
    genealogy: Annotated[
        bool,
        typer.Option(
            "--genealogy", help="Also write genealogy.trees: the living fish's ancestry, for tskit."
        ),
    ] = False,
    loci: Annotated[
        int | None,
        typer.Option(metavar="N", help="With sex, follow this many neutral loci in the genealogy."),
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """Run a scenario once, with the map beside the fish. If stopped, it goes on when given
    again."""
    loaded = options.load_scenario(
        scenario, settings, engine=engine, seed=seed, replicate=replicate
    )

    from evosim.engines.streams import resolve
    from evosim.runs.run import run, run_identity

    mark = run_identity(resolve(loaded), living_fish, pedigree, genealogy, loci, None)
    work = partial(
        run, loaded, threads=threads, living_fish=living_fish, checkpoint=out or Path("results")
    )
    work = partial(work, pedigree=pedigree, genealogy=genealogy, loci=loci)
    Output(out, force, no_figure, as_json).work(work, "years", options.result_name(scenario), mark)


def batch_command(
    scenario: options.ScenarioName,
    replicates: Annotated[
        float | None,
        typer.Option(metavar="N", help="How many at each sweep point. Default: the scenario's."),
    ] = None,
    sweeps: options.Sweeps = None,
    points: options.Points = None,
    settings: options.Settings = None,
    engine: options.EngineName = None,
    seed: options.Seed = None,
    trajectories: Annotated[
        int, typer.Option(metavar="N", help="Keep the trajectories of the first N replicates.")
    ] = 0,
    workers: options.Workers = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """Run many replicates, and give their statistics. Given again, it goes on where it stopped."""
    loaded = options.load_scenario(
        scenario, settings, engine=engine, seed=seed, replicates=replicates
    )
    loaded = _swept(loaded, sweeps, points, settings)
    if not no_figure:
        _import_seaborn_lightly()
    from evosim.batches.batch import batch
    from evosim.batches.resuming import default_folder

    folder = out or default_folder(options.result_name(scenario), loaded)
    with progress_bar("replicates") as progress:
        study = batch(
            loaded,
            trajectories=trajectories,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            force=force,
            figure=not no_figure,
            progress=progress,
        )
    report(study.story(), study.summary, folder, as_json=as_json)


def _import_seaborn_lightly() -> None:
    """seaborn imports these if it can, which takes a second. A batch's figure uses none of them."""
    hidden = {"scipy.stats", "scipy.cluster", "ipywidgets"} - sys.modules.keys()
    modules: Any = sys.modules
    modules.update(dict.fromkeys(hidden))  # None makes an import fail
    try:
        import_module("seaborn")
    finally:
        for name in hidden:
            del modules[name]


def rare_command(
    scenario: options.ScenarioName,
    type_name: Annotated[
        str | None,
        typer.Option("--type", metavar="NAME", help="The type in question. Default: all fish."),
    ] = None,
    below: Annotated[
        float | None,
        typer.Option(
            metavar="N", help="Ask for a year with fewer juveniles than this, not for extinction."
        ),
    ] = None,
    precision: Annotated[
        float, typer.Option(metavar="P", help="The standard error to reach, over the estimate.")
    ] = 0.1,
    max_seconds: Annotated[
        float, typer.Option(metavar="S", help="Give up on a point after so long.")
    ] = 600,
    sweeps: options.Sweeps = None,
    points: options.Points = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    workers: options.Workers = 1,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """Estimate a chance of extinction that is too small for a batch to see."""
    loaded = _swept(options.load_scenario(scenario, settings, seed=seed), sweeps, points, settings)

    from evosim.batches.design import make_design
    from evosim.engines.streams import with_seed
    from evosim.rare_events.rare import rare
    from evosim.results.result import identity

    loaded = with_seed(make_design(loaded, None, 0).scenario)
    work = partial(
        rare, loaded, type_name, below, precision, workers=workers, max_seconds=max_seconds
    )
    name, mark = (
        f"{options.result_name(scenario)}-rare",
        identity("rare", loaded, type_name, below, precision),
    )
    Output(out, force, no_figure, as_json).work(work, "parts", name, mark)


def _swept(
    loaded: "Scenario", sweeps: list[str] | None, points: str | None, settings: list[str] | None
) -> "Scenario":
    """A mistake in a sweep is refused here, before the slow imports."""
    from evosim.scenario.overrides import parse_settings
    from evosim.scenario.sweep import sweep_points, with_sweep

    if (sweep := options.read_sweep(sweeps, points)) is not None:
        loaded = with_sweep(loaded, sweep)
    if both := [key for key in parse_settings(settings or []) if key in loaded.sweep]:
        raise InputError(f"{both[0]} is swept, so --set has no effect on it. Use --sweep.")
    sweep_points(loaded)
    return loaded
