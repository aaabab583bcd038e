"""The year of the mean field, for types that are divided into cells."""

import math
from typing import TYPE_CHECKING

import numpy as np

from evosim.engines.evolving_map.cells import Cells, log_sum
from evosim.engines.evolving_map.genotypes import Genotypes
from evosim.engines.evolving_map.trait_grid import TraitGrid, grid_objection
from evosim.engines.mean_field import MeanField
from evosim.engines.streams import StreamKey
from evosim.engines.tallies import empty_tallies, heredity_tables, tally_bytes
from evosim.model.nurseries.calling import rear
from evosim.model.plan import Plan
from evosim.model.year_map import log, mutation_matrix
from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType

if TYPE_CHECKING:
    import pandas as pd


class EvolvingMap(MeanField):
    """All amounts are per unit of capacity."""

    def __init__(self, plan: Plan, key: StreamKey, threads: int = 1) -> None:
        scenario = plan.scenario
        self.tallies = empty_tallies(scenario, scenario.years)
        self._stocks = [_Stock(fish, scenario.c) for fish in scenario.types.values()]
        self._log_mutation = log(mutation_matrix(scenario, list(scenario.types)))
        self._memory = plan.start_memory
        super().__init__(plan, key, threads)

    @classmethod
    def objection(cls, scenario: Scenario) -> str | None:
        return next(filter(None, map(grid_objection, scenario.types.values())), None)

    @classmethod
    def bytes_needed(cls, scenario: Scenario, living_fish: float) -> float:
        return tally_bytes(scenario)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        return heredity_tables(self.plan.scenario, self.tallies, self.year)

    def _play(self, first_year: int, last_year: int) -> None:
        for year in range(first_year, last_year + 1):
            cohorts = self._spawn(year) if year else self._founders()
            self._release(year, cohorts)
            self._record(year, cohorts)

    def _founders(self) -> list[np.ndarray]:
        """Send the older starting cohorts to sea. Returns year 0's log juveniles, by cell."""
        newest = []
        for i, stock in enumerate(self._stocks):
            *older, last = log(self.plan.start_densities(i)) - self.plan.rule.log_worth[i]
            for log_fish in older:
                stock.send_to_sea(log_fish + stock.cells.log_fresh, 0.0, 0.0)
                stock.returning()
            newest.append(last + stock.cells.log_fresh)
        return newest

    def _spawn(self, year: int) -> list[np.ndarray]:
        """The log juveniles of each type, by cell."""
        rule, laid = self.plan.rule, [stock.returning() for stock in self._stocks]
        totals = np.array([log_sum(log_eggs) for log_eggs in laid])
        eggs = float(np.exp(totals).sum())
        log_survival, log_size = rear(rule.nursery, eggs, rule.parameters, self._memory)
        if math.isnan(log_survival):
            raise self.nursery_failed(year)
        self.rows.eggs[year], self.rows.log_size[year] = eggs, log_size + self.effects[year]
        cohorts = []
        for i, stock in enumerate(self._stocks):
            own = stock.cells.inherited(laid[i]) + self._log_mutation[i, i]
            from_others = totals + self._log_mutation[:, i]
            from_others[i] = -math.inf
            mutants = np.logaddexp.reduce(from_others) + stock.cells.log_fresh
            cohorts.append(np.logaddexp(own, mutants) + log_survival)
        return cohorts

    def _release(self, year: int, cohorts: list[np.ndarray]) -> None:
        plan, releases = self.plan, self.plan.releases
        for index in np.flatnonzero(releases.year == year):
            i = releases.type[index]
            if releases.fish[index] > 0:
                log_fish = math.log(releases.fish[index] / plan.scenario.nursery.capacity)
            else:
                log_each = plan.rule.log_worth[i] + self.rows.log_size[year]
                log_fish = math.log(releases.density[index]) - log_each
            cohorts[i] = np.logaddexp(cohorts[i], log_fish + self._stocks[i].cells.log_fresh)

    def _record(self, year: int, cohorts: list[np.ndarray]) -> None:
        rows, capacity, column = self.rows, self.plan.scenario.nursery.capacity, 0
        for i, (stock, log_fish) in enumerate(zip(self._stocks, cohorts, strict=True)):
            log_density, by_age = stock.send_to_sea(log_fish, rows.eggs[year], rows.log_size[year])
            if not log_density < 700:
                raise self.nursery_failed(year)
            self._log_density[year, i], rows.density[year, i] = log_density, math.exp(log_density)
            rows.juveniles[year, i] = capacity * by_age.sum()
            rows.alive[year, i] = capacity * stock.fish_due.sum()
            if stock.cells.fish.evolves:
                self.tallies.returns[year, i, stock.ages] = capacity * by_age
                stock.cells.tally(self.tallies, year, i, column, capacity * np.exp(log_fish))
                column += stock.traits
        rows.memory[year] = self._memory

    def _make_room(self, last_year: int) -> None:
        super()._make_room(last_year)
        self.tallies = self.tallies.lengthened(last_year + 1)


class _Stock:
    """The fish of one type that are at sea. Row k is those that return in k + 1 years."""

    def __init__(self, fish: FishType, c: float) -> None:
        self.cells, self.ages, self.traits = _cells(fish), np.array(fish.ages), len(fish.heritable)
        self.fish_due = np.zeros(fish.oldest)
        self._log_eggs_due = np.full((fish.oldest, len(self.cells.log_fresh)), -math.inf)
        self._log_fecundity = log(c * self.cells.s)

    def returning(self) -> np.ndarray:
        """Let a year pass. Returns the log eggs that are laid, by the parent's cell."""
        log_eggs = self._log_eggs_due[0].copy()
        self._log_eggs_due[:-1], self._log_eggs_due[-1] = self._log_eggs_due[1:], -math.inf
        self.fish_due[:-1], self.fish_due[-1] = self.fish_due[1:], 0.0
        return log_eggs

    def send_to_sea(
        self, log_fish: np.ndarray, egg_density: float, log_size: float
    ) -> tuple[float, np.ndarray]:
        """Add a cohort. Returns its log density, and its fish by age at return."""
        log_returns = log_fish + log(self.cells.chances(egg_density, log_size))
        log_eggs = log_returns + self._log_fecundity + log_size
        by_age, rows = np.exp(log_returns).sum(axis=1), self.ages - 1
        self.fish_due[rows] += by_age
        self._log_eggs_due[rows] = np.logaddexp(self._log_eggs_due[rows], log_eggs)
        return float(log_sum(log_eggs.ravel())), by_age


def _cells(fish: FishType) -> Cells:
    if fish.genes:
        return Genotypes(fish, fish.genes)
    return TraitGrid(fish) if fish.evolves else Cells(fish)
