"""The deterministic map as an engine: every draw is replaced by its mean."""

import math

import numpy as np

from evosim.engines.base import Engine, History, lengthened
from evosim.engines.streams import StreamKey
from evosim.jit import kernel, part
from evosim.model.plan import Plan, Releases
from evosim.model.year_map import YearMap, log_add, step


class MeanField(Engine):
    def __init__(self, plan: Plan, key: StreamKey, threads: int = 1) -> None:
        super().__init__(plan, key, threads)
        self._state = plan.start.copy()
        self._log_density = np.zeros_like(self.rows.density)
        self._play(0, 0)

    @property
    def log_density(self) -> np.ndarray:
        """[year, type], exact also where the density itself underflows."""
        return self._log_density[: self.year + 1]

    def _make_room(self, last_year: int) -> None:
        super()._make_room(last_year)
        self._log_density = lengthened(self._log_density, last_year + 1)

    def _play(self, first_year: int, last_year: int) -> None:
        plan, years = self.plan, slice(first_year, last_year + 1)
        capacity = float(plan.scenario.nursery.capacity)
        log_eggs = np.empty(len(plan.scenario.types))
        _iterate(
            plan.rule,
            plan.releases,
            math.log(capacity),
            self._state,
            log_eggs,
            self.effects,
            self.rows,
            self._log_density,
            first_year,
            last_year,
        )
        log_density = self._log_density[years]
        if (failed := ~(log_density < 700).all(axis=1)).any():
            raise self.nursery_failed(first_year + int(failed.argmax()))
        self.rows.density[years] = np.exp(log_density)
        log_each = plan.rule.log_worth + self.rows.log_size[years, np.newaxis]
        self.rows.juveniles[years] = capacity * np.exp(log_density - log_each)
        self._count_living(first_year, last_year)

    def _count_living(self, first_year: int, last_year: int) -> None:
        scenario = self.plan.scenario
        for i, fish in enumerate(scenario.types.values()):
            not_yet_due = [
                sum(share for age, share in fish.shares.items() if age > years_old)
                for years_old in range(fish.oldest)
            ]
            each = scenario.c * fish.mean_s / scenario.nursery.capacity
            since = max(0, first_year - fish.oldest)
            cohorts = np.concatenate(
                [
                    self.plan.start_densities(i)[:-1] / each,
                    self.rows.juveniles[since : last_year + 1, i],
                ]
            )
            living = np.convolve(cohorts, not_yet_due, "valid")
            self.rows.alive[first_year : last_year + 1, i] = living[first_year - since :]


@kernel
def _iterate(
    rule: YearMap,
    releases: Releases,
    log_capacity: float,
    state: np.ndarray,
    log_eggs: np.ndarray,
    effects: np.ndarray,
    rows: History,
    log_density: np.ndarray,
    first_year: int,
    last_year: int,
) -> None:
    release = 0
    for year in range(first_year, last_year + 1):
        if year > 0:
            rows.eggs[year], rows.log_size[year] = step(rule, state, log_eggs, effects[year])
        while release < len(releases.year) and releases.year[release] <= year:
            if releases.year[release] == year:
                _release(rule, releases, release, rows.log_size[year] - log_capacity, state)
            release += 1
        for i in range(len(log_eggs)):
            log_density[year, i] = state[rule.offsets[i + 1] - 1]
        for k in range(rows.memory.shape[1]):
            rows.memory[year, k] = state[rule.offsets[-1] + k]


@part
def _release(
    rule: YearMap, releases: Releases, index: int, log_size_per_capacity: float, state: np.ndarray
) -> None:
    i = releases.type[index]
    if releases.fish[index] > 0:
        added = math.log(releases.fish[index]) + rule.log_worth[i] + log_size_per_capacity
    else:
        added = math.log(releases.density[index])
    newest = rule.offsets[i + 1] - 1
    state[newest] = log_add(state[newest], added)
