"""The deterministic map as an engine: every draw is replaced by its mean."""

import math

import numpy as np

from evosim.engines.base import NO_ANSWER, Arrays, Engine, History, lengthened
from evosim.engines.streams import StreamKey
from evosim.jit import on_demand, part
from evosim.model.harvest import catch_chance
from evosim.model.model import Model, Releases
from evosim.model.year_map import YearMap, arrivals, log_add, step


class MeanField(Engine):
    """This class iterates the model's `YearMap`. `CellMap` does the scenarios that it cannot."""

    first_stride = 1000

    @property
    def log_density(self) -> np.ndarray:
        """[year, type], exact also where the density itself underflows."""
        return self._log_density[: self.year + 1]

    def forked(self, model: Model, key: StreamKey) -> Engine:
        if type(self) is not MeanField or model is self.model:
            return super().forked(model, key)
        # A density is tied to the rates of its birth, so other rates need the fish themselves.
        from evosim.engines.cell_map import CellMap

        again = CellMap(self.model, self.key)
        again._past_luck = self._past_luck
        again._make_room(len(self.luck) - 1)
        again.advance(self.year)
        return again.forked(model, key)

    def _prepare(self) -> None:
        self._state = self.model.start.copy()
        self._log_density = np.zeros_like(self.rows.density)

    def _found(self) -> None:
        self._simulate(0, 0)

    def _fish_arrays(self) -> Arrays:
        return {"state": self._state, "log_density": self.log_density}

    def _restore(self, fish: Arrays, *, is_new_key: bool) -> None:
        self._state = fish["state"].copy()
        self._log_density[: self.year + 1] = fish["log_density"]

    def _make_room(self, last_year: int) -> None:
        super()._make_room(last_year)
        self._log_density = lengthened(self._log_density, last_year + 1)

    def _simulate(self, first_year: int, last_year: int) -> None:
        model, rows, years = self.model, self.rows, slice(first_year, last_year + 1)
        capacity, rates = (
            float(model.scenario.nursery.capacity),
            np.zeros(last_year + 1 - first_year),
        )
        work = self._state, np.empty(len(model.scenario.types)), self._log_density, rates
        _iterate(
            model.year_map, model.releases, math.log(capacity), work, self.luck, rows, first_year
        )
        log_density = self._log_density[years]
        with np.errstate(all="ignore"):
            rows.density[years] = np.exp(log_density)
            log_each = model.year_map.log_eggs_per_juvenile + rows.log_size[years, np.newaxis]
            rows.juveniles[years] = capacity * np.exp(log_density - log_each)
            self._count_older_fish(first_year, last_year, rates)
        if (failed := ~(log_density < 700).all(axis=1)).any():
            raise self._failure(NO_ANSWER, first_year + int(failed.argmax()))

    def _count_older_fish(self, first_year: int, last_year: int, harvest_rates: np.ndarray) -> None:
        scenario, rows, years = self.model.scenario, self.rows, slice(first_year, last_year + 1)
        for i, (name, fish) in enumerate(scenario.types.items()):
            since = max(0, first_year - fish.oldest)
            founders = self.model.founders[i, fish.oldest - 1 : 0 : -1]
            cohorts = np.concatenate([[0.0], founders, rows.juveniles[since : last_year + 1, i]])
            # [year, years old]
            by_age = np.lib.stride_tricks.sliding_window_view(cohorts, fish.oldest + 1)
            by_age = by_age[first_year - since :, ::-1]
            arriving, selectivity = arrivals(scenario, name)
            shares = fish.shares.items()
            not_yet_due = [sum(p for age, p in shares if age > old) for old in range(fish.oldest)]
            rows.alive[years, i] = sum(by_age[:, old] * p for old, p in enumerate(not_yet_due))
            rows.returns[years, i] = rows.catch[years, i] = 0.0
            for age in fish.ages:
                returns = by_age[:, age] * arriving[age]
                rows.returns[years, i] += returns
                rows.catch[years, i] += returns * catch_chance.py_func(
                    harvest_rates, selectivity[age]
                )
        rows.returns[0] = 0.0


@on_demand
def _iterate(
    year_map: YearMap,
    releases: Releases,
    log_capacity: float,
    work: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    luck: np.ndarray,
    rows: History,
    first_year: int,
) -> None:
    """Advance by a year for each of the harvest rates, which are filled in."""
    (state, log_eggs, log_density, harvest_rates), release = work, 0
    for year in range(first_year, first_year + len(harvest_rates)):
        if year > 0:
            own = luck[year]
            met = step(year_map, state, log_eggs, (own[0], own[1], own[2], own[3]))
            rows.eggs[year], rows.log_size[year] = met.eggs, met.log_size
            harvest_rates[year - first_year] = met.harvest_rate
        while release < len(releases.year) and releases.year[release] <= year:
            if releases.year[release] == year:
                _introduce(year_map, releases, release, rows.log_size[year] - log_capacity, state)
            release += 1
        for i in range(len(log_eggs)):
            log_density[year, i] = state[year_map.offsets[i + 1] - 1]
        for k in range(rows.memory.shape[1]):
            rows.memory[year, k] = state[year_map.offsets[-1] + k]


@part
def _introduce(
    year_map: YearMap,
    releases: Releases,
    index: int,
    log_size_per_capacity: float,
    state: np.ndarray,
) -> None:
    i = releases.type[index]
    if releases.fish[index] > 0:
        added = (
            math.log(releases.fish[index])
            + year_map.log_eggs_per_juvenile[i]
            + log_size_per_capacity
        )
    else:
        added = math.log(releases.density[index])
    newest = year_map.offsets[i + 1] - 1
    state[newest] = log_add(state[newest], added)
