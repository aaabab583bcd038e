"""The figure of a batch: outcomes, survival curves and, if they were kept, trajectories."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from evosim.batches import sweep_figure as sweeps
from evosim.batches.story import BatchSummary, evolved_columns
from evosim.batches.sweep_figure import Panel
from evosim.results.style import (
    INK,
    OUTCOME_COLOURS,
    LegendEntry,
    legend,
    new_figure,
    styled,
    type_colours,
)
from evosim.results.words import plural
from evosim.scenario import Scenario
from evosim.scenario.sweep import column_name
from evosim.text import plot_label

_MOST_TYPES, _MOST_CURVES, _MOST_TRAITS = 3, 7, 4
_MOST_FAN_YEARS = 120  # past this, single years cannot be told apart
_ROW_HEIGHT = 2.5


@styled
def draw_batch(
    scenario: Scenario, summary: BatchSummary, tables: dict[str, pd.DataFrame]
) -> Figure:
    keys = [column_name(key) for key in scenario.sweep]
    lines = _lines(scenario, keys, tables)
    lines += [[fan] for fan in _fans(scenario, keys, tables["fan"])] if "fan" in tables else []
    title = f"{scenario.title or 'A batch'}: {plural(summary['replicates'], 'replicate')}"
    figure = new_figure(title + (" a point" if keys else ""), 0.4 + _ROW_HEIGHT * len(lines))
    grid = figure.add_gridspec(max(1, len(lines)), 1)
    for k, panels in enumerate(lines):
        # A line has margins of its own, so that a legend beside one does not narrow the others.
        places = figure.add_subfigure(grid[k]).subplots(1, len(panels), squeeze=False)[0]
        for draw, axes in zip(panels, places, strict=True):
            draw(axes)
    return figure


def _lines(
    scenario: Scenario, keys: list[str], tables: dict[str, pd.DataFrame]
) -> list[list[Panel]]:
    """The panels, by the line that they share."""
    table, survival = tables["summary"], tables["survival"]
    varied = [key for key in keys if table[key].nunique() > 1]
    by_type = [rows for _, rows in table.groupby("type", sort=False)][:_MOST_TYPES]
    lines: list[list[Panel]] = []
    for rows in by_type:
        shown = [outcome for outcome in OUTCOME_COLOURS if rows[outcome].any()]
        curves = survival[survival["type"] == rows["type"].iloc[0]]
        lives = partial(_draw_survival_of, curves=curves, rows=rows, keys=varied)
        if scenario.sweep_by and len(varied) > 1:
            lines += _in_pairs(sweeps.scatter_panels(rows, varied))
        elif varied:
            lines += [*_in_pairs(sweeps.outcome_panels(rows, varied, shown)), [lives]]
        else:
            shown += ["established"] * bool(scenario.invaders) + ["cycles"] * ("cycles" in rows)
            lines.append([partial(_draw_shares, row=rows.iloc[0], names=shown), lives])
    if varied and not (scenario.sweep_by and len(varied) > 1):
        evolved = [name for name in evolved_columns(table) if table[name].nunique() > 1]
        lines += _in_pairs(sweeps.measure_panels(by_type[0], varied, evolved[:_MOST_TRAITS]))
    return lines


def _in_pairs(panels: list[Panel]) -> list[list[Panel]]:
    return [panels[k : k + 2] for k in range(0, len(panels), 2)]


def _draw_shares(axes: Axes, row: pd.Series, names: list[str]) -> None:
    share, low, high = (
        row[[n + end for n in names]].to_numpy(float) for end in ("", "_low", "_high")
    )
    palette = {name: OUTCOME_COLOURS.get(name, "white") for name in names}
    sns.barplot(
        x=share,
        y=[n.replace("_", " ") for n in names],
        hue=names,
        palette=palette,
        saturation=1,
        edgecolor=INK,
        lw=0.5,
        legend=False,
        ax=axes,
    )
    errors = [share - low, high - share]
    axes.errorbar(share, range(len(names)), xerr=errors, fmt="none", color=INK, capsize=2, lw=0.8)
    said = f" (map: {row['map_outcome']})".replace("_", " ") if pd.notna(row["map_outcome"]) else ""
    axes.set(xlim=(0, 1.02), xlabel="Share of replicates, with 95% interval")
    axes.set_ylim(max(len(names), 3) - 0.5, -0.5)
    axes.set_title(sweeps.titled(row["type"], f"outcome{said}"))


def _draw_survival_of(
    axes: Axes, curves: pd.DataFrame, rows: pd.DataFrame, keys: list[str]
) -> None:
    draw_survival(axes, curves, keys)
    axes.set_title(sweeps.titled(rows["type"].iloc[0], "survival, with 95% band"))
    if "share_present" in rows:
        axes.set_title(sweeps.titled(rows["type"].iloc[0], "presence, with 95% band"))
        axes.set_ylabel("Share of replicates that hold it")
    elif rows["came_again"].any():
        axes.set_ylabel("Share not yet gone for good")
    year = rows["map_extinction_year"].iloc[0]
    if not keys and pd.notna(year):
        axes.axvline(year, color=INK, ls="--", lw=0.8)
        side = 1 if year < np.mean(axes.get_xlim()) else -1
        place: Any = {"xytext": (4 * side, 0), "ha": "left" if side > 0 else "right"}
        axes.annotate("map: under\none fish", (year, 0.8), textcoords="offset points", **place)


def draw_survival(axes: Axes, survival: pd.DataFrame, by: list[str] | None = None) -> None:
    """Kaplan–Meier curves from a batch's `survival` table, one for each value of `by`."""
    by = ["type"] if by is None else by
    groups = list(survival.groupby(by, sort=False)) if by else [((), survival)]
    if len(by) > 1:  # a grid has no order of its own, so show its range
        groups.sort(key=lambda group: np.diff(group[1]["year"]) @ group[1]["alive"].iloc[:-1])
    groups = sweeps.spread([group for group in groups if len(group[1])], _MOST_CURVES)
    colours = sns.color_palette("viridis", len(groups)) if len(groups) > 1 else [sweeps.LINE]
    entries = []
    for (values, curve), colour in zip(groups, colours, strict=False):
        sns.lineplot(
            curve, x="year", y="alive", drawstyle="steps-post", color=colour, errorbar=None, ax=axes
        )
        band = curve["year"], curve["low"], curve["high"]
        axes.fill_between(*band, step="post", color=colour, alpha=0.25, lw=0)
        entries.append((Line2D([], [], color=colour), sweeps.value_label(values)))
    if len(entries) > 1:
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "alignment": "left"}
        legend(axes, entries, title=sweeps.key_label(by), title_fontsize=8, **beside)
    if not entries:
        axes.text(0.5, 0.5, "It never appeared", ha="center", transform=axes.transAxes)
    axes.set(xlabel="Year", ylabel="Share still alive", ylim=(-0.02, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _fans(scenario: Scenario, keys: list[str], fan: pd.DataFrame) -> list[Panel]:
    """Of the first sweep point and the last."""
    points = sweeps.spread(list(fan.groupby(keys, sort=False)), 2) if keys else [((), fan)]
    panels: list[Panel] = []
    for values, rows in points:
        where = f" at {sweeps.key_label(keys)} = {plot_label(sweeps.value_label(values))}"
        colours = type_colours(scenario)
        panels.append(partial(_draw_fan, fan=rows, colours=colours, where=where if keys else ""))
    return panels


def _draw_fan(axes: Axes, fan: pd.DataFrame, colours: dict[str, str], where: str) -> None:
    is_cut = fan["year"].max() > _MOST_FAN_YEARS
    entries: list[LegendEntry] = []
    for name, rows in list(fan.groupby("type", sort=False))[: _MOST_TYPES + 1]:
        rows, colour = rows[rows["year"] <= _MOST_FAN_YEARS], colours.get(name, INK)
        for low, high, alpha in (("q05", "q95", 0.2), ("q25", "q75", 0.35)):
            axes.fill_between(rows["year"], rows[low], rows[high], color=colour, alpha=alpha, lw=0)
        sns.lineplot(rows, x="year", y="median", color=colour, lw=0.8, errorbar=None, ax=axes)
        axes.plot(rows["year"], rows["mean_field"], ".", color=INK, ms=2.5)
        entries.append((Line2D([], [], color=colour), name))
    entries += [
        (Patch(color=INK, alpha=0.45, lw=0), "middle 50%"),
        (Patch(color=INK, alpha=0.2, lw=0), "middle 90%"),
        (Line2D([], [], color=INK, marker=".", ms=2.5, ls=""), "the map, each year"),
    ]
    legend(axes, entries, loc="upper center", ncols=min(len(entries), 5), borderaxespad=0)
    top = 1.55 * axes.dataLim.y1 or 1  # room for the legend
    # The square root lets an invader show beside a resident ten times as dense.
    axes.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
    axes.set(xlabel="Year", ylabel="Density (square-root scale)", ylim=(0, top))
    axes.set_title(
        f"Median trajectories{where}{f', first {_MOST_FAN_YEARS} years' if is_cut else ''}"
    )
