"""Life histories as arrays, for the engines that count fish."""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import inlined
from evosim.model.plan import Plan, Releases
from evosim.model.year_map import mutation_matrix

# Floats hold every whole number to 9e15. Past this many eggs in a year, a run stops.
MOST_EGGS = 1e15


class Life(NamedTuple):
    capacity: float
    share: np.ndarray  # [type, age]: the chance of returning at that age; age 0 is unused
    fecundity: np.ndarray  # [type, age]: c · s
    survival: np.ndarray  # by type
    worth: np.ndarray  # by type: the eggs expected of one juvenile of size 1
    mutation: np.ndarray  # [from, to]; rows sum to 1
    founders: np.ndarray  # [type, k]: the juveniles of year −k, counted at birth


def life_tables(plan: Plan) -> Life:
    scenario = plan.scenario
    types, capacity = list(scenario.types.values()), float(scenario.nursery.capacity)
    shape = (len(types), max(fish.oldest for fish in types) + 1)
    share, fecundity, founders = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)
    worth = np.array([scenario.c * fish.mean_s for fish in types])
    for i, fish in enumerate(types):
        for age, chance in fish.shares.items():
            share[i, age], fecundity[i, age] = chance, scenario.c * fish.s_at(age)
        # The theory reads these tables too, also of stocks that are too large to be counted.
        density = np.minimum(plan.start_densities(i)[::-1], MOST_EGGS * worth[i] / capacity)
        founders[i, : fish.oldest] = np.rint(density * capacity / worth[i])
    survival = np.array([fish.survival for fish in types])
    mutation = mutation_matrix(scenario, list(scenario.types))
    return Life(capacity, share, fecundity, survival, worth, mutation, founders)


@inlined
def released_fish(life: Life, releases: Releases, index: int, log_size: float) -> int:
    """How many juveniles a release adds, in a year whose juveniles have this log size."""
    if releases.fish[index] > 0:
        return int(releases.fish[index])
    each = life.worth[releases.type[index]] * math.exp(log_size) / life.capacity
    return max(1, int(np.rint(min(releases.density[index] / each, MOST_EGGS))))
