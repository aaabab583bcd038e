"""The map's outcome over two keys, and the borders between outcomes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evosim.progress import Progress
from evosim.theory import fate, motion
from evosim.theory.effort import Effort
from evosim.theory.family import Family, MapTables
from evosim.theory.survey import survey_residents

# An outcome's code is its place here, or past the end for a cycle: one for each period.
_NAMES = (*fate.FATES, *motion.MOTIONS[: motion.UNCLEAR], "not allowed")
_NOT_ALLOWED = len(_NAMES) - 1


class _Cells(NamedTuple):
    outcome: np.ndarray
    period: np.ndarray  # of the resident on its own
    lyapunov: np.ndarray
    exponent: np.ndarray


def map_regions(
    family: Family, invader: str | None, halvings: int, progress: Progress | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells, and points on the borders. With no invader, outcomes are the resident's motion."""
    x, y = family.axes
    grid = np.stack(np.meshgrid(x.values, y.values, indexing="ij"), axis=-1)
    points = grid.reshape(-1, 2)
    effort = Effort(family.scenario, len(points) + 8 * halvings * sum(grid.shape[:2]), progress)
    # Cells with the same resident share its work if they come one after another.
    rows = np.arange(len(points)).reshape(grid.shape[:2])
    order = (rows.T if invader and x.key.startswith(f"types.{invader}.") else rows).ravel()
    found = _judge(family, invader, points[order], effort)
    found = _Cells(*(column[np.argsort(order)] for column in found))
    cells = pd.DataFrame(
        {x.key: points[:, 0], y.key: points[:, 1], "outcome": _names(found.outcome)}
    )
    cells["period"] = pd.arrays.IntegerArray(found.period, found.period == 0)
    cells["lyapunov"] = found.lyapunov
    if invader:
        cells["exponent"] = found.exponent
    borders = _borders(
        family, invader, grid, found.outcome.reshape(grid.shape[:2]), halvings, effort
    )
    effort.finish()
    return cells.astype({axis.key: int for axis in family.axes if axis.whole}), borders


def _judge(family: Family, invader: str | None, points: np.ndarray, effort: Effort) -> _Cells:
    size = len(points)
    cells = _Cells(np.full(size, _NOT_ALLOWED), np.zeros(size, int), *np.full((2, size), np.nan))
    for share in effort.shares(size):
        for rows, models in family.at(points[share]):
            for column, values in zip(cells, _judge_models(family, invader, models), strict=True):
                column[share.start + rows] = values
    return cells


def _judge_models(family: Family, invader: str | None, models: MapTables) -> _Cells:
    if invader:
        outcome, released, residents = fate.fates(family.scenario, models, invader)
        exponent = released.exponent
    else:
        residents, _ = survey_residents(models)
        outcome = np.select(
            [residents.motion == motion.CYCLE, residents.motion == motion.UNCLEAR],
            [len(_NAMES) + residents.period, fate.UNCLEAR],
            default=len(fate.FATES) + residents.motion,
        )
        exponent = np.full(len(outcome), np.nan)
    period = np.where(residents.motion == motion.EXTINCT, 0, residents.period)
    return _Cells(outcome, period, residents.lyapunov, exponent)


def _names(outcomes: np.ndarray) -> np.ndarray:
    codes, which = np.unique(outcomes, return_inverse=True)
    names = [_NAMES[k] if k < len(_NAMES) else f"period {k - len(_NAMES)}" for k in codes]
    return np.array(names, object)[which]


def _borders(
    family: Family,
    invader: str | None,
    grid: np.ndarray,
    outcomes: np.ndarray,
    halvings: int,
    effort: Effort,
) -> pd.DataFrame:
    """Bisect between neighbouring cells that differ, for the edge of the first one's outcome."""
    ends, sides = _differing_neighbours(family, grid, outcomes)
    effort.total = effort.done + halvings * len(ends)
    is_open = np.ones(len(ends), bool)
    for _ in range(halvings):
        rows = np.flatnonzero(is_open)
        middles = ends[rows].mean(axis=1)
        found = _judge(family, invader, middles, effort).outcome
        # What is unclear may be either outcome, unless the question is only whether it invades.
        is_clear = (found != fate.UNCLEAR) | (sides[rows, 0] == fate.NO_INVASION)
        is_open[rows] = is_clear
        rows, middles, found = rows[is_clear], middles[is_clear], found[is_clear]
        end = (found != sides[rows, 0]).astype(int)
        ends[rows, end] = middles
        sides[rows, end] = np.where(found == fate.UNCLEAR, sides[rows, end], found)
    table = pd.DataFrame(ends.mean(axis=1), columns=[axis.key for axis in family.axes])
    table["outcome"], table["beside"] = _names(sides[:, 0]), _names(sides[:, 1])
    for k, name in enumerate(("x_within", "y_within")):
        table[name] = np.abs(ends[:, 1, k] - ends[:, 0, k]) / 2
    return table


def _differing_neighbours(
    family: Family, grid: np.ndarray, outcomes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Their places, [pair, end, axis], and their outcomes, [pair, end], the lower code first."""
    cell = np.arange(outcomes.size).reshape(outcomes.shape)
    neighbours = [(cell[:-1], cell[1:]), (cell[:, :-1], cell[:, 1:])]
    pairs = np.empty((0, 2), int)
    for axis, both in zip(family.axes, neighbours, strict=True):
        if not axis.whole:
            pairs = np.vstack([pairs, np.stack(both, axis=-1).reshape(-1, 2)])
    sides = outcomes.ravel()[pairs]
    pairs = pairs[(sides[:, 0] != sides[:, 1]) & (sides != _NOT_ALLOWED).all(axis=1)]
    pairs = np.take_along_axis(pairs, np.argsort(outcomes.ravel()[pairs], axis=1), axis=1)
    sides = outcomes.ravel()[pairs]
    is_clear = (sides != fate.UNCLEAR).all(axis=1) | (sides[:, 0] == fate.NO_INVASION)
    return grid.reshape(-1, 2)[pairs[is_clear]], sides[is_clear]
