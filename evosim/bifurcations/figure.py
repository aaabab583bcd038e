"""A bifurcation diagram: attractors as dots, cycles as lines, and the Lyapunov exponent below."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from evosim.bifurcations.story import BifurcationsSummary
from evosim.results import style
from evosim.results.style import LegendEntry, Look
from evosim.results.words import key_words
from evosim.scenario import Scenario
from evosim.text import plot_label

KIND_MARKERS = {"flip": "o", "fold": "s", "neimark-sacker": "D", "transcritical": "^"}
_POINT: Look = {"linestyle": "", "color": style.INK, "markerfacecolor": "white", "markersize": 5}
_MOST_PANELS = 3  # of invaders
_LONGEST_UNSTABLE = 4  # longer unstable cycles would hide the attractors, unless they are few


@style.styled
def draw_bifurcations(
    scenario: Scenario, summary: BifurcationsSummary, tables: dict[str, pd.DataFrame]
) -> Figure:
    key, branches = summary["key"], tables["branches"]
    invaders = [name for name in scenario.invaders if (branches["type"] == name).any()]
    invaders += [n for n in tables["diagram"]["released"].dropna().unique() if n not in invaders]
    shown = [scenario.residents, *([name] for name in invaders[:_MOST_PANELS])]
    heights = [2.8, *[1.6] * (len(shown) - 1), 1.2]
    figure = style.new_figure(scenario.title, sum(heights) + 1.0)
    *panels, below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    colours: dict[str | None, str] = {None: style.BLUE} | style.type_colours(scenario)
    for axes, names in zip(panels, shown, strict=True):
        draw_attractors(axes, tables["diagram"], key, names, colours)
        _draw_branches(axes, branches, key, names, scenario, colours)
        axes.set_ylabel(
            plot_label(f"density of {names[0] if len(names) == 1 else 'residents'}"[:40])
        )
        axes.set_ylim(bottom=0)
    _mark_points(panels, shown, tables["points"], branches)
    for each in summary["tangencies"]:
        for axes in (*panels, below):
            axes.axvline(each["value"], color=style.GREY, linewidth=0.8, linestyle=":")
    _draw_lyapunov(below, tables["attractors"], key, colours)
    below.set(xlabel=plot_label(key_words(key)), xlim=summary["range"])
    style.legend(figure, _entries(summary, invaders, colours), loc="outside lower center", ncols=4)
    return figure


def draw_attractors(
    axes: Axes, diagram: pd.DataFrame, key: str, names: list[str], colours: dict[str | None, str]
) -> None:
    rows = diagram[diagram["type"].isin(names)]
    for released, dots in _by_release(rows):
        look: Look = {"markersize": 0.9, "markeredgewidth": 0, "alpha": 0.45, "rasterized": True}
        axes.plot(dots[key], dots["density"], "o", color=colours[released], **look)


def _by_release(table: pd.DataFrame) -> list[tuple[str | None, pd.DataFrame]]:
    names = table["released"].dropna().unique()
    invaded = [(name, table[table["released"] == name]) for name in names]
    return [*invaded, (None, table[table["released"].isna()])]


def _draw_branches(
    axes: Axes,
    branches: pd.DataFrame,
    key: str,
    names: list[str],
    scenario: Scenario,
    colours: dict[str | None, str],
) -> None:
    are_few = branches["branch"].nunique() <= 8
    for _, branch in branches.groupby("branch"):
        invader = next((n for n in branch["type"].unique() if n in scenario.invaders), None)
        shows_unstable = are_few or branch["period"].iloc[0] <= _LONGEST_UNSTABLE
        solid: list[np.ndarray] = []
        dashed: list[np.ndarray] = []
        for _, line in branch[branch["type"].isin(names)].groupby(["type", "year"]):
            path, stable = line[[key, "density"]].to_numpy(), line["stable"].to_numpy()
            edges = [0, *(np.flatnonzero(np.diff(stable)) + 1), len(path)]
            for first, last in pairwise(edges):
                (solid if stable[first] else dashed).append(path[first : last + 1])
        axes.add_collection(LineCollection(solid, color=colours[invader], linewidth=1.3))
        if shows_unstable:
            look: Look = {"color": colours[invader], "linewidth": 0.7, "linestyle": (0, (4, 3))}
            axes.add_collection(LineCollection(dashed, **look))
    axes.autoscale_view()


def _mark_points(
    panels: list[Axes], shown: list[list[str]], points: pd.DataFrame, branches: pd.DataFrame
) -> None:
    """At the highest density of the cycle that bifurcates."""
    for point in points.itertuples():
        cycle = branches[(branches["branch"] == point.branch) & (branches["step"] == point.step)]
        look: Look = _POINT | {"marker": KIND_MARKERS[point.kind], "zorder": 5, "clip_on": False}
        for axes, names in zip(panels, shown, strict=True):
            own = cycle.loc[cycle["type"].isin(names), "density"]
            if len(own) or point.invader in names:
                axes.plot(point.value, own.max() if len(own) else 0.0, **look)


def _draw_lyapunov(
    axes: Axes, attractors: pd.DataFrame, key: str, colours: dict[str | None, str]
) -> None:
    for released, rows in _by_release(attractors):
        look: Look = {"color": colours[released], "markersize": 1.6, "markeredgewidth": 0}
        axes.plot(rows[key], rows["lyapunov"], "o", **look)
    axes.axhline(0, color=style.GREY, linewidth=0.6)
    # The exponent falls to −inf wherever a multiplier passes through 0.
    lowest, highest = axes.get_ylim()
    if lowest < -1:
        axes.set_ylim(-1, max(0.1, min(highest, 1.2 * attractors["lyapunov"].max())))
    axes.set_ylabel("Lyapunov\nexponent per year")


def _entries(
    summary: BifurcationsSummary, invaders: list[str], colours: dict[str | None, str]
) -> Sequence[LegendEntry]:
    kinds = {point["kind"] for point in summary["points"]}
    entries = [(Line2D([], [], color=colours[None]), "resident alone")]
    entries += [(Line2D([], [], color=colours[n]), f"with {n}") for n in invaders[:_MOST_PANELS]]
    entries.append(
        (Line2D([], [], color=style.GREY, linewidth=0.8, dashes=(4, 3)), "unstable cycle")
    )
    entries += [
        (Line2D([], [], **_POINT | Look(marker=m)), k)
        for k, m in KIND_MARKERS.items()
        if k in kinds
    ]
    if summary["tangencies"]:
        entries.append((Line2D([], [], color=style.GREY, linestyle=":"), "heteroclinic tangency"))
    return entries
