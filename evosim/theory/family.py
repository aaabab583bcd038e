"""The maps of a scenario as one or two of its keys vary, as tables that kernels can read."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from evosim.errors import InputError
from evosim.jit import part
from evosim.model.rates import mutation_matrix
from evosim.model.resident import first_guess
from evosim.model.year_map import YearMap, log, make_year_map
from evosim.scenario import Scenario, load
from evosim.theory.axes import Axis

# Where, between the ends of the axes, interpolation is checked against the scenario itself.
_PROBES = ((0.381966, 0.736068), (0.854102, 0.145898))


BY_ROW = (
    "log_weight",
    "log_eggs_per_juvenile",
    "log_mutation",
    "parameters",
    "fishery",
    "viability",
)


class Maps(NamedTuple):
    """A `YearMap` with a row for each point."""

    offsets: np.ndarray
    log_weight: np.ndarray
    log_eggs_per_juvenile: np.ndarray
    log_mutation: np.ndarray
    nursery: int
    parameters: np.ndarray
    fishery: np.ndarray
    viability: np.ndarray
    evaluator: int


class MapTables(NamedTuple):
    """Scenarios with the same ages, one a row."""

    everyone: Maps
    residents: Maps
    start: np.ndarray  # the state from which the residents find their attractor
    resident_slots: np.ndarray  # where the slots of that state go in a state of everyone


@part
def map_at(maps: Maps, row: int) -> YearMap:
    return YearMap(
        maps.offsets,
        maps.log_weight[row],
        maps.log_eggs_per_juvenile[row],
        maps.log_mutation[row],
        maps.nursery,
        maps.parameters[row],
        maps.fishery[row],
        maps.viability[row],
        maps.evaluator,
    )


def some_of(maps: Maps, rows: np.ndarray | slice) -> Maps:
    return maps._replace(**{name: getattr(maps, name)[rows] for name in BY_ROW})


class _Shape(NamedTuple):
    """What a table of numbers needs to become `MapTables`."""

    oldest: tuple[int, ...]
    is_resident: tuple[bool, ...]
    addresses: tuple[int, int]  # of the nursery, and the evaluator of formulas
    sizes: tuple[int, ...]


class Family:
    """Loading a scenario for each point would take longer than iterating its map.

    Nearly every key enters the map's numbers linearly. If these do, points are interpolated from
    the corners, which is exact. If not, each is loaded.
    """

    def __init__(self, scenario: Scenario, axes: Sequence[Axis]) -> None:
        self.scenario, self.axes = scenario, axes
        self.refusal: InputError | None = None  # of the first point that was not allowed
        ends = list(product((0.0, 1.0), repeat=len(axes)))
        corners = [self._load(self._values(end)) for end in ends]
        for k, end in product(range(len(axes)), (0.0, 1.0)):
            if not any(c for c, place in zip(corners, ends, strict=True) if place[k] == end):
                assert self.refusal is not None
                raise self.refusal
        self._require_an_effect(corners)
        self._corners = self._if_linear(corners)

    def at(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, MapTables]]:
        """For `points[row, axis]`: some rows, and their models. Rows not allowed are left out."""
        if self._corners is not None:
            shape, corners = self._corners
            yield np.arange(len(points)), _models(shape, self._interpolate(corners, points))
            return
        by_shape: dict[_Shape, dict[int, np.ndarray]] = {}
        for row, point in enumerate(points):
            if loaded := self._load(point):
                by_shape.setdefault(loaded[0], {})[row] = loaded[1]
        for shape, rows in by_shape.items():
            yield np.array(list(rows)), _models(shape, np.array(list(rows.values())))

    def along(self, values: Sequence[float] | np.ndarray) -> MapTables:
        """The models at some values of a single key that does not change the ages."""
        rows, tables = next(self.at(np.reshape(values, (-1, 1))))
        if len(rows) < len(values):
            raise self.refusal or AssertionError
        return tables

    def _values(self, fractions: Sequence[float]) -> list[float]:
        return [axis.at(f) for axis, f in zip(self.axes, fractions, strict=False)]

    def _load(self, point: Sequence[float]) -> tuple[_Shape, np.ndarray] | None:
        changes = {axis.key: float(value) for axis, value in zip(self.axes, point, strict=True)}
        try:
            return _numbers(load(self.scenario, changes))
        except InputError as error:
            self.refusal = self.refusal or error
            return None

    def _require_an_effect(self, corners: list[tuple[_Shape, np.ndarray] | None]) -> None:
        seen = np.array([_digest(corner) for corner in corners], object)
        seen = seen.reshape([2] * len(self.axes))
        for k, axis in enumerate(self.axes):
            # The two ends may be alike by symmetry, so a point between them is tried too.
            inside = self._load(self._values([0.37 * (j == k) for j in range(len(self.axes))]))
            is_flat = axis.whole or _digest(inside) == seen.flat[0]
            if is_flat and np.array_equal(seen.take(0, k), seen.take(1, k)):
                raise self.scenario.refuse(
                    axis.key,
                    "this key does not change the map, so there is nothing to draw along it. "
                    "Vary c, an s, an age share, a mutation rate, a parameter or the harvest.",
                )

    def _if_linear(self, corners: list) -> tuple[_Shape, np.ndarray] | None:
        if any(axis.whole for axis in self.axes):
            return None
        points = np.array([self._values(probe) for probe in _PROBES])
        probes: list = [self._load(point) for point in points]
        if not all(corners + probes) or len({shape for shape, _ in corners + probes}) > 1:
            return None
        table = np.array([numbers for _, numbers in corners])
        exact = [numbers for _, numbers in probes]
        agree = np.allclose(self._interpolate(table, points), exact, rtol=1e-13, atol=0)
        return (corners[0][0], table) if agree else None

    def _interpolate(self, corners: np.ndarray, points: np.ndarray) -> np.ndarray:
        table = corners[:, np.newaxis]
        for axis, values in zip(self.axes, points.T, strict=True):
            low, high = table[: len(table) // 2], table[len(table) // 2 :]
            table = low + (high - low) * axis.fraction(values)[:, np.newaxis]
        return np.asarray(table[0])


def only_map(scenario: Scenario) -> MapTables:
    shape, numbers = _numbers(scenario)
    return _models(shape, numbers[np.newaxis])


def _numbers(scenario: Scenario) -> tuple[_Shape, np.ndarray]:
    """A scenario's map in plain numbers rather than logarithms, so that keys enter linearly."""
    year_map, types = make_year_map(scenario), scenario.types.values()
    oldest = tuple(fish.oldest for fish in types)
    start, residents = first_guess(scenario), year_map
    if len(year_map.fishery) + len(year_map.viability):
        residents = make_year_map(scenario, scenario.residents)
    cohorts = sum(fish.oldest for fish in types if fish.resident)
    parts: list[Any] = [
        np.exp(year_map.log_weight + year_map.log_eggs_per_juvenile.repeat(oldest)),
        mutation_matrix(scenario, list(scenario.types)).ravel() if scenario.mutations else [],
        year_map.parameters,
        np.exp(start[:cohorts]),
        start[cohorts:],
        *(each for own in (year_map, residents) for each in (own.fishery, own.viability)),
    ]
    is_resident = tuple(fish.resident for fish in types)
    return _Shape(
        oldest, is_resident, (year_map.nursery, year_map.evaluator), tuple(map(len, parts))
    ), np.concatenate(parts)


def _models(shape: _Shape, numbers: np.ndarray) -> MapTables:
    parts = map(np.ascontiguousarray, np.split(numbers, np.cumsum(shape.sizes[:-1]), 1))
    eggs, mutation, parameters, cohorts, memory, *further = parts
    oldest, is_resident = np.array(shape.oldest), np.array(shape.is_resident)
    side = math.isqrt(mutation.shape[1])
    mutation = mutation.reshape(len(numbers), side, side)
    among = mutation
    if side:  # as in `year_map`, the residents on their own lose no eggs to other types
        among = mutation[:, is_resident][:, :, is_resident]
        lost = mutation[:, is_resident][:, :, ~is_resident].sum(axis=2)
        among = among + lost[:, :, np.newaxis] * np.eye(is_resident.sum())
    own = is_resident.repeat(oldest)
    nursery, evaluator = shape.addresses
    return MapTables(
        everyone=Maps(
            *_lives(oldest, eggs, mutation), nursery, parameters, further[0], further[1], evaluator
        ),
        residents=Maps(
            *_lives(oldest[is_resident], eggs[:, own], among),
            nursery,
            parameters,
            further[2],
            further[3],
            evaluator,
        ),
        start=np.ascontiguousarray(np.hstack([log(cohorts), memory])),
        resident_slots=np.flatnonzero(np.append(own, np.ones(memory.shape[1], bool))),
    )


def _lives(
    oldest: np.ndarray, eggs: np.ndarray, mutation: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first four fields of `Maps`."""
    offsets = np.cumsum([0, *oldest], dtype=np.int64)
    totals = np.add.reduceat(eggs, offsets[:-1], axis=1)
    tables = eggs / totals.repeat(oldest, axis=1), totals, mutation
    log_weight, log_totals, log_mutation = (np.ascontiguousarray(log(table)) for table in tables)
    return offsets, log_weight, log_totals, log_mutation


def _digest(loaded: tuple[_Shape, np.ndarray] | None) -> int | None:
    return None if loaded is None else hash((loaded[0], loaded[1].tobytes()))
