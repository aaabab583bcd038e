"""The fishery: the rate that its rule sets each year, and a fish's chance of being caught."""

import math

import numpy as np

from evosim.jit import inlined, kernel
from evosim.model.programs import RETURNS, evaluate_at, program
from evosim.scenario import Scenario

# A rule is an array of these, and then the program of its rate.
_GOAL, _LEAST, _MOST, _PROGRAM = range(4)
_NO_GOAL = -1.0
_NEXT_TO_NONE = 1e-100  # a rare invader is fished even in a year with no other returns


def harvest_rule(scenario: Scenario) -> np.ndarray:
    """It is empty if nobody fishes."""
    if (harvest := scenario.harvest) is None:
        return np.empty(0)
    if harvest.rate is not None:
        return np.array([_NO_GOAL, 0.0, 1.0, *program(scenario, harvest.rate)])
    most = 1.0 if harvest.max_rate is None else harvest.max_rate
    return np.array([harvest.escapement, harvest.min_rate or 0.0, most])


@kernel
def harvest_rate(
    rule: np.ndarray, evaluator: int, year: int, returns: float, forecast: float, outcome: float
) -> float:
    """The rate h for so many returning fish, or NaN if a formula gives no chance.

    `forecast` is the year's error in the log of the returns, and `outcome` that in the logit of h.
    """
    seen = max(returns * math.exp(forecast) if forecast else returns, _NEXT_TO_NONE)
    if rule[_GOAL] != _NO_GOAL:
        rate = min(rule[_MOST], max(rule[_LEAST], 1 - rule[_GOAL] / seen))
    else:
        rate = evaluate_at(evaluator, rule[_PROGRAM:], year, RETURNS, seen)
    if not 0 <= rate <= 1:
        return math.nan if returns > 0 else 0.0
    if outcome and 0 < rate < 1:
        rate = 1 / (1 + (1 - rate) / rate * math.exp(-outcome))
    return float(rate)


@inlined
def catch_chance(rate: float, selectivity: float) -> float:
    """For numbers, or as `catch_chance.py_func` for arrays."""
    return np.minimum(1.0, rate * selectivity)
