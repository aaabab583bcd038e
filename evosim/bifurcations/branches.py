"""Finding the cycles that are worth following along a key, and the branches that split off them."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evosim.bifurcations import continuation
from evosim.bifurcations.continuation import Branch, BranchPoint, CycleCurve, follow_branch
from evosim.bifurcations.crossings import FLIP, Crossing, crossings, invading_lines
from evosim.bifurcations.diagram import Attractors, alone
from evosim.model.year_map import orbit
from evosim.theory import cycles, motion
from evosim.theory.effort import Effort
from evosim.theory.family import Family, map_at

MOST_BRANCHES = 60
MOST_UNKNOWNS = 600
_PROBES, _STARTS = 13, 8  # values of the key, and random starts at each
_NEUTRAL = 1e-10
_SHORT_PERIODS = (1, 2, 4)
_FIRST_SPLIT = 2.5 * cycles.SHORTER
_NEW_LINE, _SETTLED_LINE = 1e-5, 0.1  # densities


class Seed(NamedTuple):
    logs: np.ndarray
    fraction: float  # of the key's range


class Followed(NamedTuple):
    branch: Branch
    crossings: list[tuple[int, Crossing]]


class Explorer:
    """Follows every cycle that it is shown, and every cycle that those lead to."""

    def __init__(self, family: Family, longest_period: int, effort: Effort) -> None:
        self.family, self.longest_period, self._effort = family, longest_period, effort
        self.followed: list[Followed] = []
        self.too_long: set[int] = set()  # periods that were met and not followed
        self.unsolved: list[float] = []  # values at which a stable cycle had no solution
        self.gave_up = False

    def explore(self, attractors: list[Attractors]) -> None:
        probed = self._from_random_starts()
        seeds = [*self._on_attractors([*attractors, probed]), *self._inside(probed)]
        waiting = deque(sorted(seeds, key=lambda seed: len(seed.logs)))
        while waiting:
            seed = waiting.popleft()
            self._effort.total = self._effort.done + len(waiting) + 1
            if self._is_new(seed):
                waiting.extend(self._follow(seed))
            self._effort.add()

    def _is_new(self, seed: Seed) -> bool:
        if not self._is_short(seed.logs):
            return False
        if any(each.branch.passes_through(*seed) for each in self.followed):
            return False
        self.gave_up = len(self.followed) == MOST_BRANCHES
        return not self.gave_up

    def _is_short(self, logs: np.ndarray) -> bool:
        if len(logs) > self.longest_period or logs.size > MOST_UNKNOWNS:
            self.too_long.add(len(logs))
            return False
        return True

    def _follow(self, seed: Seed) -> Iterator[Seed]:
        curve = CycleCurve(self.family, seed.logs)
        start = curve.solve_in_place(curve.vector(*seed))
        # Neutral types make a continuum of cycles, in which no single branch can be followed.
        if start is None or (np.abs(start.multipliers - 1) < _NEUTRAL).any():
            self.unsolved.append(self.family.axes[0].at(seed.fraction))
            return
        branch = follow_branch(curve, start)
        found = list(crossings(branch))
        self.followed.append(Followed(branch, found))
        yield from self._beyond_the_ends(branch)
        for _, crossing in found:
            # From an empty nursery, brood lines would come one at a time, in every combination.
            if curve.present.any() or (crossing.line and crossing.line.generation == 1):
                yield from self._split_off(curve, crossing)
        if curve.present.any():
            yield from self._with_invaders(branch)

    def _solved(self, states: np.ndarray, fraction: float) -> list[Seed]:
        year_map = map_at(self.family.along([self.family.axes[0].at(fraction)]).everyone, 0)
        found = cycles.find_cycle(year_map, states) if self._is_short(states) else None
        return [] if found is None else [Seed(cycles.to_logs(year_map, found), fraction)]

    def _from_random_starts(self) -> Attractors:
        """Attractors can coexist, and one may have no link to the one that the scenario finds."""
        fractions = (np.arange(_PROBES).repeat(_STARTS) + 0.5) / _PROBES
        axis = self.family.axes[0]
        values = axis.low + (axis.high - axis.low) * fractions
        models = self.family.along(values)
        start, cohorts = models.start.copy(), models.residents.offsets[-1]
        start[:, :cohorts] = np.random.default_rng(0).uniform(-5, 0.5, (len(values), cohorts))
        return alone(models._replace(start=start), values)

    def _on_attractors(self, parts: list[Attractors]) -> Iterator[Seed]:
        """One cycle from the middle of each run of values whose attractors look alike."""
        for _, values, found, log_densities in parts:
            sizes = np.exp(log_densities).max(axis=1, initial=0.0)
            jumps = (np.abs(np.diff(sizes, axis=0)) > 0.02 * sizes[1:]).any(axis=1)
            breaks = np.flatnonzero(jumps | (np.diff(found.period) != 0)) + 1
            for run in np.split(np.arange(len(values)), breaks):
                if len(run) and (period := found.period[row := run[len(run) // 2]]):
                    year_map = map_at(self.family.along([values[row]]).everyone, 0)
                    fraction = self.family.axes[0].fraction(values[row])
                    yield from self._solved(orbit(year_map, found.states[row], period), fraction)

    def _inside(self, probed: Attractors) -> Iterator[Seed]:
        """Short unstable cycles that an attractor winds round, whose birth may be out of range."""
        for row in range(0, len(probed.values), 2 * _STARTS):
            if probed.found.motion[row] in (motion.EXTINCT, motion.FIXED_POINT):
                continue
            year_map = map_at(self.family.along([probed.values[row]]).everyone, 0)
            states = orbit(year_map, probed.found.states[row], 240)
            fraction = self.family.axes[0].fraction(probed.values[row])
            densities = np.exp(cycles.to_logs(year_map, states))
            mean = cycles.to_states(year_map, cycles.log(densities.mean(axis=0, keepdims=True)))
            yield from self._solved(mean, fraction)
            for period in _SHORT_PERIODS:
                year = np.abs(densities[period:] - densities[:-period]).sum(axis=1).argmin()
                yield from self._solved(states[year : year + period], fraction)

    def _beyond_the_ends(self, branch: Branch) -> Iterator[Seed]:
        """The shorter cycle that a branch merges with, or the one that is left of it."""
        ends = (branch.points[0], -1), (branch.points[-1], 1)
        for (point, outward), ending in zip(ends, branch.endings, strict=True):
            curve, logs = branch.curve, branch.curve.logs(point.vector)
            if ending == continuation.MERGES:
                logs = logs[: cycles.nearest_shorter(logs)[1]]
            elif ending == continuation.LOSES_A_LINE:
                falls = -outward * curve.logs(point.tangent)
                logs[curve.present & (falls > 0.1 * falls[curve.present].max())] = -np.inf
            else:
                continue
            yield from self._solved(
                cycles.to_states(curve.year_map(point.fraction), logs), point.fraction
            )

    def _split_off(self, curve: CycleCurve, crossing: Crossing) -> Iterator[Seed]:
        """The doubled cycle at a flip, or the cycle with the new line at a transcritical point."""
        point = crossing.point
        logs, year_map = curve.logs(point.vector), curve.year_map(point.fraction)
        if crossing.line is not None:
            guess = cycles.with_line(year_map, logs, crossing.line, _NEW_LINE)
            direction = np.isneginf(np.resize(logs, guess.shape))[np.isfinite(guess)] * 1.0
        elif crossing.kind == FLIP:
            guess = np.vstack([logs, logs])
            slopes = cycles.mismatch_slopes(guess, cycles.linearise(year_map, guess)[1])
            direction = np.linalg.svd(slopes)[2][-1]
            guess[np.isfinite(guess)] += _FIRST_SPLIT * direction / np.abs(direction).max()
        else:
            return
        if self._is_short(guess):
            new = CycleCurve(self.family, guess)
            normal = np.append(direction / np.linalg.norm(direction), 0.0)
            if found := new.solve(new.vector(guess, point.fraction), normal, 30):
                yield Seed(new.logs(found.vector), found.fraction)

    def _with_invaders(self, branch: Branch) -> Iterator[Seed]:
        """Cycles of coexistence whose transcritical point may be out of range."""
        middle: BranchPoint = branch.points[len(branch.points) // 2]
        logs, year_map = branch.curve.logs(middle.vector), branch.curve.year_map(middle.fraction)
        for line in sorted(invading_lines(middle)):
            guess = cycles.with_line(year_map, logs, line, _SETTLED_LINE)
            yield from self._solved(cycles.to_states(year_map, guess), middle.fraction)
