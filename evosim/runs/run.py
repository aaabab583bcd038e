"""One run: the fish, the map beside them, and the verdict on each invader."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evosim.engines.base import Engine
from evosim.engines.choice import map_beside
from evosim.engines.mean_field import MeanField
from evosim.engines.preflight import runnable_engine
from evosim.engines.streams import resolve, stream_key
from evosim.errors import InputError
from evosim.model.plan import make_plan
from evosim.outcomes.judging import extinction_years, line_fates, phase_shift_years, verdicts
from evosim.progress import Progress
from evosim.results.result import Result, identity, new_summary
from evosim.runs.heredity_records import heredity_records
from evosim.runs.story import run_story
from evosim.scenario import Scenario, load
from evosim.scenario.loading import Source
from evosim.theory.prediction import prediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_THREADS = 256


class Run(Result):
    kind = "run"

    @property
    def trajectory(self) -> pd.DataFrame:
        """One row for each year and type."""
        return self.tables["trajectory"]

    def story(self) -> str:
        return "\n".join(run_story(self.scenario, self.summary))

    def plot(self) -> "Figure":
        if "evolution" in self.summary:
            from evosim.runs.evolution_figure import draw_evolution as draw
        elif "lake" in self.summary:
            from evosim.runs.lake_figure import draw_lake as draw
        else:
            from evosim.runs.figure import draw_invasion as draw
        return draw(self.scenario, self.summary, self.tables)

    def _overview(self) -> pd.DataFrame:
        columns = ["outcome", "peak_density", "peak_year", "phase_shifts", "extinction_year"]
        rows = [
            [name, source, *(verdict[column] for column in columns)]
            for name, entry in self.summary["invaders"].items()
            for source, verdict in ((self.summary["engine"], entry), ("map", entry["mean_field"]))
            if verdict is not None
        ]
        if not rows:
            return self.trajectory.tail(8)
        return pd.DataFrame(rows, columns=["type", "by", *columns]).convert_dtypes()


def run(
    scenario: Source,
    *,
    seed: int | None = None,
    engine: str | None = None,
    replicate: int | None = None,
    threads: int = 1,
    living_fish: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run a scenario once. `seed`, `engine` and `replicate` replace the scenario's own.

    The result is the same for any number of `threads`. `living_fish` adds `tables["fish"]`, with
    a row for each fish alive in the last year. `progress(done, total)` is told the years.
    """
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= MOST_THREADS:
        raise InputError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads}.")
    scenario = resolve(load(scenario), seed=seed, engine=engine, replicate=replicate)
    assert scenario.engine is not None
    if living_fish and scenario.engine not in ("individuals", "agents"):
        raise scenario.refuse(
            "engine", f"{scenario.engine} holds no single fish to list. Use individuals or agents."
        )
    plan, key = make_plan(scenario), stream_key(scenario)
    fish = runnable_engine(plan, scenario.engine, key)(plan, key, int(threads))
    fish.advance_to(scenario.years, progress)
    beside = fish if isinstance(fish, MeanField) else map_beside(plan, key)
    if beside is not None:
        beside.advance_to(scenario.years)
    return result_of(fish, beside, living_fish=living_fish)


def result_of(fish: Engine, beside: MeanField | None, *, living_fish: bool = False) -> Run:
    """The result of the years that an engine, and the map beside it, have played so far."""
    scenario, attractor = fish.plan.scenario, fish.plan.resident.attractor
    of_map = verdicts(beside) if beside else {}
    entries: dict[str, Any] = {
        "title": scenario.title,
        "seed": scenario.seed,
        "replicate": scenario.replicate,
        "engine": scenario.engine,
        "years": fish.year,
        "resident": {
            "period": attractor.period or None,
            "cycle": attractor.densities[: attractor.period],
            "unstable_start": fish.plan.resident.unstable and fish.plan.resident.unstable.densities,
            "extinction_years": extinction_years(fish, scenario.residents),
            "phase_shift_years": phase_shift_years(fish),
            "mean_field": beside and {"phase_shift_years": phase_shift_years(beside)},
        },
        "invaders": {
            name: verdict | {"mean_field": of_map.get(name)}
            for name, verdict in verdicts(fish).items()
        },
        "brood_lines": line_fates(fish),
        "prediction": prediction(fish.plan),
    }
    tables = {"trajectory": _trajectory(fish, beside)}
    for more_entries, more_tables in _further_records(fish, beside):
        entries |= more_entries
        tables |= more_tables
    if living_fish:
        tables["fish"] = fish.living_fish()
    return Run(
        scenario, new_summary(Run.kind, run_identity(scenario, living_fish), entries), tables
    )


def run_identity(scenario: Scenario, living_fish: bool) -> str:
    return identity(Run.kind, scenario, living_fish)


def _further_records(
    fish: Engine, beside: MeanField | None
) -> Iterator[tuple[dict[str, Any], dict[str, pd.DataFrame]]]:
    yield heredity_records(fish, beside)
    if fish.plan.scenario.nursery.kind == "lake":
        from evosim.runs.lake_records import lake_records

        yield lake_records(fish, beside)


def _trajectory(fish: Engine, beside: MeanField | None) -> pd.DataFrame:
    scenario, history = fish.plan.scenario, fish.history
    years, types = history.density.shape
    counts = (
        history.juveniles if isinstance(fish, MeanField) else history.juveniles.astype(np.int64)
    )
    columns = {
        "year": np.repeat(np.arange(years), types),
        "type": list(scenario.types) * years,
        "count": counts.ravel(),
        "density": history.density.ravel(),
        "mean_field": beside.history.density.ravel() if beside else np.nan,
        "log_mean_field": beside.log_density.ravel() if beside else np.nan,
    }
    if scenario.nursery.kind == "lake":
        each = np.exp(history.log_size)[:, np.newaxis] / scenario.nursery.capacity
        columns["biomass"] = (history.juveniles * each).ravel()
        columns["trout"] = np.repeat(history.memory[:, 0], types)
    if scenario.environment.sigma > 0:
        columns["year_effect"] = np.repeat(fish.effects[:years], types)
    return pd.DataFrame(columns)
