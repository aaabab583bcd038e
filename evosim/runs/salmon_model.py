"""A scenario as a Mesa model, over any engine."""

import copy
from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any, Self

import mesa
import pandas as pd

from evosim.engines.agents import Agents, seed_model
from evosim.engines.agents.fish import Fish
from evosim.engines.base import Engine, Registrar
from evosim.engines.choice import advanced_map, mean_field_of
from evosim.engines.mean_field import MeanField
from evosim.engines.preflight import runnable_engine
from evosim.engines.streams import resolve, stream_key
from evosim.errors import InputError
from evosim.model.model import make_model
from evosim.outcomes.judging import verdicts
from evosim.outcomes.verdict import OUTCOMES, Verdict, VerdictRecord
from evosim.progress import Progress
from evosim.runs.run import engine_for
from evosim.scenario import Scenario, load
from evosim.scenario.loading import Source


class SalmonModel(mesa.Model):
    """One step is one year. With the same seed and engine, the years are those of `evosim.run`.

    `engine`, `seed` and `replicate` replace the scenario's own. `fish` is a subclass of
    `evosim.Fish`, which needs the agents engine and so chooses it. The reporters are added to
    those of the `DataCollector`.

    Attributes:
        settings: The scenario, with its engine and seed. Mesa keeps the name `scenario`.
        year: The year that is being simulated, or was simulated last.
        datacollector: A row for each year from 0, with `year` and, for each type, `NAME.count`,
            `NAME.density`, `NAME.mean_field`, `NAME.returns`, `NAME.catch` and `NAME.spawners`.
        spawners: On the agents engine, the fish that spawned this year, and have died. Agent
            reporters see them too.
        running: False from the scenario's last year on. Further steps are allowed.
    """

    _registrar: Registrar | None = None

    def __init__(
        self,
        scenario: Source,
        *,
        engine: str | None = None,
        seed: int | None = None,
        replicate: int | None = None,
        fish: type[Fish] = Fish,
        model_reporters: Mapping[str, object] | None = None,
        agent_reporters: Mapping[str, object] | None = None,
    ) -> None:
        super().__init__()
        self.year = 0
        self.spawners: list[Fish] = []
        self.settings = resolve(
            load(scenario), engine=engine_for(fish, engine), seed=seed, replicate=replicate
        )
        model, key = make_model(self.settings), stream_key(self.settings)
        chosen = runnable_engine(model, str(self.settings.engine), key)
        self._engine: Engine
        if chosen is Agents:
            self._engine = Agents(model, key, mesa_model=self, fish=fish, registrar=self._registrar)
        else:
            seed_model(self, key)
            extra: Any = {"registrar": self._registrar} if self._registrar else {}
            self._engine = chosen(model, key, **extra)
        self._mean_field = (
            self._engine if isinstance(self._engine, MeanField) else mean_field_of(model, key)
        )
        self.datacollector = _Collector(
            _reporters(self.settings) | dict(model_reporters or {}), agent_reporters
        )
        self.datacollector.collect(self)

    def step(self) -> None:
        self.year += 1
        self._engine.advance()
        self.spawners = self._engine.spawners if isinstance(self._engine, Agents) else []
        self._mean_field = advanced_map(self._mean_field, self.year)
        self.running = self.year < self.settings.years
        self.datacollector.collect(self)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Earlier pickles hold the map under another name."""
        self.__dict__ = {"_mean_field" if k == "_beside" else k: v for k, v in state.items()}

    def fork(self, *, seed: int | None = None, changes: Mapping[str, object] | None = None) -> Self:
        """A copy with the same fish and the same past, which leaves this model as it is.

        With a `seed`, its future is another, good and bad years included. `changes` are dotted
        keys, such as `{"harvest.rate": 0.6}`, and hold from the next year on.
        """
        if "seed" in (changes or {}):
            raise InputError("Give a fork its seed as seed=, not among the changes.")
        settings = load(
            self.settings, {**(changes or {}), **({} if seed is None else {"seed": seed})}
        )
        model = self._engine.model.changed(settings) if changes else self._engine.model
        key = self._engine.key._replace(seed=settings.seed or 0, replicate=settings.replicate)
        engines = {
            id(e): e for e in (self._engine, self._mean_field) if e and not isinstance(e, Agents)
        }
        fork = copy.deepcopy(
            self, {name: each.forked(model, key) for name, each in engines.items()}
        )
        if isinstance(fork._engine, Agents):
            fork._engine.change(model, key)
        elif key != self._engine.key:
            seed_model(fork, key, self.year)
        fork.settings, fork.running = settings, self.year < settings.years
        return fork

    def verdicts(self) -> dict[str, VerdictRecord]:
        """Each invader's outcome so far, as the summary of a run gives it."""
        return verdicts(self._engine)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The records of lineages and heredity so far, by name."""
        return self._engine.tables()

    def living_fish(self) -> pd.DataFrame:
        """One row for each fish that is alive. Only the individuals and agents engines have it."""
        return self._engine.living_fish()


class _Collector(mesa.DataCollector):
    """A fish dies in the year it spawns, so Mesa's own would never show agent reporters that."""

    def _record_agents(self, model: SalmonModel) -> object:
        return super()._record_agents(SimpleNamespace(agents=[*model.spawners, *model.agents]))


def observed(
    scenario: Scenario,
    fish: type[Fish] | None,
    reporters: Mapping[str, object] | None,
    progress: Progress | None,
    registrar: Registrar | None = None,
) -> tuple[Engine, pd.DataFrame]:
    """Run a scenario with users' code. Returns its engine, and the reporters' columns by year."""
    check_reporters(reporters)
    model = SalmonModel.__new__(SalmonModel)
    model._registrar = registrar
    SalmonModel.__init__(model, scenario, fish=fish or Fish, model_reporters=reporters)
    model._mean_field = model._engine if isinstance(model._engine, MeanField) else None
    while model.year < scenario.years:
        model.step()
        if progress:
            progress(model.year, scenario.years)
    return model._engine, model.datacollector.get_model_vars_dataframe()[list(reporters or {})]


def check_reporters(reporters: Mapping[str, object] | None) -> None:
    taken = ("year", "type", "count", "density", "mean_field", "returns", "catch", "spawners")
    for name in reporters or {}:
        if name in (*taken, "replicate", "replicates", "censored", *Verdict._fields, *OUTCOMES):
            raise InputError(f"model_reporters: results already have a column '{name}'.")


def _reporters(scenario: Scenario) -> dict[str, object]:
    reporters: dict[str, object] = {"year": "year"}
    for i, name in enumerate(scenario.types):
        reporters[f"{name}.count"] = partial(_count, i)
        reporters[f"{name}.density"] = partial(_density, i)
        reporters[f"{name}.mean_field"] = partial(_mean_field, i)
        for column in ("returns", "catch", "spawners"):
            reporters[f"{name}.{column}"] = partial(_adults, i, column)
    if scenario.nursery.kind == "lake":
        reporters["trout"] = partial(_trout)
    return reporters


def _trout(model: SalmonModel) -> float:
    return float(model._engine.rows.memory[model.year, 0])


def _adults(i: int, column: str, model: SalmonModel) -> float:
    returns, catch = (
        each[model.year, i] for each in (model._engine.rows.returns, model._engine.rows.catch)
    )
    fish = {"returns": returns, "catch": catch, "spawners": returns - catch}[column]
    return float(fish) if model.year else float("nan")


def _count(i: int, model: SalmonModel) -> float:
    count = float(model._engine.rows.juveniles[model.year, i])
    return count if isinstance(model._engine, MeanField) else int(count)


def _density(i: int, model: SalmonModel) -> float:
    return float(model._engine.rows.density[model.year, i])


def _mean_field(i: int, model: SalmonModel) -> float:
    return (
        float(model._mean_field.rows.density[model.year, i]) if model._mean_field else float("nan")
    )
