"""Brood lines that cannot refill each other: line k is the fish born in years k, k + lines, …"""

import numpy as np

from evosim.jit import part
from evosim.model.model import Model
from evosim.scenario import Scenario

ONE_FISH = 1 - 1e-9  # a release of one fish must survive rounding


def separate_lines(scenario: Scenario, name: str) -> int:
    """How many lines of a type are followed on their own. 0 if it has one, or mutants feed it."""
    fish = scenario.types[name]
    releases = sum(each.type == name for each in scenario.introductions)
    has_several = fish.resident or fish.has_start or releases > 1
    return fish.brood_lines * (
        has_several and fish.brood_lines > 1 and not scenario.is_mutant(name)
    )


@part
def find_last_cohorts(juveniles: np.ndarray, lines: int, out: np.ndarray) -> None:
    """From juveniles by year: the last year in which each line had any, or −inf."""
    for line in range(lines):
        year = len(juveniles) - 1 - (len(juveniles) - 1 - line) % lines
        while year >= 0 and not juveniles[year] >= ONE_FISH:
            year -= lines
        out[line] = year if year >= 0 else -np.inf


def line_extinction_years(
    model: Model, name: str, last_cohorts: np.ndarray, last_year: int
) -> np.ndarray:
    """The first year in which a line left no young, from its last cohort. Lines are the last axis.

    It is infinite for a line that lives on, and NaN for one that never had fish.
    """
    fish, last = model.scenario.types[name], last_cohorts.copy()
    founders = model.start_densities(list(model.scenario.types).index(name))[:-1]
    for born in np.flatnonzero(founders > 0) - len(founders):
        last[..., born % fish.brood_lines] = np.maximum(last[..., born % fish.brood_lines], born)
    ends = np.where(last + fish.oldest <= last_year, last + fish.brood_lines, np.inf)
    return np.where(np.isfinite(last), ends, np.nan)
