"""A type divided into cells, within which all fish are alike."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evosim.engines.tallies import Tallies
from evosim.model.year_map import log
from evosim.scenario.fish_type import FishType


class Spread(NamedTuple):
    """Log amounts by cell. Each trait with sex adds an axis, which moves along with the fish."""

    origin: tuple[int, ...]  # where each of those axes begins, in steps from the trait's start
    log: np.ndarray

    def times(self, log_factor: object) -> "Spread":
        return Spread(self.origin, self.log + log_factor)

    @property
    def log_total(self) -> float:
        return float(log_sum(self.log.ravel()))

    @property
    def total(self) -> float:
        return float(np.exp(self.log).sum())


def added(first: Spread, second: Spread) -> Spread:
    if first.origin == second.origin and first.log.shape == second.log.shape:
        return Spread(first.origin, np.logaddexp(first.log, second.log))
    if any(empty := [each.log.max() == -math.inf for each in (first, second)]):
        return second if empty[0] else first
    low = np.minimum(first.origin, second.origin)
    ends = [np.add(each.origin, each.log.shape[1:]) for each in (first, second)]
    logs = [
        np.pad(
            each.log,
            [(0, 0), *zip(each.origin - low, np.maximum(*ends) - end, strict=True)],
            constant_values=-math.inf,
        )
        for each, end in zip((first, second), ends, strict=True)
    ]
    return Spread(tuple(low.tolist()), np.logaddexp(*logs))


class Cells:
    """A plain type is one cell. The subclasses have one for each trait value, or genotype."""

    def __init__(self, fish: FishType) -> None:
        self.fish = fish
        self.fresh = Spread((), np.zeros(1))  # the shares of founders
        self._chances: list[float | np.ndarray] | np.ndarray = list(fish.shares.values())

    def traits(self, fish: Spread) -> dict[str, ArrayLike]:
        """What formulas see in each cell of some `expressed` fish."""
        return {}

    def expressed(self, juveniles: Spread) -> Spread:
        """Divided further, by the part of their traits that is not inherited."""
        return juveniles

    def heritable_part(self, fish: Spread) -> Spread:
        """Undoes `expressed`."""
        return fish

    def chances(self, egg_density: float, log_size: float) -> list[float | np.ndarray] | np.ndarray:
        """By age, then cell: the chance of each age, for fish born in such a year."""
        return self._chances

    def inherited(self, mothers: Spread, fathers: Spread) -> Spread:
        """From the eggs by the parents' cells, to the mothers' eggs by their own."""
        return mothers

    def tally(
        self, tallies: Tallies, year: int, i: int, column: int, fish: Spread, capacity: float
    ) -> None:
        """Record the `expressed` juveniles of type `i`, whose first trait is in `column`."""


def log_sum(logs: np.ndarray) -> np.ndarray:
    """The log of the sum over the first axis. SciPy's takes ten times as long on short arrays."""
    if len(logs) == 1:
        return np.asarray(logs[0])
    top = logs.max(axis=0)
    top = np.where(np.isfinite(top), top, 0.0)
    return top + log(np.exp(logs - top).sum(axis=0))
