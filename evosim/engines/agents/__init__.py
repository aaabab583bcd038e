"""Every fish is a Mesa agent. It is slow, plain to read, and open to subclasses of `Fish`."""

import copy
import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import mesa
import numpy as np
import pandas as pd

from evosim.engines.agents import listing
from evosim.engines.agents.fish import Brood, Fish, TypeOfFish
from evosim.engines.base import (
    NO_ANSWER,
    TOO_MANY_EGGS,
    Arrays,
    Engine,
    Registrar,
    State,
    lengthened,
)
from evosim.engines.streams import StreamKey
from evosim.engines.tallies import (
    Tallies,
    empty_tallies,
    heredity_tables,
    lineage_table,
    tally_bytes,
)
from evosim.errors import InputError
from evosim.model.harvest import harvest_rate
from evosim.model.model import Model
from evosim.model.nurseries import rear
from evosim.model.rates import MOST_EGGS, RATES, eggs_of_founder
from evosim.sampling.environment import FORECAST, ON_SIZE, ON_SURVIVAL
from evosim.scenario import Scenario
from evosim.scenario.formulas import Formula
from evosim.scenario.rates import find_rate, rate_value

__all__ = ["Agents", "Fish", "seed_model"]

# A spawner is held until its young are made, with its entries in Mesa's sets.
_BYTES_A_FISH = 1500


class Agents(Engine):
    """The fish are the agents of `mesa_model`, which is a bare one unless it is given."""

    def __init__(
        self,
        model: Model,
        key: StreamKey,
        threads: int = 1,
        state: State | None = None,
        *,
        mesa_model: mesa.Model | None = None,
        fish: type[Fish] = Fish,
        registrar: Registrar | None = None,
    ) -> None:
        self.mesa_model = mesa.Model() if mesa_model is None else mesa_model
        self._fish_class, self._registrar = fish, registrar
        self.spawners: list[Fish] = []  # of the last year
        super().__init__(model, key, threads, state)

    @classmethod
    def bytes_needed(cls, scenario: Scenario, living_fish: float) -> float:
        return _BYTES_A_FISH * living_fish + tally_bytes(scenario)

    @property
    def fish(self) -> list[Fish]:
        return [agent for agent in self.mesa_model.agents if isinstance(agent, Fish)]

    def tables(self) -> dict[str, pd.DataFrame]:
        scenario = self.model.scenario
        tables = heredity_tables(scenario, self.tallies, self.year)
        if scenario.lineages:
            tables["lineages"] = lineage_table(scenario, self._lineages[: self.year + 1])
        return tables

    def living_fish(self) -> pd.DataFrame:
        table = listing.family_table if self._registrar else listing.fish_table
        return table(self.model.scenario, self.fish)

    def step(self, year: int) -> None:
        self.year = year
        for fish in self.fish:
            fish.step()
        due = [fish for fish in self.fish if fish.due <= year]
        adults = self._return(due)
        spawners = self._harvest(adults)
        mothers, fathers, eggs = self._spawn(spawners)
        brood, survivors = self._nursery(mothers, eggs)
        self._inherit(mothers, fathers, survivors, brood)
        self._bury(due, spawners)
        self._introduce(brood)
        self._record(year)

    def _return(self, due: list[Fish]) -> list[Fish]:
        adults = []
        for fish in due:
            fish._now, survival = self.year, fish._kind.spec.survival
            if (survival == 1 or self.rng.random() < survival) and fish.reaches_home():
                adults.append(fish)
                self.rows.returns[self.year, self._index[fish.type]] += 1
        return adults

    def _harvest(self, adults: list[Fish]) -> list[Fish]:
        rates, rate, errors = self.model.rates, 0.0, self.luck[self.year, FORECAST:]
        if len(rates.harvest):
            rate = harvest_rate(
                rates.harvest, rates.evaluator, self.year, float(len(adults)), *errors
            )
        if math.isnan(rate):
            raise self._failure(NO_ANSWER, self.year)
        spawners = []
        for fish in adults:
            if fish.is_caught(rate):
                self.rows.catch[self.year, self._index[fish.type]] += 1
            else:
                spawners.append(fish)
        return spawners

    def _spawn(self, spawners: list[Fish]) -> tuple[list[Fish], dict[str, "_Fathers"], list[float]]:
        """The mothers, the males by type, and each mother's eggs. Without a male she lays none."""
        males = defaultdict(list)
        for fish in spawners:
            if fish.sex == "male" and fish.expected_eggs() > 0:
                males[fish.type].append(fish)
        mothers = [f for f in spawners if f.sex is None or (f.sex == "female" and f.type in males)]
        eggs: list[float] = [
            (2 if f.sex else 1) * f.expected_eggs() / f._kind.spec.survival for f in mothers
        ]
        if not all(mean >= 0 for mean in eggs):
            raise self._misbehaving("expected_eggs", "a number of at least 0")
        if sum(eggs) > MOST_EGGS:
            raise self._failure(TOO_MANY_EGGS, self.year)
        if not self.model.rates.luck_on_survival:
            eggs = [fish.lay_eggs(mean) for fish, mean in zip(mothers, eggs, strict=True)]
        return mothers, {name: _Fathers(group) for name, group in males.items()}, eggs

    def _nursery(self, mothers: list[Fish], eggs: list[float]) -> tuple[Brood, Iterator[int]]:
        """The year's brood, and how many of each mother's eggs join it."""
        year, rates = self.year, self.model.rates
        x = self.rows.eggs[year] = sum(eggs) / rates.capacity
        log_survival, log_size = rear(rates.nursery, x, year, rates.parameters, self._memory)
        if math.isnan(log_survival):
            raise self._failure(NO_ANSWER, year)
        self.rows.log_size[year] = log_size = log_size + self.luck[year, ON_SIZE]
        chance, luck = min(1.0, math.exp(log_survival)), math.exp(self.luck[year, ON_SURVIVAL])

        def survivors(mother: Fish, laid: float) -> int:
            own = mother.egg_survival(chance, x) if x else chance
            if not 0 <= own <= 1:
                raise self._misbehaving("egg_survival", "a chance from 0 to 1")
            if rates.luck_on_survival:
                return mother.lay_eggs(laid * own * luck)
            return int(self.rng.binomial(int(laid), own))

        size = math.exp(min(log_size, 700))  # it is unbounded in a lake where no fry survive
        return Brood(year, size, x), map(survivors, mothers, eggs)

    def _inherit(
        self,
        mothers: list[Fish],
        fathers: dict[str, "_Fathers"],
        survivors: Iterator[int],
        brood: Brood,
    ) -> None:
        for mother, count in zip(mothers, survivors, strict=True):
            for _ in range(count):
                kind = self._type_of_egg(mother)
                fish = self._fish_class(self.mesa_model, kind, brood, mother.lineage)
                is_true = kind.name == mother.type
                father = fathers[mother.type].pick(self.rng) if is_true and mother.sex else None
                fish._family = mother.unique_id, father.unique_id if father else -1, 0
                if is_true:
                    fish.inherit(mother, father)
                else:
                    fish.found()
                self._set_age(fish)

    def _bury(self, due: list[Fish], spawners: list[Fish]) -> None:
        if self._registrar:
            self._registrar.note_spawners(listing.family_table(self.model.scenario, spawners))
        self.spawners = spawners
        for fish in due:
            fish.remove()

    def _introduce(self, brood: Brood) -> None:
        releases, log_size = self.model.releases, self.rows.log_size[brood.year]
        for index in np.flatnonzero(releases.year == brood.year).tolist():
            count = self.model.released(index, log_size, brood.egg_density)
            self._add_founders(releases.type[index], brood, count)

    def _record(self, year: int) -> None:
        living, scenario = self.fish, self.model.scenario
        for i, kind in enumerate(self._kinds):
            own = [fish for fish in living if fish.type == kind.name]
            juveniles = [fish for fish in own if fish.born == year]
            self.rows.alive[year, i], self.rows.juveniles[year, i] = len(own), len(juveniles)
            self.rows.density[year, i] = self._unfished_eggs(juveniles) / self.model.rates.capacity
            if kind.spec.evolves:
                listing.tally_cohort(scenario, self.tallies, year, i, juveniles)
        for lineage in {fish.lineage for fish in living}:
            self._lineages[year, self._founder_types[lineage]] += 1
        self.rows.memory[year] = self._memory
        if self._registrar:
            born = [fish for fish in living if fish.born == year or year == 0]
            self._registrar.note_juveniles(year, listing.family_table(scenario, born))

    def _type_of_egg(self, mother: Fish) -> TypeOfFish:
        draw = self.rng.random() if self._mutates else 1.0
        for mutation in self.model.scenario.mutations:
            if mutation.source == mother.type:
                draw -= mutation.rate
                if draw < 0:
                    return self._kinds[self._index[mutation.to]]
        return mother._kind

    def _add_founders(self, i: int, brood: Brood, count: int) -> None:
        """Add fish of type `i` that each begin a lineage."""
        for _ in range(count):
            fish = self._fish_class(
                self.mesa_model, self._kinds[i], brood, len(self._founder_types)
            )
            self._founder_types.append(i)
            fish.found()
            self._set_age(fish)

    def _set_age(self, fish: Fish) -> None:
        age, ages = fish.choose_age(), fish._kind.shares
        if age not in ages:
            raise self.model.scenario.refuse(
                f"types.{fish.type}.age",
                f"{type(fish).__name__}.choose_age gave {age!r}, which is not among the ages "
                f"{list(ages)}. List every age that it can choose; a share may be 0.",
            )
        fish.age = int(age)

    def _unfished_eggs(self, juveniles: list[Fish]) -> float:
        """Fish that are all alike count at their type's mean over ages, and others one by one."""
        own = self._fish_class
        plain = own.expected_eggs is Fish.expected_eggs and own.choose_age is Fish.choose_age
        if juveniles and plain and not juveniles[0]._kind.spec.evolves:
            each = eggs_of_founder(self.model.scenario, juveniles[0].type, *juveniles[0]._brood)
            return float(each * math.fsum(fish.size for fish in juveniles))
        return math.fsum(f.expected_eggs() * f._rate("sea_survival", f.age) for f in juveniles)

    def _misbehaving(self, method: str, wanted: str) -> InputError:
        return InputError(f"{self._fish_class.__name__}.{method} must return {wanted}.")

    def _prepare(self) -> None:
        scenario = self.model.scenario
        self.rng = seed_model(self.mesa_model, self.key)
        self.tallies = empty_tallies(scenario, len(self.luck) - 1)
        self._index = {name: i for i, name in enumerate(scenario.types)}
        self._memory, self._founder_types = self.model.start_memory, list[int]()  # by lineage
        self._lineages = np.zeros_like(self.rows.alive)
        self._read_scenario()

    def _read_scenario(self) -> None:
        scenario = self.model.scenario
        self._kinds = [_kind(scenario, name) for name in scenario.types]
        self._mutates = any(mutation.rate > 0 for mutation in scenario.mutations)

    def _found(self) -> None:
        sizes = self.model.founder_sizes.tolist()
        for i, cohorts in enumerate(self.model.whole_founders):
            for years_ago, count in enumerate(cohorts):
                self._add_founders(i, Brood(-years_ago, sizes[years_ago], 0.0), count)
        for fish in self.fish:
            if fish.due <= 0:
                fish.remove()
        self._introduce(Brood(0, sizes[0], 0.0))
        self._record(0)

    def _simulate(self, first_year: int, last_year: int) -> None:
        for year in range(first_year, last_year + 1):
            self.step(year)

    def _make_room(self, last_year: int) -> None:
        super()._make_room(last_year)
        self._fit_records()

    def _fit_records(self) -> None:
        self.tallies = Tallies(*(lengthened(column, len(self.luck)) for column in self.tallies))
        self._lineages = lengthened(self._lineages, len(self.luck))

    def _fish_arrays(self) -> Arrays:
        return (
            listing.fish_arrays(self.model.scenario, self.fish)
            | self.tallies.up_to(self.year)
            | {"lineages": self._lineages, "founder_types": np.array(self._founder_types, int)}
            | {"generator": np.array(json.dumps(self.rng.bit_generator.state))}
        )

    def _restore(self, fish: Arrays, *, is_new_key: bool) -> None:
        for row, (i, _, lineage, _, born, size, x) in enumerate(fish["facts"].tolist()):
            made = Fish(
                self.mesa_model, self._kinds[int(i)], Brood(int(born), size, x), int(lineage)
            )
            listing.restore_fish(made, fish, row)
        self._memory, self._founder_types = (
            self.rows.memory[self.year].copy(),
            fish["founder_types"].tolist(),
        )
        self.tallies, self._lineages = Tallies.of(fish, len(self.luck)), fish["lineages"]
        self._fit_records()
        self.rng = seed_model(self.mesa_model, self.key, self.year)
        if not is_new_key:
            self.rng.bit_generator.state = json.loads(str(fish["generator"]))

    def forked(self, model: Model, key: StreamKey) -> "Agents":
        """The fish are copied as objects, since a subclass may keep anything on them."""
        fork = copy.deepcopy(self)
        fork.change(model, key)
        return fork

    def change(self, model: Model, key: StreamKey) -> None:
        history, luck, is_new_key = self.history, self._luck_kept(model, key), key != self.key
        self.model, self.key = model, key
        self._begin_rows(history, luck)
        self._fit_records()
        self._read_scenario()
        for fish in self.fish:
            fish._kind = self._kinds[self._index[fish.type]]
        if is_new_key:
            self.rng = seed_model(self.mesa_model, key, self.year)

    def __reduce__(self) -> tuple[Any, ...]:
        next_id = next(Fish._ids[self.mesa_model])
        Fish._ids[self.mesa_model] = itertools.count(next_id)
        return object.__new__, (type(self),), (vars(self), next_id)

    def __setstate__(self, saved: tuple[dict[str, Any], int]) -> None:
        vars(self).update(saved[0])
        Fish._ids[self.mesa_model] = itertools.count(saved[1])


def _kind(scenario: Scenario, name: str) -> TypeOfFish:
    spec = scenario.types[name]
    numbers = [
        rate for rate in RATES if not isinstance(find_rate(scenario, rate, name)[1], Formula)
    ]
    fixed = {(r, a): rate_value(scenario, r, name, {"age": a}) for r in numbers for a in spec.ages}
    return TypeOfFish(name, spec, scenario, spec.shares, spec.heritable, fixed)


class _Fathers:
    """A year's males of one type. Each sires eggs in proportion to his `expected_eggs`."""

    def __init__(self, males: Sequence[Fish]) -> None:
        self._males, self._sums = males, np.cumsum([male.expected_eggs() for male in males])

    def pick(self, rng: np.random.Generator) -> Fish:
        return self._males[int(self._sums.searchsorted(rng.random() * self._sums[-1]))]


def seed_model(model: mesa.Model, key: StreamKey, year: int = 0) -> np.random.Generator:
    """Give a model generators that depend on the key alone, and for a fork on its year."""
    # SeedSequence packs numbers by their length, so each is split into two whole words.
    words = [word for number in key for word in divmod(int(number), 2**32)] + [year] * bool(year)
    rng = model.rng = np.random.default_rng(words)
    model.random.seed(repr(words))
    return rng
