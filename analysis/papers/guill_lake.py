"""The lake of Guill et al. in the paper's own terms."""

import numpy as np

import evosim
from evosim.errors import EvosimError
from evosim.model.year_map import YearMap, make_year_map, orbit
from evosim.theory.cycles import find_cycle, linearise, multipliers, to_logs

GAMMA = 0.2  # a cohort's density is this times its fall biomass
NEWEST, TROUT = 4, 5  # slots of a state


def lake_map(delta: float, early: float = 0.0, late: float = 0.1) -> YearMap:
    """The map with ε₁ = `early` and ε₂ = `late`."""
    ages = {3: float(early), 4: "rest", 5: float(late)}
    keys = {"nursery.delta": float(delta), "types.sockeye.age": ages}
    return make_year_map(evosim.load("sockeye_cycle", keys))


def state_of(fry: list[float], trout: float) -> np.ndarray:
    """From the fall biomasses of five years of fry, oldest first, and of the trout."""
    return np.append(np.log(GAMMA * np.array(fry)), trout)


def fry_biomass(states: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(states[..., NEWEST]) / GAMMA)


def cycle_near(rule: YearMap, guess: np.ndarray, period: int) -> np.ndarray:
    """The states of a cycle, stable or not."""
    states = find_cycle(rule, orbit(rule, guess, period))
    if states is None:
        raise EvosimError(f"the lake's cycle of period {period} was not found.")
    return states


def eigenvalues(rule: YearMap, cycle: np.ndarray) -> np.ndarray:
    """Of the map's numerical Jacobian, once round a cycle."""
    return multipliers(linearise(rule, to_logs(rule, cycle))[1])
