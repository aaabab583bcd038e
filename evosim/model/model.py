"""The model: all that a scenario fixes, as arrays. Every engine and the theory share it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from evosim.errors import InputError
from evosim.jit import part
from evosim.model.attractor import LONGEST_PERIOD
from evosim.model.nurseries import remembered_sizes
from evosim.model.rates import MOST_EGGS, Rates, eggs_of_founder, make_rates
from evosim.model.resident import Resident, find_resident, first_guess, given_start
from evosim.model.year_map import NO_LUCK, YearMap, arrivals, make_year_map, step
from evosim.scenario import Scenario
from evosim.scenario.rates import formulas_of, rate_value

# Living fish were made by these keys of their type, so a fork cannot change them.
_FIXED_AT_BIRTH = ("resident", "survival", "traits", "genes", "start", "start_counts")


class Releases(NamedTuple):
    """The introductions, by year. Each has a count or a density, and 0 for the other."""

    year: np.ndarray
    type: np.ndarray
    fish: np.ndarray
    density: np.ndarray


@dataclass(frozen=True)
class Model:
    scenario: Scenario
    year_map: YearMap  # of all types
    start: np.ndarray  # their state in year 0, before that year's releases
    releases: Releases
    resident: Resident
    # Of a fork: the scenario that it began with, which `year_map`, `start` and `resident` are of.
    first_scenario: Scenario | None = field(default=None, repr=False)

    @cached_property
    def rates(self) -> Rates:
        return make_rates(self.scenario, remembered_sizes(self.first_scenario or self.scenario))

    @property
    def start_memory(self) -> np.ndarray:
        return self.start[self.year_map.offsets[-1] :].copy()

    def start_densities(self, type_index: int) -> np.ndarray:
        """A type's starting cohorts, oldest first, ending in year 0."""
        offsets = self.year_map.offsets
        return np.exp(self.start[offsets[type_index] : offsets[type_index + 1]])

    @cached_property
    def founder_sizes(self) -> np.ndarray:
        """[k]: of the juveniles of year −k. It is 1, but in a lake that remembers sizes."""
        oldest = max(fish.oldest for fish in self.scenario.types.values())
        has_sizes = remembered_sizes(self.first_scenario or self.scenario)
        return self.start[: -oldest - 1 : -1].copy() if has_sizes else np.ones(oldest)

    @cached_property
    def founders(self) -> np.ndarray:
        """[type, k]: the juveniles of year −k, counted at birth, and not yet rounded."""
        scenario = self.first_scenario or self.scenario
        founders = np.zeros((len(scenario.types), len(self.founder_sizes)))
        for i, (name, fish) in enumerate(scenario.types.items()):
            eggs = self.start_densities(i)[::-1] * scenario.nursery.capacity
            each = scenario.eggs_per_juvenile(name) * self.founder_sizes[: fish.oldest]
            founders[i, : fish.oldest] = eggs / each
        return founders

    @property
    def whole_founders(self) -> np.ndarray:
        return np.asarray(np.rint(np.minimum(self.founders, MOST_EGGS)), np.int64)

    def released(self, index: int, log_size: float, egg_density: float) -> int:
        """How many juveniles a release adds, in a year whose juveniles have this log size."""
        name, year = list(self.scenario.types)[self.releases.type[index]], self.releases.year[index]
        size = math.exp(min(log_size, 700))
        eggs = eggs_of_founder(self.scenario, name, year, size, egg_density)
        return int(released_fish(self.releases, index, eggs * size / self.rates.capacity))

    def changed(self, scenario: Scenario) -> "Model":
        """For a fork: other rates and releases, for the same living fish."""
        before, after = _fixed_keys(self.scenario), _fixed_keys(scenario)
        if key := next((key for key in before | after if before.get(key) != after.get(key)), None):
            raise scenario.refuse(key, "a fork keeps its living fish, so this cannot change.")
        releases, first = _releases(scenario, self.resident), self.first_scenario or self.scenario
        return replace(self, scenario=scenario, releases=releases, first_scenario=first)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        """It holds addresses of compiled code, which mean nothing in another process."""
        return _made_again, (self.scenario, self.first_scenario)


@part
def released_fish(releases: Releases, index: int, one_fish: float) -> int:
    """`one_fish` is the density of one juvenile."""
    if releases.fish[index] > 0:
        return int(releases.fish[index])
    return max(1, int(np.rint(min(releases.density[index] / one_fish, MOST_EGGS))))


def make_model(scenario: Scenario) -> Model:
    resident = find_resident(scenario)
    _check_resident(scenario, resident)
    *own_cohorts, memory = np.split(resident.start, resident.year_map.offsets[1:])
    by_name = dict(zip(scenario.residents, own_cohorts, strict=True))
    cohorts = [by_name.get(name, given_start(scenario, name)) for name in scenario.types]
    start = np.concatenate([*cohorts, memory])
    return Model(scenario, make_year_map(scenario), start, _releases(scenario, resident), resident)


def _made_again(scenario: Scenario, first: Scenario | None) -> Model:
    return make_model(scenario) if first is None else make_model(first).changed(scenario)


def _fixed_keys(scenario: Scenario) -> dict[str, object]:
    keys: dict[str, object] = {"engine": scenario.engine, "lineages": scenario.lineages}
    keys["nursery.kind"] = (
        scenario.nursery.kind if scenario.nursery.kind in ("lake", "larkin") else None
    )
    keys["nursery.delayed"] = len(getattr(scenario.nursery, "delayed", ()))
    for name, fish in scenario.types.items():
        keys[f"types.{name}.age"], keys[f"types.{name}.maturation"] = fish.ages, not fish.maturation
        keys |= {f"types.{name}.{key}": getattr(fish, key) for key in _FIXED_AT_BIRTH}
        keys |= {f"types.{name}.{each.key}": each.start for each in fish.heritable}
    return keys


def _check_resident(scenario: Scenario, resident: Resident) -> None:
    unplaced = [name for name in scenario.residents if not scenario.types[name].has_start]
    if np.isnan(resident.attractor.states).any():
        raise map_failure(scenario, resident.year_map, first_guess(scenario), scenario.residents)
    if unplaced and not resident.attractor.densities.any():
        fished = " and this harvest" * (scenario.harvest is not None)
        raise scenario.refuse(
            f"types.{unplaced[0]}.start",
            f"at c = {scenario.starting_c:g}{fished} the resident dies out on its own, so it has "
            "no attractor to begin on. Give it a start, or change c.",
        )


def map_failure(
    scenario: Scenario, year_map: YearMap, start: np.ndarray, names: list[str]
) -> InputError:
    """Why the map of some types leads from a state to NaN."""
    state, log_eggs = start.copy(), np.empty(len(names))
    for _ in range(10_000 if any(formulas_of(scenario)) else 0):
        cohorts = np.split(state[: year_map.offsets[-1]], year_map.offsets[1:-1])
        returns = sum(
            np.exp(own) @ arrivals(scenario, name)[0][:0:-1] / scenario.eggs_per_juvenile(name)
            for name, own in zip(names, cohorts, strict=True)
        )
        eggs = step(year_map, state, log_eggs, NO_LUCK).eggs
        if np.isnan(state).any():
            try:
                refuse_year(scenario, 0, returns * scenario.nursery.capacity, eggs, names)
            except InputError as error:
                return InputError(f"{error} The map meets that on its way to the attractor.")
            break
    return scenario.refuse("nursery", no_answer(scenario))


def refuse_year(
    scenario: Scenario,
    year: int,
    returns: float | np.ndarray,
    eggs: float | np.ndarray,
    names: list[str],
) -> None:
    """Raise the error of the harvest rule or the nursery, if a formula of theirs is out of
    range."""
    seen = {"year": year, "returns": returns, "x": eggs}
    rate_value(scenario, "harvest.rate", next(iter(scenario.types)), seen, returns > 0)
    rate_value(scenario, "nursery.survival", next(iter(scenario.types)), seen, eggs > 0)
    for name in names:
        rate_value(scenario, "viability", name, seen | scenario.types[name].founder, eggs > 0)


def no_answer(scenario: Scenario) -> str:
    """Why a nursery gave NaN."""
    if scenario.nursery.kind == "custom":
        return "the function must return a chance from 0 to 1 at every egg density, and did not."
    if scenario.nursery.kind == "lake":
        return "with these parameters the season cannot be integrated accurately."
    if any(formulas_of(scenario)):
        return "a formula leaves its range, or the population that of floating-point numbers."
    return "the population grows past the range of floating-point numbers."


def _releases(scenario: Scenario, resident: Resident) -> Releases:
    names, listed = list(scenario.types), scenario.introductions
    years = np.array([_release_year(scenario, resident, i) for i in range(len(listed))], np.int64)
    columns = (
        years,
        np.array([names.index(each.type) for each in listed], np.int64),
        np.array([each.count or 0 for each in listed], np.int64),
        np.array([each.density or 0.0 for each in listed], float),
    )
    order = np.argsort(years, kind="stable")
    return Releases(*(column[order] for column in columns))


def _release_year(scenario: Scenario, resident: Resident, index: int) -> int:
    introduction, key = scenario.introductions[index], f"introductions.{index}.phase"
    if introduction.phase is None:
        return introduction.year
    if not resident.cycles:
        raise scenario.refuse(
            key,
            f"the resident does not cycle ({_instead(scenario, resident)}), so it has no good or "
            "bad years. Leave out 'phase' to release the fish exactly in 'year'.",
        )
    wait = np.argmax(np.roll(resident.years_of(introduction.phase), -introduction.year))
    year = introduction.year + int(wait)
    if year > scenario.years:
        raise scenario.refuse(
            key,
            f"the next {introduction.phase} year is {year}, after the last year, {scenario.years}.",
        )
    return year


def _instead(scenario: Scenario, resident: Resident) -> str:
    if not scenario.residents:
        return "no type has resident = true"
    if resident.attractor.period == 1:
        return "it settles at a fixed point"
    return f"it does not repeat with any period up to {LONGEST_PERIOD} years"
