"""A scenario resolved into numbers: the state in year 0, and the year of each release."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evosim.model.attractor import LONGEST_PERIOD
from evosim.model.resident import Resident, find_resident, given_start
from evosim.model.year_map import YearMap, year_map
from evosim.scenario import Scenario


class Releases(NamedTuple):
    """The introductions, by year. Each has a count or a density, and 0 for the other."""

    year: np.ndarray
    type: np.ndarray
    fish: np.ndarray
    density: np.ndarray


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    rule: YearMap  # of all types
    start: np.ndarray  # their state in year 0, before that year's releases
    releases: Releases
    resident: Resident

    @property
    def start_memory(self) -> np.ndarray:
        return self.start[self.rule.offsets[-1] :].copy()

    def start_densities(self, type_index: int) -> np.ndarray:
        """A type's starting cohorts, oldest first, ending in year 0."""
        offsets = self.rule.offsets
        return np.exp(self.start[offsets[type_index] : offsets[type_index + 1]])


def make_plan(scenario: Scenario) -> Plan:
    resident = find_resident(scenario)
    _check_resident(scenario, resident)
    *own_cohorts, memory = np.split(resident.start, resident.rule.offsets[1:])
    by_name = dict(zip(scenario.residents, own_cohorts, strict=True))
    cohorts = [by_name.get(name, given_start(fish)) for name, fish in scenario.types.items()]
    start = np.concatenate([*cohorts, memory])
    return Plan(scenario, year_map(scenario), start, _releases(scenario, resident), resident)


def _check_resident(scenario: Scenario, resident: Resident) -> None:
    if np.isnan(resident.attractor.states).any():
        raise scenario.refuse("nursery", no_answer(scenario))
    unplaced = [name for name in scenario.residents if scenario.types[name].start is None]
    if unplaced and not resident.attractor.densities.any():
        raise scenario.refuse(
            f"types.{unplaced[0]}.start",
            f"at c = {scenario.c:g} the resident dies out on its own, so it has no attractor to "
            "begin on. Give it a start, or change c.",
        )


def no_answer(scenario: Scenario) -> str:
    """Why a nursery gave NaN."""
    if scenario.nursery.kind == "custom":
        return "the function must return a chance from 0 to 1 at every egg density, and did not."
    if scenario.nursery.kind == "lake":
        return "with these parameters the season cannot be integrated accurately."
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
