"""The resident on its own: where it starts, and the attractor that this leads to."""

from typing import NamedTuple

import numpy as np

from evosim.model.attractor import Attractor, find_attractor, is_at
from evosim.model.nurseries import compiled_nursery
from evosim.model.stability import UNSTABLE, cycle_lyapunov, nudge, workspace_for
from evosim.model.year_map import YearMap, log, make_year_map
from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType

# Years to wait for an orbit to repeat. A year of the lake costs a hundred of the others.
_PATIENCE, _LAKE_PATIENCE = 400_000, 40_000


class Resident(NamedTuple):
    year_map: YearMap  # of the resident types alone
    start: np.ndarray  # their state in year 0
    attractor: Attractor
    unstable: Attractor | None = None  # a cycle that `start` lies exactly on, but which repels

    @property
    def cycles(self) -> bool:
        return self.attractor.period > 1

    def years_of(self, phase: str) -> np.ndarray:
        """Whether each year of a period, from year 0, is "good" or "bad" when undisturbed."""
        densities = np.roll(self.attractor.densities, -self.attractor.phase)
        return is_at(densities, densities.max() if phase == "good" else densities.min())


def patience(scenario: Scenario) -> int:
    return _LAKE_PATIENCE if scenario.nursery.kind == "lake" else _PATIENCE


def find_resident(scenario: Scenario) -> Resident:
    year_map, nursery = make_year_map(scenario, scenario.residents), compiled_nursery(scenario)
    types = [scenario.types[name] for name in scenario.residents]
    start = first_guess(scenario)
    if not types:
        return Resident(year_map, start, Attractor(1, start[np.newaxis], np.zeros(1), 0))
    resident = _settled(year_map, start, patience(scenario))
    attractor = resident.attractor
    if all(fish.has_start for fish in types):
        return resident
    is_given = np.repeat(
        [*(fish.has_start for fish in types), nursery.memory_is_given],
        [*np.diff(year_map.offsets), len(nursery.memory)],
    )
    start = np.where(is_given, start, attractor.states[0])
    if is_given.any():
        return _settled(year_map, start, patience(scenario))
    return Resident(year_map, start, attractor._replace(phase=0))


def _settled(year_map: YearMap, start: np.ndarray, patience: int) -> Resident:
    found = find_attractor(year_map, start, patience)
    if not found.period or not found.densities.any():
        return Resident(year_map, start, found)
    state, workspace = found.states[found.phase].copy(), workspace_for(year_map.offsets, len(start))
    if not cycle_lyapunov(year_map, state.copy(), found.period, workspace) > UNSTABLE:
        return Resident(year_map, start, found)
    nudge(year_map, state)
    return Resident(year_map, start, find_attractor(year_map, state, patience), unstable=found)


def first_guess(scenario: Scenario) -> np.ndarray:
    """The resident's state from which its attractor is sought."""
    cohorts = [
        given_start(scenario, name) if fish.has_start else _uneven(fish)
        for name, fish in scenario.types.items()
        if fish.resident
    ]
    return np.concatenate([*cohorts, compiled_nursery(scenario).memory])


def given_start(scenario: Scenario, name: str) -> np.ndarray:
    """A type's `start` as its slots of a state. Cohorts that it leaves out are empty."""
    fish, one_fish = (
        scenario.types[name],
        scenario.eggs_per_juvenile(name) / scenario.nursery.capacity,
    )
    densities = fish.start or [count * one_fish for count in fish.start_counts or ()]
    return log([0.0] * (fish.oldest - len(densities)) + list(densities))


def _uneven(fish: FishType) -> np.ndarray:
    """Brood lines that all differ, since equal ones would stay equal on an unstable orbit."""
    return log(0.4 / np.arange(fish.oldest, 0, -1) ** 2)
