"""The mean field of any scenario, in NumPy: each type is divided into cells of like fish."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evosim.engines.base import NO_ANSWER, Arrays, lengthened
from evosim.engines.cell_map.cells import Cells, Spread, added, log_sum
from evosim.engines.cell_map.sexes import Sexes, sexes_objection
from evosim.engines.cell_map.trait_grid import TraitGrid, grid_objection
from evosim.engines.mean_field import MeanField
from evosim.engines.tallies import Tallies, empty_tallies, heredity_tables, tally_bytes
from evosim.model.harvest import catch_chance, harvest_rate
from evosim.model.nurseries import rear
from evosim.model.rates import age_chances, eggs_of_founder
from evosim.model.year_map import log
from evosim.sampling.environment import FORECAST, ON_SIZE, ON_SURVIVAL
from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType
from evosim.scenario.rates import rate_value

if TYPE_CHECKING:
    import pandas as pd

# A formula may leave its range in the far tail of a trait, where no real fish would be.
_NEGLIGIBLE = math.log(1e-9)


class _Group(NamedTuple):
    """The fish of one type, year of birth and age at return, per unit of capacity."""

    type: int
    born: int
    age: int
    log_size: float
    fish: Spread


class CellMap(MeanField):
    first_stride = 1

    @classmethod
    def objection(cls, scenario: Scenario) -> str | None:
        types = scenario.types.values()
        found = (sexes_objection(f) if f.sexual else grid_objection(f) for f in types)
        return next(filter(None, found), None)

    @classmethod
    def bytes_needed(cls, scenario: Scenario, living_fish: float) -> float:
        return tally_bytes(scenario)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        return heredity_tables(self.model.scenario, self.tallies, self.year)

    def _prepare(self) -> None:
        scenario = self.model.scenario
        self._names, self._cells = list(scenario.types), [*map(_cells, scenario.types.values())]
        self.tallies = empty_tallies(scenario, len(self.luck) - 1)
        self._log_density = np.zeros_like(self.rows.density)
        self._memory, self._at_sea = self.model.start_memory, list[_Group]()

    def _found(self) -> None:
        newest, log_sizes = [], log(self.model.founder_sizes)
        for i, cells in enumerate(self._cells):
            cohorts = (
                log(self.model.start_densities(i)) - self.model.year_map.log_eggs_per_juvenile[i]
            )
            for born, log_fish in enumerate(cohorts, 1 - len(cohorts)):
                young = cells.fresh.times(log_fish - log_sizes[-born])
                if born < 0:
                    self._mature(i, young, born, 0.0, log_sizes[-born])
            newest.append(young)
        self._at_sea = [group for group in self._at_sea if group.born + group.age > 0]
        self._record(0, self._introduce(0, newest))

    def _simulate(self, first_year: int, last_year: int) -> None:
        for year in range(first_year, last_year + 1):
            self.step(year)

    def step(self, year: int) -> None:
        adults = self._return(year)
        spawners = self._harvest(year, adults)
        eggs = self._spawn(year, spawners)
        survivors, log_survival = self._nursery(year, eggs)
        juveniles = self._inherit(survivors, eggs, log_survival)
        juveniles = self._introduce(year, juveniles)
        self._record(year, juveniles)

    def _return(self, year: int) -> list[_Group]:
        due = [group for group in self._at_sea if group.born + group.age == year]
        self._at_sea = [group for group in self._at_sea if group.born + group.age > year]
        adults = [self._thinned(group, self._rate("sea_survival", group, year)) for group in due]
        self.rows.returns[year] = self._counted(adults)
        return adults

    def _harvest(self, year: int, adults: list[_Group]) -> list[_Group]:
        rates, returns = self.model.rates, self.rows.returns[year].sum()
        if not len(rates.harvest):
            return adults
        rate = harvest_rate(
            rates.harvest, rates.evaluator, year, returns, *self.luck[year, FORECAST:]
        )
        if math.isnan(rate):
            raise self._failure(NO_ANSWER, year)
        if rate == 0:
            return adults
        chances = [catch_chance.py_func(rate, self._rate("selectivity", g, year)) for g in adults]
        self.rows.catch[year] = self._counted([*map(self._thinned, adults, chances)])
        return [
            self._thinned(group, 1 - chance) for group, chance in zip(adults, chances, strict=True)
        ]

    def _spawn(self, year: int, spawners: list[_Group]) -> list[_Group]:
        """The same groups, with their eggs in place of their fish."""
        return [group._replace(fish=self._eggs(group, year)) for group in spawners]

    def _nursery(self, year: int, eggs: list[_Group]) -> tuple[list[_Group], float]:
        """The eggs by their viability, and the log chance that such an egg survives."""
        rates, totals = self.model.rates, [each.log_total for each in self._by_type(eggs)]
        x = self.rows.eggs[year] = float(np.exp(totals).sum())
        log_survival, log_size = rear(rates.nursery, x, year, rates.parameters, self._memory)
        if math.isnan(log_survival):
            raise self._failure(NO_ANSWER, year)
        self.rows.log_size[year] = log_size + self.luck[year, ON_SIZE]
        viable = [self._thinned(g, self._rate("viability", g, year, x)) if x else g for g in eggs]
        return viable, log_survival + self.luck[year, ON_SURVIVAL]

    def _inherit(
        self, viable: list[_Group], eggs: list[_Group], log_survival: float
    ) -> list[Spread]:
        """Mothers count by their viable eggs, and fathers by all that they would lay."""
        mothers, fathers = self._by_type(viable), self._by_type(eggs)
        totals, log_mutation = [each.log_total for each in mothers], log(self.model.rates.mutation)
        juveniles = []
        for i, cells in enumerate(self._cells):
            own = cells.inherited(mothers[i], fathers[i]).times(log_mutation[i, i])
            from_others = totals + log_mutation[:, i]
            from_others[i] = -math.inf
            mutants = cells.fresh.times(np.logaddexp.reduce(from_others))
            juveniles.append(added(own, mutants).times(log_survival))
        return juveniles

    def _introduce(self, year: int, juveniles: list[Spread]) -> list[Spread]:
        releases, scenario, log_size = (
            self.model.releases,
            self.model.scenario,
            self.rows.log_size[year],
        )
        for index in np.flatnonzero(releases.year == year):
            i = releases.type[index]
            if releases.fish[index] > 0:
                log_fish = math.log(releases.fish[index] / scenario.nursery.capacity)
            else:
                eggs = eggs_of_founder(
                    scenario, self._names[i], year, _size(log_size), self.rows.eggs[year]
                )
                log_fish = math.log(releases.density[index]) - (log(np.array(eggs)) + log_size)
            juveniles[i] = added(juveniles[i], self._cells[i].fresh.times(log_fish))
        return juveniles

    def _record(self, year: int, juveniles: list[Spread]) -> None:
        rows, capacity, column = self.rows, self.model.scenario.nursery.capacity, 0
        for i, (cells, young) in enumerate(zip(self._cells, juveniles, strict=True)):
            groups = self._mature(i, young, year, rows.eggs[year], rows.log_size[year])
            returning = [
                self._thinned(group, self._rate("sea_survival", group, year)) for group in groups
            ]
            log_density = float(
                log_sum(np.ravel([self._eggs(group, year).log for group in returning]))
            )
            if not log_density < 700:
                raise self._failure(NO_ANSWER, year)
            self._log_density[year, i], rows.density[year, i] = log_density, math.exp(log_density)
            by_age = np.array([group.fish.total for group in groups])
            rows.juveniles[year, i] = capacity * by_age.sum()
            rows.alive[year, i] = capacity * sum(g.fish.total for g in self._at_sea if g.type == i)
            if cells.fish.evolves:
                self.tallies.returns[year, i, list(cells.fish.ages)] = capacity * by_age
                cells.tally(self.tallies, year, i, column, cells.expressed(young), capacity)
                column += len(cells.fish.heritable)
        rows.memory[year] = self._memory

    def _mature(self, i: int, young: Spread, born: int, x: float, log_size: float) -> list[_Group]:
        """Send a cohort to sea, and return its groups by age."""
        cells, fish = self._cells[i], self._cells[i].expressed(young)
        if cells.fish.maturity is None:
            chances = cells.chances(x, log_size)
        else:
            seen = cells.traits(fish) | {"year": max(born, 0), "size": _size(log_size), "x": x}
            chances = age_chances(self.model.scenario, self._names[i], seen, _matters(fish))
        pairs = zip(cells.fish.ages, chances, strict=True)
        groups = [_Group(i, born, age, log_size, fish.times(log(chance))) for age, chance in pairs]
        self._at_sea += groups
        return groups

    def _rate(self, rate: str, group: _Group, year: int, x: float = 0.0) -> float | np.ndarray:
        seen = self._cells[group.type].traits(group.fish)
        seen = seen | {"year": year, "age": group.age, "size": _size(group.log_size), "x": x}
        return rate_value(
            self.model.scenario, rate, self._names[group.type], seen, _matters(group.fish)
        )

    def _eggs(self, group: _Group, year: int) -> Spread:
        each = self._rate("c", group, year) * self._rate("s", group, year)
        return group.fish.times(log(each)).times(group.log_size)

    def _thinned(self, group: _Group, chance: float | np.ndarray) -> _Group:
        is_certain = isinstance(chance, float) and chance == 1
        return group if is_certain else group._replace(fish=group.fish.times(log(chance)))

    def _counted(self, groups: list[_Group]) -> np.ndarray:
        """By type, in fish, without those that `survival` takes."""
        types, fish = [group.type for group in groups], [group.fish.total for group in groups]
        each = self.model.rates.capacity * self.model.rates.survival
        return np.asarray(each * np.bincount(np.array(types, int), fish, len(each)))

    def _by_type(self, groups: list[_Group]) -> list[Spread]:
        sums = [cells.fresh.times(-math.inf) for cells in self._cells]
        for i, *_, eggs in groups:
            sums[i] = added(sums[i], self._cells[i].heritable_part(eggs))
        return sums

    def _fish_arrays(self) -> Arrays:
        arrays = {"log_density": self.log_density, "capacity": np.array(self.model.rates.capacity)}
        for k, group in enumerate(self._at_sea):
            arrays[f"group {k}"] = np.array([*group[:4], *group.fish.origin])
            arrays[f"fish {k}"] = group.fish.log
        return arrays | self.tallies.up_to(self.year)

    def _restore(self, fish: Arrays, *, is_new_key: bool) -> None:
        self._log_density[: self.year + 1] = fish["log_density"]
        self._memory = self.rows.memory[self.year].copy()
        self.tallies = Tallies.of(fish, len(self.luck))
        rescaled = math.log(fish["capacity"] / self.model.rates.capacity)
        while (header := fish.get(f"group {len(self._at_sea)}")) is not None:
            spread = Spread(
                tuple(map(int, header[4:])), fish[f"fish {len(self._at_sea)}"] + rescaled
            )
            type_, born, age = map(int, header[:3])
            self._at_sea.append(_Group(type_, born, age, header[3], spread))

    def _make_room(self, last_year: int) -> None:
        super()._make_room(last_year)
        self.tallies = Tallies(*(lengthened(column, last_year + 1) for column in self.tallies))


def _cells(fish: FishType) -> Cells:
    return Sexes(fish) if fish.sexual else TraitGrid(fish) if fish.evolves else Cells(fish)


def _size(log_size: float) -> float:
    return math.exp(min(log_size, 700))


def _matters(fish: Spread) -> np.ndarray:
    return np.asarray(fish.log > fish.log.max() + _NEGLIGIBLE)
