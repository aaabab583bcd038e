"""The year of the agents: return, spawn, nursery, inherit, introduce, record."""

import math
from collections import defaultdict
from collections.abc import Sequence

import mesa
import numpy as np
import pandas as pd

from evosim.engines.agents.census import fish_table, tally_cohort
from evosim.engines.agents.fish import Brood, Fish, Kind
from evosim.engines.base import Engine, lengthened
from evosim.engines.streams import StreamKey
from evosim.engines.tallies import empty_tallies, heredity_tables, lineage_table, tally_bytes
from evosim.errors import InputError
from evosim.model.life import MOST_EGGS, life_tables, released_fish
from evosim.model.nurseries.calling import rear
from evosim.model.plan import Plan
from evosim.scenario import Scenario

# A spawner is held until its young are made, with its entries in Mesa's sets.
_BYTES_A_FISH = 1500


class Agents(Engine):
    """The fish are the agents of `model`, which is a bare Mesa model unless one is given."""

    def __init__(
        self,
        plan: Plan,
        key: StreamKey,
        threads: int = 1,
        *,
        model: mesa.Model | None = None,
        fish: type[Fish] = Fish,
    ) -> None:
        super().__init__(plan, key, threads)
        scenario = plan.scenario
        self.model = mesa.Model() if model is None else model
        self.rng = seed_model(self.model, key)
        self.tallies = empty_tallies(scenario, scenario.years)
        self._fish_class, self._life, self._memory = fish, life_tables(plan), plan.start_memory
        self._kinds = [
            Kind(name, spec, scenario.c, spec.shares, spec.heritable)
            for name, spec in scenario.types.items()
        ]
        self._index = {name: i for i, name in enumerate(scenario.types)}
        self._mutates = any(mutation.rate > 0 for mutation in scenario.mutations)
        self._founder_types: list[int] = []  # by lineage
        self._lineages = np.zeros_like(self.rows.alive)
        self._begin()

    @classmethod
    def bytes_needed(cls, scenario: Scenario, living_fish: float) -> float:
        return _BYTES_A_FISH * living_fish + tally_bytes(scenario)

    @property
    def fish(self) -> list[Fish]:
        return [agent for agent in self.model.agents if isinstance(agent, Fish)]

    def tables(self) -> dict[str, pd.DataFrame]:
        scenario = self.plan.scenario
        tables = heredity_tables(scenario, self.tallies, self.year)
        if scenario.lineages:
            tables["lineages"] = lineage_table(scenario, self._lineages[: self.year + 1])
        return tables

    def living_fish(self) -> pd.DataFrame:
        return fish_table(self.plan.scenario, self.fish)

    def _begin(self) -> None:
        for i, cohorts in enumerate(self._life.founders):
            for years_ago, count in enumerate(cohorts):
                self._found(i, Brood(-years_ago, 1.0, 0.0), count)
        for fish in self.fish:
            if fish.due <= 0:
                fish.remove()
        self._introduce(Brood(0, 1.0, 0.0))
        self._record(0)

    def _play(self, first_year: int, last_year: int) -> None:
        for year in range(first_year, last_year + 1):
            self.year = year
            for fish in self.fish:
                fish.step()
            returning = [fish for fish in self.fish if fish.due <= year]
            mothers, fathers = self._spawners(returning)
            eggs = self._lay(mothers)
            brood, survival = self._nursery(sum(eggs))
            for mother, laid in zip(mothers, eggs, strict=True):
                for _ in range(self.rng.binomial(laid, survival)):
                    self._hatch(mother, fathers.get(mother.type), brood)
            for fish in returning:
                fish.remove()
            self._introduce(brood)
            self._record(year)

    def _spawners(self, returning: list[Fish]) -> tuple[list[Fish], dict[str, "_Fathers"]]:
        """The fish that lay eggs, and by type the males. A female lays none without a male."""
        spawners = [fish for fish in returning if self._lives_to_spawn(fish)]
        males = defaultdict(list)
        for fish in spawners:
            if fish.sex == "male" and fish.expected_eggs() > 0:
                males[fish.type].append(fish)
        mothers = [f for f in spawners if f.sex is None or (f.sex == "female" and f.type in males)]
        return mothers, {name: _Fathers(group) for name, group in males.items()}

    def _lives_to_spawn(self, fish: Fish) -> bool:
        survival = self._kind_of(fish).spec.survival
        return survival == 1 or self.rng.random() < survival

    def _lay(self, mothers: list[Fish]) -> list[int]:
        means = [
            (2 if fish.sex else 1) * fish.expected_eggs() / self._kind_of(fish).spec.survival
            for fish in mothers
        ]
        if not all(mean >= 0 for mean in means):
            raise InputError(
                f"{self._fish_class.__name__}.expected_eggs must return a number of at least 0."
            )
        if sum(means) > MOST_EGGS:
            raise self.too_many_eggs(self.year)
        return [fish.lay_eggs(mean) for fish, mean in zip(mothers, means, strict=True)]

    def _nursery(self, eggs: int) -> tuple[Brood, float]:
        """The year's brood, and an egg's chance of joining it."""
        year, rule, density = self.year, self.plan.rule, eggs / self._life.capacity
        log_survival, log_size = rear(rule.nursery, density, rule.parameters, self._memory)
        if math.isnan(log_survival):
            raise self.nursery_failed(year)
        log_size += self.effects[year]
        self.rows.eggs[year], self.rows.log_size[year] = density, log_size
        size = math.exp(min(log_size, 700))  # it is unbounded in a lake where no fry survive
        return Brood(year, size, density), min(1.0, math.exp(log_survival))

    def _hatch(self, mother: Fish, fathers: "_Fathers | None", brood: Brood) -> None:
        kind = self._type_of_egg(mother)
        fish = self._fish_class(self.model, kind, brood, mother.lineage)
        if kind.name == mother.type:
            fish.inherit(mother, fathers.pick(self.rng) if fathers else None)
        else:
            fish.found()
        self._set_age(fish)

    def _type_of_egg(self, mother: Fish) -> Kind:
        draw = self.rng.random() if self._mutates else 1.0
        for mutation in self.plan.scenario.mutations:
            if mutation.source == mother.type:
                draw -= mutation.rate
                if draw < 0:
                    return self._kinds[self._index[mutation.to]]
        return self._kind_of(mother)

    def _introduce(self, brood: Brood) -> None:
        releases, log_size = self.plan.releases, self.rows.log_size[brood.year]
        for index in np.flatnonzero(releases.year == brood.year):
            count = released_fish(self._life, releases, index, log_size)
            self._found(releases.type[index], brood, count)

    def _found(self, i: int, brood: Brood, count: int) -> None:
        """Add fish of type `i` that each begin a lineage."""
        for _ in range(count):
            fish = self._fish_class(self.model, self._kinds[i], brood, len(self._founder_types))
            self._founder_types.append(i)
            fish.found()
            self._set_age(fish)

    def _set_age(self, fish: Fish) -> None:
        age, ages = fish.choose_age(), self._kind_of(fish).shares
        if age not in ages:
            raise self.plan.scenario.refuse(
                f"types.{fish.type}.age",
                f"{type(fish).__name__}.choose_age gave {age!r}, which is not among the ages "
                f"{list(ages)}. List every age that it can choose; a share may be 0.",
            )
        fish.age = int(age)

    def _record(self, year: int) -> None:
        living = self.fish
        for i, kind in enumerate(self._kinds):
            own = [fish for fish in living if fish.type == kind.name]
            juveniles = [fish for fish in own if fish.born == year]
            self.rows.alive[year, i], self.rows.juveniles[year, i] = len(own), len(juveniles)
            self.rows.density[year, i] = self._eggs_expected(i, juveniles) / self._life.capacity
            if kind.spec.evolves:
                tally_cohort(self.plan.scenario, self.tallies, year, i, juveniles)
        for lineage in {fish.lineage for fish in living}:
            self._lineages[year, self._founder_types[lineage]] += 1
        self.rows.memory[year] = self._memory

    def _eggs_expected(self, i: int, juveniles: list[Fish]) -> float:
        """Fish that are all alike count at their type's mean over ages, and others one by one."""
        own = self._fish_class
        plain = own.expected_eggs is Fish.expected_eggs and own.choose_age is Fish.choose_age
        if plain and not self._kinds[i].spec.evolves:
            return float(self._life.worth[i] * math.fsum(fish.size for fish in juveniles))
        return math.fsum(fish.expected_eggs() for fish in juveniles)

    def _kind_of(self, fish: Fish) -> Kind:
        return self._kinds[self._index[fish.type]]

    def _make_room(self, last_year: int) -> None:
        super()._make_room(last_year)
        self.tallies = self.tallies.lengthened(last_year + 1)
        self._lineages = lengthened(self._lineages, last_year + 1)


class _Fathers:
    """A year's males of one type. Each sires eggs in proportion to his `expected_eggs`."""

    def __init__(self, males: Sequence[Fish]) -> None:
        self._males, self._sums = males, np.cumsum([male.expected_eggs() for male in males])

    def pick(self, rng: np.random.Generator) -> Fish:
        return self._males[int(self._sums.searchsorted(rng.random() * self._sums[-1]))]


def seed_model(model: mesa.Model, key: StreamKey) -> np.random.Generator:
    """Give a model generators that depend on the key alone, on any version of Mesa."""
    # SeedSequence packs numbers by their length, so each is split into two whole words.
    words = [word for number in key for word in divmod(int(number), 2**32)]
    rng = model.rng = np.random.default_rng(words)
    model.random.seed(repr(words))
    return rng
