"""Heritable traits on a grid."""

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from evosim.engines.cell_map.cells import Cells, Spread
from evosim.engines.tallies import BINS, Tallies, tally_traits
from evosim.model.year_map import log
from evosim.scenario.fish_type import FishType
from evosim.scenario.heredity import Heritable, Maturation

_USUAL_POINTS, _MOST_POINTS = 1000, 4000  # of one trait
_USUAL_CELLS, _MOST_CELLS = 40_000, 300_000
_REACH = 9  # a Gaussian has under 1e-18 beyond this many standard deviations


class TraitGrid(Cells):
    """A cell for each combination of trait values. With no traits, it only matures by size."""

    def __init__(self, fish: FishType) -> None:
        super().__init__(fish)
        self._axes = [_Axis(each, _intervals(each, len(fish.heritable))) for each in fish.heritable]
        self._shape = tuple(len(axis.values) for axis in self._axes)
        mesh = np.meshgrid(*(axis.values for axis in self._axes), indexing="ij")
        self._values = {
            axis.heritable.name: values.ravel()
            for axis, values in zip(self._axes, mesh, strict=True)
        }
        fresh = reduce(np.multiply.outer, (axis.fresh for axis in self._axes), np.ones(1))
        self.fresh = Spread((), log(fresh.ravel()))
        if fish.traits and fish.traits.age:
            stays = [1 - self._values[f"return_at_{age}"] for age in fish.ages[:-1]]
            self._chances = _by_age(1 - np.cumprod(stays, axis=0))

    def traits(self, fish: Spread) -> dict[str, ArrayLike]:
        return self._values

    def chances(self, egg_density: float, log_size: float) -> list[float | np.ndarray] | np.ndarray:
        if self.fish.maturation:
            return self._by_size(self.fish.maturation, egg_density, log_size)
        return self._chances

    def inherited(self, mothers: Spread, fathers: Spread) -> Spread:
        grid = mothers.log.reshape(self._shape)
        for k, axis in enumerate(self._axes):
            grid = axis.mutated(grid.swapaxes(k, -1)).swapaxes(k, -1)
        return Spread((), grid.ravel())

    def tally(
        self, tallies: Tallies, year: int, i: int, column: int, fish: Spread, capacity: float
    ) -> None:
        grid = (capacity * np.exp(fish.log)).reshape(self._shape)
        for k, axis in enumerate(self._axes):
            counts = grid.swapaxes(k, 0).reshape(len(axis.values), -1).sum(axis=1)
            tally_traits(tallies, year, column + k, axis.heritable, axis.values, counts)

    def _by_size(self, rule: Maturation, egg_density: float, log_size: float) -> np.ndarray:
        first_length = math.exp(min(log_size, 600)) / (1 + rule.crowding * egg_density)
        lengths = first_length * np.array(self.fish.ages[:-1], float)[:, np.newaxis] ** rule.growth
        threshold = self._values.get("threshold", np.array([rule.threshold]))
        if rule.noise == 0:
            return _by_age((lengths >= threshold).astype(float))
        return _by_age(ndtr((log(lengths) - log(threshold)) / rule.noise))


def grid_objection(fish: FishType) -> str | None:
    """Why the traits of a type need too fine a grid, or None."""
    points = [_intervals(each, len(fish.heritable)) + 1 for each in fish.heritable]
    if max(points, default=0) <= _MOST_POINTS + 1 and math.prod(points) <= _MOST_CELLS:
        return None
    return (
        f"would need a grid of {' by '.join(f'{count:,}' for count in points)} trait values "
        "(larger steps or narrower bounds need fewer)"
    )


def _intervals(heritable: Heritable, traits: int) -> int:
    """How finely a trait's range is divided: four times to a step if affordable, at least once."""
    trait = heritable.trait
    scales = [sd for sd in (trait.step if trait.rate else 0.0, trait.spread) if sd > 0]
    if not scales:
        return 0
    steps = min((trait.max - trait.min) / min(scales), 1e15)
    affordable = min(_USUAL_POINTS, _USUAL_CELLS ** (1 / traits))
    count = math.ceil(max(steps, min(max(4 * steps, 2 * BINS), affordable)) - 1e-9)
    # Then every bin of the histogram holds equally many points.
    return math.ceil(count / BINS) * BINS if count > BINS else count


class _Axis:
    """The values of one trait: evenly spaced from its start, and its two bounds."""

    def __init__(self, heritable: Heritable, intervals: int) -> None:
        self.heritable, trait, start = heritable, heritable.trait, heritable.start
        self.values, self.fresh = np.array([start]), np.ones(1)
        self._steps: np.ndarray | None = None
        if intervals == 0:
            return
        self._spacing = (trait.max - trait.min) / intervals
        self._below = math.ceil((start - trait.min) / self._spacing - 1e-9)
        above = math.ceil((trait.max - start) / self._spacing - 1e-9)
        lattice = start + self._spacing * np.arange(-self._below, above + 1)
        self.values = np.clip(lattice, trait.min, trait.max)
        self.fresh = self._gaussian(start, trait.spread)
        if trait.rate > 0 and trait.step > 0:
            self._steps = np.array([self._gaussian(value, trait.step) for value in self.values])

    def mutated(self, log_eggs: np.ndarray) -> np.ndarray:
        """Log eggs after mutation along their last axis."""
        top, rate = log_eggs.max(), self.heritable.trait.rate
        if self._steps is None or top == -math.inf:
            return log_eggs
        mutants = top + log(rate * (np.exp(log_eggs - top) @ self._steps))
        return np.logaddexp(log_eggs + log([1 - rate]), mutants)

    def _gaussian(self, mean: float, sd: float) -> np.ndarray:
        """The shares, by value, of a Gaussian that is cut off at the bounds.

        Sampling the density keeps its variance, to which integrating over cells would add.
        """
        count = len(self.values)
        if sd == 0:
            return (np.arange(count) == self._below).astype(float)
        middle = (mean - self.heritable.start) / self._spacing + self._below
        width = sd / self._spacing
        z = (np.arange(count) - middle) / width
        shares = np.exp(-0.5 * z**2) / (width * math.sqrt(2 * math.pi)) * (abs(z) < _REACH)
        shares[0], shares[-1] = _tail(-z[0], width), _tail(z[-1], width)
        return np.asarray(shares / shares.sum())


def _tail(z: float, width: float) -> float:
    """The sum of a Gaussian's samples from z outwards, with `width` of them to a deviation."""
    if z >= _REACH:
        return 0.0
    if width > 1000:
        return float(ndtr(0.5 / width - z))
    points = np.arange(z, _REACH, 1 / width)
    return float(np.exp(-0.5 * points**2).sum() / (width * math.sqrt(2 * math.pi)))


def _by_age(returned_by: np.ndarray) -> np.ndarray:
    """From the chance of having returned by each age but the last, to the chance of each."""
    return np.diff(returned_by, axis=0, prepend=0.0, append=1.0)
