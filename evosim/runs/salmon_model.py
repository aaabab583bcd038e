"""A scenario as a Mesa model, over any engine."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import mesa
import pandas as pd

from evosim.engines.agents.engine import Agents, seed_model
from evosim.engines.agents.fish import Fish
from evosim.engines.base import Engine
from evosim.engines.choice import map_beside
from evosim.engines.mean_field import MeanField
from evosim.engines.preflight import runnable_engine
from evosim.engines.streams import resolve, stream_key
from evosim.errors import InputError
from evosim.model.plan import make_plan
from evosim.outcomes.judging import verdicts
from evosim.scenario import Scenario, load
from evosim.scenario.loading import Source


class SalmonModel(mesa.Model):
    """One step is one year. With the same seed and engine, the years are those of `evosim.run`.

    `engine`, `seed` and `replicate` replace the scenario's own. `fish` is a subclass of
    `evosim.Fish`, which needs the agents engine and so chooses it. The reporters are added to
    those of the `DataCollector`.

    Attributes:
        settings: The scenario, with its engine and seed. Mesa keeps the name `scenario`.
        year: The year that is being played, or was played last.
        datacollector: A row for each year from 0, with `year` and, for each type, `NAME.count`,
            `NAME.density` and `NAME.mean_field`.
        running: False from the scenario's last year on. Further steps are allowed.
    """

    def __init__(
        self,
        scenario: Source,
        *,
        engine: str | None = None,
        seed: int | None = None,
        replicate: int | None = None,
        fish: type[Fish] = Fish,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.year = 0
        self.settings = _settled(load(scenario), fish, engine, seed, replicate)
        plan, key = make_plan(self.settings), stream_key(self.settings)
        chosen = runnable_engine(plan, str(self.settings.engine), key)
        self._engine: Engine
        if chosen is Agents:
            self._engine = Agents(plan, key, model=self, fish=fish)
        else:
            seed_model(self, key)
            self._engine = chosen(plan, key)
        is_map = isinstance(self._engine, MeanField)
        self._beside = self._engine if is_map else map_beside(plan, key)
        self.datacollector = mesa.DataCollector(
            _reporters(self.settings) | dict(model_reporters or {}), agent_reporters
        )
        self.datacollector.collect(self)

    def step(self) -> None:
        self.year += 1
        self._engine.advance()
        if self._beside and self._beside is not self._engine:
            self._beside.advance()
        self.running = self.year < self.settings.years
        self.datacollector.collect(self)

    def verdicts(self) -> dict[str, dict[str, Any]]:
        """Each invader's outcome so far, as the summary of a run gives it."""
        return verdicts(self._engine)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The records of lineages and heredity so far, by name."""
        return self._engine.tables()

    def living_fish(self) -> pd.DataFrame:
        """One row for each fish that is alive. Only the individuals and agents engines have it."""
        return self._engine.living_fish()


def _settled(
    scenario: Scenario, fish: Any, engine: str | None, seed: int | None, replicate: int | None
) -> Scenario:
    if not (isinstance(fish, type) and issubclass(fish, Fish)):
        raise InputError(f"fish must be a subclass of evosim.Fish, not {fish!r}.")
    if fish is not Fish:
        if engine not in (None, "agents"):
            raise InputError(f"Only the agents engine runs a subclass of Fish, not {engine}.")
        engine = "agents"
    return resolve(scenario, engine=engine, seed=seed, replicate=replicate)


def _reporters(scenario: Scenario) -> dict[str, Any]:
    reporters: dict[str, Any] = {"year": "year"}
    for i, name in enumerate(scenario.types):
        reporters[f"{name}.count"] = partial(_count, i)
        reporters[f"{name}.density"] = partial(_density, i)
        reporters[f"{name}.mean_field"] = partial(_mean_field, i)
    if scenario.nursery.kind == "lake":
        reporters["trout"] = lambda model: float(model._engine.rows.memory[model.year, 0])
    return reporters


def _count(i: int, model: SalmonModel) -> float:
    count = float(model._engine.rows.juveniles[model.year, i])
    return count if isinstance(model._engine, MeanField) else int(count)


def _density(i: int, model: SalmonModel) -> float:
    return float(model._engine.rows.density[model.year, i])


def _mean_field(i: int, model: SalmonModel) -> float:
    return float(model._beside.rows.density[model.year, i]) if model._beside else float("nan")
