"""A type divided into cells, within which all fish are alike."""

import numpy as np

from evosim.engines.tallies import Tallies
from evosim.model.year_map import log
from evosim.scenario.fish_type import FishType


class Cells:
    """A plain type is one cell. The subclasses have one for each trait value, or genotype."""

    def __init__(self, fish: FishType) -> None:
        self.fish = fish
        self.log_fresh = np.zeros(1)  # by cell: the log share of founders
        self.s = np.array([[fish.s_at(age)] for age in fish.ages])  # [age, cell], or [age, 1]
        self._chances = np.array([[share] for share in fish.shares.values()])

    def chances(self, egg_density: float, log_size: float) -> np.ndarray:
        """[age, cell]: the chance of each of the type's ages, for fish born in such a year."""
        return self._chances

    def inherited(self, log_eggs: np.ndarray) -> np.ndarray:
        """From the log eggs by the parent's cell, to the same eggs by their own."""
        return log_eggs

    def tally(self, tallies: Tallies, year: int, i: int, column: int, fish: np.ndarray) -> None:
        """Record the juveniles, by cell, of type `i`, whose first trait is in `column`."""


def log_sum(logs: np.ndarray) -> np.ndarray:
    """The log of the sum over the first axis. SciPy's takes ten times as long on short arrays."""
    top = logs.max(axis=0)
    top = np.where(np.isfinite(top), top, 0.0)
    return top + log(np.exp(logs - top).sum(axis=0))
