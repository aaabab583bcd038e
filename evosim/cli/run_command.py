from functools import partial
from typing import Annotated

import typer

from evosim.cli import options
from evosim.cli.saving import work_and_save


def command(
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
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Run a scenario once, with the map beside the fish."""
    loaded = options.load_scenario(
        scenario, settings, engine=engine, seed=seed, replicate=replicate
    )

    from evosim.engines.streams import resolve
    from evosim.runs.run import run, run_identity

    loaded = resolve(loaded)
    name, mark = options.result_name(scenario), run_identity(loaded, living_fish)
    work = partial(run, loaded, threads=threads, living_fish=living_fish)
    work_and_save(work, "years", name, mark, out, force=force, as_json=as_json)
