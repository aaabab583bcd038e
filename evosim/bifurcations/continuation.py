"""Following one cycle as a key varies, round folds and on where it is unstable.

This is pseudo-arclength continuation. A point is one vector: the cycle's present logarithms, and
then its place in the key's range.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evosim.model.year_map import YearMap
from evosim.theory import cycles
from evosim.theory.family import Family, map_at

# The whole range of the key is as long as a change of this much in every log density.
RANGE_LENGTH = 12.0
_LONGEST_STEP, _SHORTEST_STEP = 0.2, 1e-8
_MOST_STEPS = 2000
_STRAIGHT = 0.97  # the cosine of the sharpest turn in one step
_MULTIPLIER_JUMP = 0.25
_AT_REST = 1e-7
_NEAR_THE_EDGE = 1e-5  # where a share or a rate reaches 0, a line that it feeds has no logarithm
_NUDGE = 1e-8  # of the range, for the derivative by the key

# How a branch ends.
EDGE, MERGES, LOSES_A_LINE, CLOSES, STUCK = "edge", "merges", "loses a line", "closes", "stuck"


class BranchPoint(NamedTuple):
    vector: np.ndarray
    tangent: np.ndarray
    multipliers: np.ndarray
    exponents: dict[cycles.Line, float]  # of what is absent

    @property
    def fraction(self) -> float:
        return float(self.vector[-1] / RANGE_LENGTH)


class CycleCurve:
    """The equations of the cycles that have one period, and the same brood lines present."""

    def __init__(self, family: Family, logs: np.ndarray) -> None:
        self.family, self.present = family, np.isfinite(logs)
        self._scale = math.sqrt(max(1, self.present.sum()))
        self._rules = lru_cache(maxsize=4)(self._rule_and_neighbour)
        self.offsets = self.year_map(0.5).offsets
        is_resident = [fish.resident for fish in family.scenario.types.values()]
        # An empty nursery is of interest only for where the resident can first live in it.
        self._watched = [i for i, own in enumerate(is_resident) if own or self.present.any()]
        self._stocked = getattr(family.scenario.nursery, "trout", None) != 0

    def vector(self, logs: np.ndarray, fraction: float) -> np.ndarray:
        return np.append(logs[self.present] / self._scale, fraction * RANGE_LENGTH)

    def logs(self, vector: np.ndarray) -> np.ndarray:
        logs = np.full(self.present.shape, -np.inf)
        logs[self.present] = vector[:-1] * self._scale
        return logs

    def year_map(self, fraction: float) -> YearMap:
        return self._rules(fraction)[0]

    def solve(self, guess: np.ndarray, normal: np.ndarray, steps: int = 8) -> BranchPoint | None:
        """The cycle on the plane through `guess` that is perpendicular to `normal`."""
        slopes = jacobians = np.empty(0)  # at Newton's last step

        def equations(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            nonlocal slopes, jacobians
            values, slopes, jacobians = self._equations(vector)
            slopes = np.vstack([slopes, normal])
            return np.append(values, normal @ (vector - guess)), slopes

        vector = cycles.newton(equations, guess, steps)
        if vector is None or not -1e-12 <= vector[-1] / RANGE_LENGTH <= 1 + 1e-12:
            return None
        tangent = np.linalg.lstsq(slopes, np.eye(len(vector))[-1], rcond=1e-15)[0]
        year_map = self.year_map(vector[-1] / RANGE_LENGTH)
        exponents = cycles.absent_lines(year_map, self.logs(vector), self._watched, self._stocked)
        return BranchPoint(
            vector, tangent / np.linalg.norm(tangent), cycles.multipliers(jacobians), exponents
        )

    def solve_in_place(self, guess: np.ndarray) -> BranchPoint | None:
        """The cycle at the guess's own value of the key."""
        return self.solve(guess, np.eye(len(guess))[-1])

    def _rule_and_neighbour(self, fraction: float) -> tuple[YearMap, YearMap, float]:
        fraction = min(1.0, max(0.0, fraction))
        nudge = _NUDGE if fraction < 0.5 else -_NUDGE
        axis = self.family.axes[0]
        maps = self.family.along([axis.at(fraction), axis.at(fraction + nudge)]).everyone
        return map_at(maps, 0), map_at(maps, 1), nudge

    def _equations(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        logs, (year_map, neighbour, nudge) = (
            self.logs(vector),
            self._rules(vector[-1] / RANGE_LENGTH),
        )
        images, jacobians = cycles.linearise(year_map, logs)
        values = cycles.mismatch(logs, images)
        nudged = cycles.mismatch(logs, cycles.linearise(neighbour, logs, slopes=False)[0])
        by_state = cycles.mismatch_slopes(logs, jacobians) * self._scale
        by_key = (nudged - values) / (nudge * RANGE_LENGTH)
        return values, np.column_stack([by_state, by_key]), jacobians


class Branch(NamedTuple):
    curve: CycleCurve
    points: list[BranchPoint]  # in order, with every tangent pointing to the next
    endings: tuple[str, str]

    @property
    def period(self) -> int:
        return len(self.curve.present)

    def passes_through(self, logs: np.ndarray, fraction: float) -> bool:
        """Whether a cycle, begun in any of its years, lies on this branch."""
        if len(logs) != self.period:
            return False
        vectors = np.array([point.vector for point in self.points])
        shifts = (np.roll(logs, years, axis=0) for years in range(self.period))
        return any(
            _is_on(vectors, self.curve.vector(shifted, fraction))
            for shifted in shifts
            if np.array_equal(np.isfinite(shifted), self.curve.present)
        )


def follow_branch(curve: CycleCurve, start: BranchPoint) -> Branch:
    onward, last = _walk(curve, start)
    if last == CLOSES:
        return Branch(curve, onward, (CLOSES, CLOSES))
    back, first = _walk(curve, _reversed(start))
    return Branch(curve, [*map(_reversed, back[:0:-1]), *onward], (first, last))


def _reversed(point: BranchPoint) -> BranchPoint:
    return point._replace(tangent=-point.tangent)


def _walk(curve: CycleCurve, start: BranchPoint) -> tuple[list[BranchPoint], str]:
    points, step = [start], _LONGEST_STEP / 8
    while len(points) < _MOST_STEPS:
        here = points[-1]
        if _to_edge(here) < 1e-9:
            return points, EDGE
        # Short steps near a shorter cycle, so as not to slip onto it.
        step = min(step, _LONGEST_STEP, cycles.nearest_shorter(curve.logs(here.vector))[0] / 6)
        for step in _halved(step):  # noqa: B020
            if (there := _step(curve, here, step)) is not None:
                break
        else:
            return points, STUCK
        points.append(there)
        if ending := _ending(curve, points):
            return points, ending
        step *= 1.6
    return points, STUCK


def _halved(step: float) -> Iterator[float]:
    while step > _SHORTEST_STEP:
        yield step
        step /= 2


def _to_edge(point: BranchPoint) -> float:
    """How far the tangent runs before it leaves the key's range."""
    room = RANGE_LENGTH - point.vector[-1] if point.tangent[-1] > 0 else point.vector[-1]
    return float(room / max(abs(point.tangent[-1]), 1e-300))


def _step(curve: CycleCurve, here: BranchPoint, step: float) -> BranchPoint | None:
    """The next point, unless the step was too long to trust."""
    if step < _to_edge(here):
        there = curve.solve(here.vector + step * here.tangent, here.tangent)
    else:
        there = curve.solve_in_place(here.vector + _to_edge(here) * here.tangent)
        if there is not None and here.tangent[-1] < 0:
            there = _reversed(there)
    if there is None or np.linalg.norm(there.vector - here.vector) > 1.1 * step:
        return None
    if there.tangent @ here.tangent < _STRAIGHT:
        return None
    # Multipliers near the unit circle must not move so far that one could cross it and return.
    sizes = np.log(np.clip(np.abs([here.multipliers, there.multipliers]), 0.5, 2.0))
    real_signs = [
        np.prod(1 + np.outer(p.multipliers, [-1, 1]), axis=0).real > 0 for p in (here, there)
    ]
    hidden = (real_signs[0] != real_signs[1]).sum() > abs(np.diff((sizes > 0).sum(axis=1))[0])
    is_abrupt = hidden or np.abs(sizes[1] - sizes[0]).max() > _MULTIPLIER_JUMP
    return None if is_abrupt and step > 1e-5 else there


def _ending(curve: CycleCurve, points: list[BranchPoint]) -> str | None:
    before, last = points[-2:]
    room_before, room = (min(point.fraction, 1 - point.fraction) for point in (before, last))
    if room < min(room_before, _NEAR_THE_EDGE):
        return EDGE
    earlier, later = curve.logs(before.vector), curve.logs(last.vector)
    if cycles.nearest_shorter(later)[0] < min(cycles.SHORTER, cycles.nearest_shorter(earlier)[0]):
        return MERGES
    falls = (earlier[curve.present] - later[curve.present]).max(initial=0.0)
    moves = np.abs(np.exp(later) - np.exp(earlier)).max() + abs(last.fraction - before.fraction)
    if moves < _AT_REST * falls:
        return LOSES_A_LINE
    if len(points) > 8 and _is_on(np.array([before.vector, last.vector]), points[0].vector):
        return CLOSES
    return None


def _is_on(vectors: np.ndarray, vector: np.ndarray) -> bool:
    """Whether a vector is as near to a path as a smooth curve through its corners could be."""
    if np.linalg.norm(vectors - vector, axis=1).min() < 1e-6:
        return True
    spans, offsets = np.diff(vectors, axis=0), vector - vectors[:-1]
    lengths = np.linalg.norm(spans, axis=1)
    along = np.clip((offsets * spans).sum(axis=1) / lengths**2, 0, 1)
    gaps = np.linalg.norm(offsets - along[:, np.newaxis] * spans, axis=1)
    return bool((gaps < 0.06 * lengths).any())
