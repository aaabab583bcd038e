import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

import typer

from evosim.cli import options
from evosim.cli.output import note, progress_bar, report
from evosim.errors import InputError

Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep",
        metavar="KEY=VALUES",
        help="Vary a dotted key over a,b,c or lo:hi:n or lo:hi:n:log. Several make a grid.",
    ),
]


def command(
    scenario: options.ScenarioName,
    replicates: Annotated[
        float | None,
        typer.Option(metavar="N", help="How many at each sweep point. Default: the scenario's."),
    ] = None,
    sweeps: Sweeps = None,
    settings: options.Settings = None,
    engine: options.EngineName = None,
    seed: options.Seed = None,
    trajectories: Annotated[
        int, typer.Option(metavar="N", help="Keep the trajectories of the first N replicates.")
    ] = 0,
    workers: Annotated[
        int, typer.Option(metavar="N", help="Use this many cores. The rows are the same.")
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Run many replicates, and give their statistics. Given again, it goes on where it stopped."""
    from evosim.scenario.overrides import parse_settings
    from evosim.scenario.sweep import parse_sweeps, sweep_points, with_sweep

    loaded = options.load_scenario(
        scenario, settings, engine=engine, seed=seed, replicates=replicates
    )
    if sweeps:
        loaded = with_sweep(loaded, parse_sweeps(sweeps))
    if both := [key for key in parse_settings(settings or []) if key in loaded.sweep]:
        raise InputError(f"{both[0]} is swept, so --set has no effect on it. Use --sweep.")
    sweep_points(loaded)  # a mistake is refused before the slow imports

    _import_seaborn_lightly()
    from evosim.batches.batch import batch
    from evosim.batches.home import default_folder

    folder = out or default_folder(options.result_name(scenario), loaded)
    with _showing_notes(), progress_bar("replicates") as progress:
        study = batch(
            loaded,
            trajectories=trajectories,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            force=force,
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


@contextmanager
def _showing_notes() -> Iterator[None]:
    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            note(record.getMessage())

    log, handler = logging.getLogger("evosim.batch"), Notes()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
