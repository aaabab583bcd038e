"""The figure of a run in the lake: brood lines, trout, the last generations and one season."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from evosim.results import style
from evosim.results.style import LegendEntry, Look
from evosim.runs.figure import draw_fishery, figure_title, has_fishery
from evosim.runs.summary import RunSummary
from evosim.scenario import Scenario

_MOST_POINTS = 5_000  # of one curve
_MOST_MARKED_CHANGES = 40
_LAST_GENERATIONS = 4
_CHANGE: Look = {"color": style.INK, "linewidth": 0.8, "linestyle": "--"}


@style.styled
def draw_lake(scenario: Scenario, summary: RunSummary, tables: dict[str, pd.DataFrame]) -> Figure:
    long = ["lines", "types", "trout"] if len(scenario.types) > 1 else ["lines", "trout"]
    long[1:1] = ["fishery"] * has_fishery(summary)
    figure = style.new_figure(figure_title(scenario, summary), height=2.9 + 1.7 * len(long))
    layout: Any = [*([name, name] for name in long), ["last", "season"]]
    panels = figure.subplot_mosaic(layout, height_ratios=[1.3, *[1.0] * (len(long) - 1), 1.2])
    years = tables["lake"]
    draw_brood_lines(panels["lines"], summary, years)
    if "types" in panels:
        _draw_types(panels["types"], scenario, summary, tables["trajectory"])
    if "fishery" in panels:
        draw_fishery(panels["fishery"], scenario, summary, tables)
        panels["fishery"].set_title("The fishery")
    draw_trout(panels["trout"], summary, years)
    _draw_last_generations(panels["last"], summary, years)
    draw_season(panels["season"], tables["season"])
    for name in long:
        panels[name].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        if name != "trout":
            panels[name].sharex(panels["trout"])
            panels[name].tick_params(labelbottom=False)
    for letter, axes in zip("abcdef", panels.values(), strict=False):
        axes.set_title(f"({letter}) {axes.get_title('left')}")
    style.legend(figure, _legend_entries(summary), loc="outside lower center", ncols=4)
    return figure


def draw_brood_lines(axes: Axes, summary: RunSummary, years: pd.DataFrame) -> None:
    _draw_by_line(axes, summary, years, "biomass")
    for year in _marked_changes(summary):
        axes.axvline(year, **_CHANGE)
    axes.set_title("Each year's fry, coloured by brood line")
    axes.set_ylabel("Fry biomass in the fall")


def draw_trout(axes: Axes, summary: RunSummary, years: pd.DataFrame) -> None:
    _draw_by_line(axes, summary, years, "trout")
    axes.set_title("Trout, after feeding on each line")
    axes.set(xlabel="Year", ylabel="Biomass in the fall")


def _draw_by_line(axes: Axes, summary: RunSummary, years: pd.DataFrame, column: str) -> None:
    """The map joins each year to the next, so a cycle shows as a swing. Dots are by brood line."""
    shown = years.set_index("year")[:: math.ceil(len(years) / _MOST_POINTS) // 12 * 12 + 1]
    strength = min(0.6, 150 / len(shown))  # many swings would merge into a block
    axes.plot(shown[f"mean_field_{column}"], color=style.GREY, linewidth=0.5, alpha=strength)
    size = 3.6 if summary["years"] <= 120 else 2.8 if summary["years"] <= 400 else 1.2
    for line, rows in shown.groupby("line"):
        axes.plot(rows[column], "o", color=style.line_colour(line), ms=size, mew=0, zorder=3)
    axes.margins(x=0.01)
    both = years[[column, f"mean_field_{column}"]]
    low, high = 0.9 * both.min(axis=None), both.max(axis=None) or 1.0
    axes.set_ylim(low - 0.04 * high, 1.06 * high)


def _draw_fish_and_map(
    axes: Axes, summary: RunSummary, of_fish: pd.Series, of_map: pd.Series, colour: str
) -> None:
    stride = math.ceil(len(of_map) / _MOST_POINTS)
    axes.plot(of_map.iloc[::stride], color=colour, linewidth=1.0, alpha=0.7)
    if summary["engine"] != "mean-field":
        size = 3.4 if summary["years"] <= 120 else 2.6 if summary["years"] <= 400 else 1.2
        axes.plot(of_fish.iloc[::stride], "o", color=colour, ms=size, mew=0, zorder=3)
    axes.margins(x=0.01)


def _draw_types(
    axes: Axes, scenario: Scenario, summary: RunSummary, trajectory: pd.DataFrame
) -> None:
    """Each type's density, as a mean over one of its generations, which hides the cycle."""
    colours, least = style.type_colours(scenario), math.inf
    for name, rows in trajectory.groupby("type", sort=False):
        generation = scenario.types[str(name)].usual_age
        yearly = rows.set_index("year")[["density", "mean_field"]]
        # Not pandas' rolling mean, whose running sum leaves a residue once a type is gone.
        total: pd.Series = sum(yearly.shift(lag - generation // 2) for lag in range(generation))
        shown = total.where(total > 0) / generation
        _draw_fish_and_map(axes, summary, shown["density"], shown["mean_field"], colours[str(name)])
        least = np.fmin(least, shown["density"].min())
    if least < math.inf:
        axes.set_yscale("log")
        top = 2 * trajectory[["density", "mean_field"]].max(axis=None)
        axes.set_ylim(max(least / 10, top * 1e-15), top)
    axes.set_title("Types, averaged over a generation")
    axes.set_ylabel("Density")
    entries = [(Line2D([], [], color=colour), name) for name, colour in list(colours.items())[:3]]
    style.legend(axes, entries, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderpad=0)


def _draw_last_generations(axes: Axes, summary: RunSummary, years: pd.DataFrame) -> None:
    lake = summary["lake"]
    last = years.tail(max(12, _LAST_GENERATIONS * lake["brood_lines"]))
    axes.bar(
        last["year"], last["biomass"], color=[style.line_colour(line) for line in last["line"]]
    )
    period = f": period {lake['period']}" if lake["cycles"] else ""
    axes.set_title(f"The last years{period}")
    axes.set(xlabel="Year", ylabel="Fry biomass in the fall", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")


def draw_season(axes: Axes, season: pd.DataFrame) -> None:
    axes.set(xlabel="Time since spring", ylabel="Biomass")
    if season.empty:
        axes.set_title("No season yet")
        return
    for column, dashes in (("fry", "-"), ("zooplankton", ":"), ("trout", "--")):
        axes.plot(season["time"], season[column], dashes, color=style.INK, label=column)
    axes.set_title(f"The season of year {season['year'].iloc[0]}")
    axes.set_ylim(0, 1.22 * axes.get_ylim()[1])
    axes.margins(x=0)
    axes.legend(loc="upper center", ncols=3, columnspacing=1.0, borderaxespad=0, handlelength=1.6)


def _marked_changes(summary: RunSummary) -> list[int]:
    years = summary["lake"]["line_change_years"]
    return years if len(years) <= _MOST_MARKED_CHANGES else []


def _legend_entries(summary: RunSummary) -> list[LegendEntry]:
    step = summary["lake"]["brood_lines"]
    entries: list[LegendEntry] = [
        (Line2D([], [], color=style.line_colour(line), lw=4), f"years {line}, {line + step}, …")
        for line in range(min(step, len(style.LINE_COLOURS)))
    ]
    if summary["engine"] != "mean-field":
        entries.append((Line2D([], [], color=style.GREY, marker="o", ms=3, ls="none"), "fish"))
    if summary["lake"]["mean_field"] is not None:
        entries.append((Line2D([], [], color=style.GREY), "map"))
    if _marked_changes(summary):
        entries.append((Line2D([], [], **_CHANGE), "new dominant line"))
    return entries
