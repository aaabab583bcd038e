"""Where along a branch a multiplier crosses the unit circle, and what that is called."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from evosim.bifurcations.continuation import Branch, BranchPoint, CycleCurve
from evosim.theory.cycles import Line

FLIP, FOLD, NEIMARK_SACKER, TRANSCRITICAL = "flip", "fold", "neimark-sacker", "transcritical"
# Growth below this is rounding, so that a neutral invader does not seem to cross at every step.
_NO_GROWTH = 1e-11
_ON_THE_CIRCLE = 1e-6
_REAL = 1e-4
# Beside a multiplier this large, those near 1 are lost in rounding.
_LARGEST_MULTIPLIER = 1e8


class Crossing(NamedTuple):
    kind: str | None  # None if it could not be located
    point: BranchPoint
    changes_stability: bool  # among the brood lines present, or against the line that crosses
    line: Line | None = None  # the absent line that begins or ceases to invade
    rotation: float = math.nan  # the period, in years, of the oscillation that is born


class _NoCycleError(Exception):
    pass


def unstable_directions(point: BranchPoint) -> int:
    return int((np.abs(point.multipliers) - 1 > _NO_GROWTH).sum())


def invading_lines(point: BranchPoint) -> set[Line]:
    return {line for line, exponent in point.exponents.items() if exponent > _NO_GROWTH}


def crossings(branch: Branch) -> Iterator[tuple[int, Crossing]]:
    """Each with the place in `branch.points` of the point that follows it."""
    for place, (here, there) in enumerate(pairwise(branch.points), 1):
        try:
            found = [*_of_multipliers(branch, here, there)]
            found += _of_absent_lines(branch.curve, here, there)
        except _NoCycleError:
            found = [Crossing(None, here, False)]
        found.sort(key=lambda crossing: float(crossing.point.vector @ here.tangent))
        yield from ((place, crossing) for crossing in found)


def _of_multipliers(branch: Branch, here: BranchPoint, there: BranchPoint) -> Iterator[Crossing]:
    fewer, more = sorted(map(unstable_directions, (here, there)))
    if len(here.multipliers) > 1 and abs(here.multipliers[0]) > _LARGEST_MULTIPLIER:
        return
    turns = here.tangent[-1] * there.tangent[-1] < 0
    for rank in range(fewer, more):
        point = _locate(branch.curve, here, there, lambda p, k=rank: abs(p.multipliers[k]) - 1)
        for value in point.multipliers[np.abs(np.abs(point.multipliers) - 1) < _ON_THE_CIRCLE]:
            if abs(value.imag) > _REAL:
                rotation = branch.period * 2 * math.pi / abs(np.angle(value))
                yield Crossing(NEIMARK_SACKER, point, rank == 0, rotation=rotation)
            else:
                kind = FLIP if value.real < 0 else FOLD if turns else TRANSCRITICAL
                yield Crossing(kind, point, rank == 0)


def _of_absent_lines(
    curve: CycleCurve, here: BranchPoint, there: BranchPoint
) -> Iterator[Crossing]:
    for line in sorted(invading_lines(here) ^ invading_lines(there)):
        if line in here.exponents and line in there.exponents:
            point = _locate(curve, here, there, lambda p, key=line: p.exponents[key])
            yield Crossing(TRANSCRITICAL, point, unstable_directions(point) == 0, line)


def _locate(
    curve: CycleCurve, here: BranchPoint, there: BranchPoint, growth: Callable[..., float]
) -> BranchPoint:
    chord = there.vector - here.vector
    found = {0.0: here, 1.0: there}

    def at(share: float) -> BranchPoint:
        if share not in found:
            point = curve.solve(here.vector + share * chord, chord / np.linalg.norm(chord), 30)
            if point is None:
                raise _NoCycleError
            found[share] = point
        return found[share]

    return at(brentq(lambda share: max(-1.0, growth(at(share))) - _NO_GROWTH, 0, 1, xtol=1e-10))
