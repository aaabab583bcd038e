"""`bifurcate`: the attractors along a key, the cycles behind them, and where those change."""

from collections.abc import Iterator
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evosim.bifurcations.branches import MOST_BRANCHES, Explorer
from evosim.bifurcations.continuation import STUCK, Branch, BranchPoint
from evosim.bifurcations.crossings import Crossing, invading_lines, unstable_directions
from evosim.bifurcations.diagram import diagram_tables, find_attractors
from evosim.bifurcations.story import BifurcationsSummary, Unclear, bifurcation_story, unclear_notes
from evosim.progress import Progress
from evosim.results.analysis import at_year, load_for_theory, summary_of, whole_number
from evosim.results.result import Result
from evosim.scenario import Scenario
from evosim.scenario.loading import Source
from evosim.theory.assumptions import map_assumptions
from evosim.theory.axes import Range, read_axis
from evosim.theory.effort import Effort, is_costly
from evosim.theory.family import Family
from evosim.theory.tangency import tangencies

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_VALUES = 20_000
_POINT_COLUMNS = {
    "kind": str,
    "value": float,
    "period": int,
    "types": str,
    "changes_stability": bool,
    "invader": object,
    "rotation": float,
    "branch": int,
    "step": int,
}


class Bifurcations(Result[BifurcationsSummary]):
    kind = "bifurcate"

    @property
    def points(self) -> pd.DataFrame:
        """One row for each bifurcation."""
        return self.tables["points"]

    @property
    def branches(self) -> pd.DataFrame:
        """The cycles that were followed: a row for each step, year of the cycle and type."""
        return self.tables["branches"]

    @property
    def attractors(self) -> pd.DataFrame:
        """The motion, period and Lyapunov exponent at each value."""
        return self.tables["attractors"]

    @property
    def diagram(self) -> pd.DataFrame:
        """The densities on those attractors."""
        return self.tables["diagram"]

    def story(self) -> str:
        return "\n".join(bifurcation_story(self.scenario, self.summary))

    def plot(self) -> "Figure":
        from evosim.bifurcations.figure import draw_bifurcations

        return draw_bifurcations(self.scenario, self.summary, self.tables)


def bifurcate(
    scenario: Source,
    vary: Range,
    *,
    longest_period: int | None = None,
    year: int = 0,
    progress: Progress | None = None,
) -> Bifurcations:
    """The bifurcation diagram along `vary`, which is "c=5:14" or ("c", 5, 14).

    A further number, as in "c=5:14:500", is how many values the diagram has. Cycles of up to
    `longest_period` years are followed: by default 16, or twice the oldest age if that is more.
    """
    scenario, options = (
        load_for_theory(scenario, year=year),
        {"vary": vary, "longest_period": longest_period},
    )
    family = _family(scenario, vary)
    if longest_period is None:
        longest_period = max(16, *(2 * fish.oldest for fish in scenario.types.values()))
    axis = family.axes[0]
    effort = Effort(scenario, axis.size + MOST_BRANCHES, progress)
    explorer = Explorer(family, whole_number("longest_period", longest_period, 1, 256), effort)
    attractors = find_attractors(family, effort)
    explorer.explore(attractors)
    points = _points(explorer)
    tables = {"points": points, "branches": _branches(explorer)}
    tables |= diagram_tables(family, attractors)
    entries: BifurcationsSummary = {
        "key": axis.key,
        "range": [axis.low, axis.high],
        "longest_period": longest_period,
        "branches": len(explorer.followed),
        "points": points.to_dict("records"),
        "tangencies": [
            {"value": value, "invader": name}
            for name in scenario.invaders
            for value in tangencies(family, name)
        ],
        "unclear": _unclear(explorer, tables["attractors"]),
    }
    entries["notes"] = unclear_notes(entries) + map_assumptions(scenario)
    effort.finish()
    return Bifurcations(
        scenario, summary_of(Bifurcations.kind, scenario, options | at_year(year), entries), tables
    )


def _family(scenario: Scenario, vary: Range) -> Family:
    axis = read_axis(scenario, vary, "--vary", 300 if is_costly(scenario) else 1000, _MOST_VALUES)
    family = Family(scenario, [axis])
    if axis.whole:
        raise scenario.refuse(
            axis.key,
            "this takes only whole numbers, so no cycle can be followed along it. "
            "`evosim regions` can vary it.",
        )
    return family


def _densities(branch: Branch, point: BranchPoint) -> np.ndarray:
    """[year, type]"""
    return np.exp(branch.curve.logs(point.vector)[:, branch.curve.offsets[1:] - 1])


def _points(explorer: Explorer) -> pd.DataFrame:
    """Equal multipliers, and brood lines that are alike, cross together and are listed once."""
    rows = sorted(_point_rows(explorer), key=lambda row: (row[1], not row[4]))
    axis = explorer.family.axes[0]
    kept: list[tuple[object, ...]] = []
    for row in rows:
        close = 1e-7 * min(axis.high - axis.low, abs(row[1]) + 1e-3)
        alike = (k for k in kept if (k[0], k[2], k[3], k[5]) == (row[0], row[2], row[3], row[5]))
        if not any(row[1] - other[1] < close for other in alike):
            kept.append(row)
    return pd.DataFrame(kept, columns=list(_POINT_COLUMNS)).astype(_POINT_COLUMNS)


def _point_rows(explorer: Explorer) -> Iterator[tuple[Any, ...]]:
    axis = explorer.family.axes[0]
    for number, (branch, crossings) in enumerate(explorer.followed):
        for earlier, (place, crossing) in enumerate(crossings):
            if crossing.kind is None:
                continue
            densities = _densities(branch, crossing.point)
            yield (
                crossing.kind,
                axis.at(crossing.point.fraction),
                branch.period,
                _who(explorer.family.scenario, branch, densities),
                crossing.changes_stability,
                _invader(explorer.family.scenario, branch, crossing),
                crossing.rotation,
                number,
                place + earlier,
            )


def _who(scenario: Scenario, branch: Branch, densities: np.ndarray) -> str:
    if not densities.any():
        return "none"
    no_trout = scenario.nursery.kind == "lake" and not branch.curve.present[:, -1].any()
    present = compress(scenario.types, densities.max(axis=0))
    return " + ".join(present) + (" without trout" if no_trout else "")


def _invader(scenario: Scenario, branch: Branch, crossing: Crossing) -> str | None:
    if crossing.line is None:
        return None
    names = [*scenario.types, "trout"]  # the only memory that can be absent
    return names[np.searchsorted(branch.curve.offsets, crossing.line.slot, "right") - 1]


def _branches(explorer: Explorer) -> pd.DataFrame:
    axis, names = explorer.family.axes[0], list(explorer.family.scenario.types)
    rows = []
    for number, (branch, crossings) in enumerate(explorer.followed):
        # A bifurcation is a step too, and takes the stability of the stretch that it begins.
        steps = [(point, point) for point in branch.points]
        for place, crossing in reversed(crossings):
            steps.insert(place, (crossing.point, branch.points[place]))
        for step, (point, onward) in enumerate(steps):
            densities, largest = _densities(branch, point), abs(point.multipliers[0])
            stability = unstable_directions(onward) == 0, bool(invading_lines(onward)), largest
            head = number, step, axis.at(point.fraction), branch.period, *stability
            present = np.argwhere(densities > 0) if densities.any() else [(0, 0)]
            rows += [(*head, year, names[i], densities[year, i]) for year, i in present]
    kinds = {"branch": int, "step": int, axis.key: float, "period": int, "stable": bool}
    kinds |= {"invasible": bool, "multiplier": float, "year": int, "type": str, "density": float}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def _unclear(explorer: Explorer, attractors: pd.DataFrame) -> Unclear:
    axis = explorer.family.axes[0]
    lost = [c.point for _, crossings in explorer.followed for _, c in crossings if c.kind is None]
    for branch, _ in explorer.followed:
        ends = zip((branch.points[0], branch.points[-1]), branch.endings, strict=True)
        lost += [point for point, ending in ends if ending == STUCK]
    return {
        "unsettled": sorted(set(attractors.loc[attractors["motion"] == "unclear", axis.key])),
        "no_convergence": sorted({*explorer.unsolved, *(axis.at(p.fraction) for p in lost)}),
        "periods_not_followed": sorted(explorer.too_long),
        "too_many_branches": explorer.gave_up,
    }
