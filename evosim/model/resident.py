"""The resident on its own: where it starts, and the attractor that this leads to."""

from typing import NamedTuple

import numpy as np

from evosim.model.attractor import Attractor, find_attractor, is_at
from evosim.model.nurseries.selection import compiled_nursery
from evosim.model.stability import UNSTABLE, cycle_lyapunov, nudge, scratch_for
from evosim.model.year_map import YearMap, log, year_map
from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType

# Years to wait for an orbit to repeat. A year of the lake costs a hundred of the others.
_PATIENCE, _LAKE_PATIENCE = 400_000, 40_000


class Resident(NamedTuple):
    rule: YearMap  # of the resident types alone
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
    rule, nursery = year_map(scenario, scenario.residents), compiled_nursery(scenario)
    types = [scenario.types[name] for name in scenario.residents]
    start = first_guess(scenario)
    if not types:
        return Resident(rule, start, Attractor(1, start[np.newaxis], np.zeros(1), 0))
    resident = _settled(rule, start, patience(scenario))
    attractor = resident.attractor
    if all(fish.start is not None for fish in types):
        return resident
    is_given = np.repeat(
        [*(fish.start is not None for fish in types), nursery.memory_is_given],
        [*np.diff(rule.offsets), len(nursery.memory)],
    )
    start = np.where(is_given, start, attractor.states[0])
    if is_given.any():
        return _settled(rule, start, patience(scenario))
    return Resident(rule, start, attractor._replace(phase=0))


def _settled(rule: YearMap, start: np.ndarray, patience: int) -> Resident:
    found = find_attractor(rule, start, patience)
    if not found.period or not found.densities.any():
        return Resident(rule, start, found)
    state, scratch = found.states[found.phase].copy(), scratch_for(rule.offsets, len(start))
    if not cycle_lyapunov(rule, state.copy(), found.period, scratch) > UNSTABLE:
        return Resident(rule, start, found)
    nudge(rule, state)
    return Resident(rule, start, find_attractor(rule, state, patience), unstable=found)


def first_guess(scenario: Scenario) -> np.ndarray:
    """The resident's state from which its attractor is sought."""
    types = [scenario.types[name] for name in scenario.residents]
    cohorts = [_uneven(fish) if fish.start is None else given_start(fish) for fish in types]
    return np.concatenate([*cohorts, compiled_nursery(scenario).memory])


def given_start(fish: FishType) -> np.ndarray:
    """A type's `start` as its slots of a state. Cohorts that it leaves out are empty."""
    densities = fish.start or ()
    return log([0.0] * (fish.oldest - len(densities)) + list(densities))


def _uneven(fish: FishType) -> np.ndarray:
    """Brood lines that all differ, since equal ones would stay equal on an unstable orbit."""
    return log(0.4 / np.arange(fish.oldest, 0, -1) ** 2)
