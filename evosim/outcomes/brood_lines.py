"""Brood lines that cannot refill each other: line k is the fish born in years k, k + lines, …"""

import numpy as np

from evosim.model.model import Model
from evosim.scenario import Scenario


def separate_lines(scenario: Scenario, name: str) -> int:
    """How many lines of a type are followed on their own. 0 if it has one, or mutants feed it."""
    fish = scenario.types[name]
    releases = sum(each.type == name for each in scenario.introductions)
    has_several = fish.resident or fish.has_start or releases > 1
    return fish.brood_lines * (
        has_several and fish.brood_lines > 1 and not scenario.is_mutant(name)
    )


def line_extinction_years(model: Model, name: str, has_juveniles: np.ndarray) -> np.ndarray:
    """[replicate, line] from [replicate, year]: the first year in which a line left no young.

    It is infinite for a line that lives on, and NaN for one that never had fish.
    """
    fish, lines = model.scenario.types[name], model.scenario.types[name].brood_lines
    founders = model.start_densities(list(model.scenario.types).index(name))[:-1] > 0
    born = np.arange(-len(founders), has_juveniles.shape[1])
    had = np.hstack([np.tile(founders, (len(has_juveniles), 1)), has_juveniles])
    years = np.where(had, born, -np.inf)
    last = np.column_stack([years[:, born % lines == k].max(axis=1) for k in range(lines)])
    ends = np.where(last + fish.oldest <= born[-1], last + lines, np.inf)
    return np.where(np.isfinite(last), ends, np.nan)
