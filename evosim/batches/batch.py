"""A batch from its arguments to its result: check all, simulate what is missing, and report."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING

import numpy as np

from evosim.batches import resuming
from evosim.batches.design import Design, make_design
from evosim.batches.dispatch import Completed, Threads, dispatch
from evosim.batches.part_store import PartStore
from evosim.batches.points import Expected, OwnCode, check_and_predict
from evosim.batches.result import Study
from evosim.batches.worker import warm_up
from evosim.engines.streams import with_seed
from evosim.errors import EvosimError, InputError
from evosim.progress import Progress
from evosim.results.folders import check_writable, locked
from evosim.runs.run import engine_for
from evosim.scenario import load
from evosim.scenario.loading import Source
from evosim.text import as_path

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

    from evosim.engines.agents import Fish

MOST_WORKERS = 256
# Worker processes take seconds to start. So a batch begins on threads, and one that holds the GIL
# moves to processes if, after a trial, it looks like taking long enough to repay them.
_TRIAL_SECONDS, _SECONDS_WORTH_PROCESSES = 3.0, 20.0
_POINTS_WORTH_A_NOTE = 500
_log = logging.getLogger("evosim.batch")


def batch(
    scenario: Source,
    *,
    replicates: int | None = None,
    sweep: "Mapping[str, object] | pd.DataFrame | None" = None,
    seed: int | None = None,
    engine: str | None = None,
    trajectories: int = 0,
    workers: int = 1,
    scheduler: "str | Client | None" = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    figure: bool = True,
    fish: "type[Fish] | None" = None,
    model_reporters: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run replicates at every point of a sweep. The rows do not depend on who simulates them.

    `replicates`, `sweep`, `seed` and `engine` replace the scenario's own. `sweep` maps dotted keys
    to lists, or to ranges such as "1e3:1e6:4:log"; or it is a DataFrame with a row for each point.
    The first `trajectories` replicates of each
    point keep theirs. `workers` are on this machine; `scheduler` is a Dask address or `Client`.

    `fish` is a subclass of `evosim.Fish`. Each of `model_reporters` is a function that gives a
    number for a `SalmonModel`, and its value in the last year becomes a column.

    With `out`, rows are written there as they finish, and the same call goes on from them. `force`
    replaces a different result there. `progress(done, total)` is told the replicates. If the batch
    cannot finish, the error's `study` holds the rows so far.
    """
    _check_options(trajectories, workers, scheduler)
    choices = {"replicates": replicates, "seed": seed, "engine": engine}
    choices |= {"engine": engine_for(fish, engine)} if fish else {}
    design = make_design(load(scenario), sweep, int(trajectories), **choices)
    design = design.with_code(OwnCode(fish, dict(model_reporters or {})))
    folder = None if out is None else as_path(out)
    with ExitStack() as stack:
        if folder is not None:
            check_writable(folder)
            design = resuming.fitted_to(folder, design, force=force)
        design = design.with_seed(with_seed(design.scenario).seed)
        if folder is None or resuming.has_work_left(folder, design):
            design = design.with_this_build()
        design.check_trajectories()
        expected = _check_and_predict(design, workers if scheduler is None else 0)
        cluster = None
        if scheduler is not None:
            from evosim.batches.clusters import connected

            cluster = stack.enter_context(connected(scheduler, design))
        store = PartStore(design.stamp)
        if folder is not None:
            stack.enter_context(locked(folder))
            store = resuming.begin(folder, design, expected, force=force)
        completed = _take_over(design, store)
        with _keeping_rows(completed, expected):
            tell = progress or (lambda done, total: None)
            if cluster is not None:
                dispatch(completed, cluster, tell)
            else:
                _simulate_here(completed, int(workers), tell)
            study = Study._of(completed, expected)
            if folder is not None:
                study._finish_in(folder, figure=figure)
        return study


def _check_options(trajectories: object, workers: object, scheduler: object) -> None:
    if not isinstance(workers, int | np.integer) or not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MOST_WORKERS}, not {workers}.")
    if type(trajectories) is bool or not isinstance(trajectories, int | np.integer):
        raise InputError(f"trajectories is how many replicates keep theirs, not {trajectories}.")
    if trajectories < 0:
        raise InputError(f"trajectories must be 0 or more, not {trajectories}.")
    if scheduler is not None and workers != 1:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")


def _check_and_predict(design: Design, at_once: int) -> list[Expected]:
    if len(design.points) > _POINTS_WORTH_A_NOTE:
        _log.info(f"Checking {len(design.points):,} sweep points, and running the map at each.")
    return [check_and_predict(point, at_once) for point in design.points]


def _take_over(design: Design, store: PartStore) -> Completed:
    completed = Completed(design, store)
    completed.discard_the_rest()
    if completed.done == completed.total:
        _log.info("This batch was finished already. Another seed gives a new one.")
    elif completed.done:
        _log.info(f"Going on from {completed.done:,} of {completed.total:,} replicates.")
    return completed


def _simulate_here(completed: Completed, workers: int, progress: Progress) -> None:
    design, already = completed.design, completed.done
    if already == completed.total:
        return
    wants_processes = workers > 1 and not all(point.is_jitted for point in design.points)

    def is_long(seconds: float) -> bool:
        simulated, left = completed.done - already, completed.total - completed.done
        repays = seconds * left > _SECONDS_WORTH_PROCESSES * simulated
        return wants_processes and seconds > _TRIAL_SECONDS and repays

    warm_up(design.points[0])
    with closing(Threads(design, workers)) as threads:
        dispatch(completed, threads, progress, give_up=is_long)
    if completed.done < completed.total:
        from evosim.batches.processes import Processes

        with closing(Processes(design, workers)) as processes:
            dispatch(completed, processes, progress)


@contextmanager
def _keeping_rows(completed: Completed, expected: list[Expected]) -> Iterator[None]:
    """Whatever stops a batch, tell the user where its finished rows are."""
    folder = completed.store.folder
    try:
        yield
    except (EvosimError, KeyboardInterrupt) as error:
        if folder is not None and completed.done:
            _log.warning(
                f"{completed.done:,} of {completed.total:,} replicates are kept in {folder}. "
                "The same command goes on from them."
            )
        if isinstance(error, EvosimError):
            error.study = Study._of(completed, expected)  # type: ignore[attr-defined]
        raise
