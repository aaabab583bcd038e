"""The reference points of a stock at equilibrium, where ln(R/S) = alpha − b·S.

Under Larkin's model the spawners are then the same every year, so b is the sum of all four.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import lambertw


class ReferencePoints(NamedTuple):
    umsy: np.ndarray  # the harvest rate that gives the largest steady catch
    smsy: np.ndarray  # the spawners that it leaves
    sgen: np.ndarray  # the spawners whose recruits are smsy


def reference_points(alpha: ArrayLike, b: ArrayLike) -> ReferencePoints:
    """A stock that cannot replace itself has no catch to give, and all three are 0."""
    alpha = np.maximum(alpha, 0.0)
    umsy = np.maximum(0.0, 1 - lambertw(np.exp(1 - alpha)).real)
    return ReferencePoints(umsy, umsy / b, -lambertw(-umsy * np.exp(-alpha)).real / b)
