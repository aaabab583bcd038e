"""Names for what an orbit does in the long run."""

import math

import numpy as np

from evosim.jit import on_demand, part

MOTIONS = ("extinct", "fixed point", "cycle", "quasiperiodic", "chaos", "unclear")
EXTINCT, FIXED_POINT, CYCLE, QUASIPERIODIC, CHAOS, UNCLEAR = range(len(MOTIONS))

# On a closed curve, twins part or close by a bounded factor however long they are followed.
_MOST_LOG_PARTING = 6.0
_LONGEST_LAG = 64
_SAME_SWING = 0.02


@on_demand
def aperiodic_motion(log_parting: float, densities: np.ndarray) -> int:
    """The motion of an orbit that did not repeat, from how far a twin would have left it."""
    if log_parting > 2 * _MOST_LOG_PARTING:
        return CHAOS
    if not abs(log_parting) < _MOST_LOG_PARTING:
        return UNCLEAR
    # An orbit on its way to a cycle comes ever closer to repeating. One on a closed curve does not.
    third = len(densities) // 3
    best_lag, early = 1, math.inf
    for lag in range(1, _LONGEST_LAG + 1):
        swing = _swing(densities[:third], lag)
        if swing < early:
            best_lag, early = lag, swing
    late = _swing(densities[-third:], best_lag)
    return QUASIPERIODIC if abs(late - early) < _SAME_SWING * early else UNCLEAR


@part
def _swing(densities: np.ndarray, lag: int) -> float:
    largest = 0.0
    for year in range(lag, len(densities)):
        largest = max(largest, abs(densities[year] - densities[year - lag]))
    return largest
