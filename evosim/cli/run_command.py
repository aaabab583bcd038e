from typing import Annotated

import typer

from evosim.cli import options
from evosim.cli.output import progress_bar, report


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
    from evosim.experiments.folders import choose_folder
    from evosim.experiments.single import run, run_identity

    loaded = resolve(loaded)
    name = options.result_name(scenario)
    folder = choose_folder(out, name, run_identity(loaded, living_fish), force=force)
    with progress_bar("years") as progress:
        result = run(loaded, threads=threads, living_fish=living_fish, progress=progress)
    if out is None:  # another run may have taken the folder meanwhile
        folder = choose_folder(None, name, result.summary["fingerprint"], force=force)
    result.save(folder, force=force)
    report(result.story(), result.summary, folder, as_json=as_json)
