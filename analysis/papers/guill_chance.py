"""What Guill et al. could not show: how small a lake can be before chance breaks its cycle."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import evosim
from analysis.papers.frame import Part
from evosim.results import style

_CAPACITIES = [100, 200, 300, 500, 1000, 2000, 3000, 5000, 10_000, 30_000]
_DELTAS = [8.0, 6.0, 3.0]  # at 3 the map has no cycle, so any that is found is a false alarm
_YEARS, _REPLICATES = 1000, 200


def small_lakes() -> Part:
    scenario = evosim.load("sockeye_cycle", {"years": _YEARS})
    sweep = {"nursery.delta": _DELTAS, "nursery.capacity": _CAPACITIES}
    points = evosim.batch(scenario, replicates=_REPLICATES, sweep=sweep).tables["summary"]
    papers = points[points["nursery.delta"] == 8].set_index("nursery.capacity")
    spawners = _dominant_spawners_per_capacity()
    limits = {
        "half the runs die out": _crossing(1 - papers["collapsed"], 0.5),
        "half keep a steady cycle": _crossing(papers["cycles"], 0.5),
        "95% do": _crossing(papers["cycles"], 0.95),
    }
    findings = [
        f"{what} at capacity {float(f'{capacity:.2g}'):,.0f} ({spawners * capacity:.0f} fish)"
        for what, capacity in limits.items()
    ]
    note = f"At δ = 8, over {_YEARS:,} years, with the dominant line's fish: {'; '.join(findings)}."
    return Part(_draw(points, spawners), note=note)


def _dominant_spawners_per_capacity() -> float:
    run = evosim.run(evosim.load("sockeye_cycle", {"years": 4}), engine="mean-field")
    return float(run.trajectory["count"][4] / run.scenario.nursery.capacity)


def _crossing(share: pd.Series, level: float) -> float:
    """The capacity above which a share stays over a level, interpolated on a log scale."""
    below = int(np.flatnonzero(share < level)[-1])
    pair = share.iloc[below : below + 2]
    return float(np.exp(np.interp(level, pair.to_numpy(float), np.log(pair.index.to_numpy(float)))))


@style.styled
def _draw(points: pd.DataFrame, spawners: float) -> Figure:
    figure = style.new_figure(f"Chance in a small lake, over {_YEARS:,} years", height=3.4)
    cycling, dying, changing = figure.subplots(1, 3, sharex=True)
    for delta, rows in points.groupby("nursery.delta", sort=False):
        _draw_share(cycling, rows, "cycles", f"δ = {delta:g}")
        _draw_share(dying, rows, "collapsed", "")
        alive = rows[rows["collapsed"] < 0.05]
        rate, error = alive["line_changes_per_century"], alive["line_changes_per_century_se"]
        changing.errorbar(alive["nursery.capacity"], rate, 1.96 * error, fmt="o-", markersize=3)
    cycling.set_title("(a) A steady cycle")
    dying.set_title("(b) Extinction")
    changing.set_title("(c) A new dominant line")
    changing.set(ylabel="Times a century", ylim=(-0.05, None))
    for axes in (cycling, dying, changing):
        axes.set(xscale="log", xlabel="Capacity")
        fish = axes.secondary_xaxis("top", (lambda n: n * spawners, lambda n: n / spawners))
        fish.set_xlabel("Dominant line's fish at δ = 8", fontsize=8)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _draw_share(axes: Axes, rows: pd.DataFrame, column: str, label: str) -> None:
    """With its 95% confidence interval."""
    capacity = rows["nursery.capacity"]
    axes.plot(capacity, rows[column], "o-", markersize=3, label=label)
    axes.fill_between(capacity, rows[f"{column}_low"], rows[f"{column}_high"], alpha=0.2, lw=0)
    axes.set(ylabel="Share of runs", ylim=(-0.03, 1.03))
