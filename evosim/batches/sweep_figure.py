"""A batch's statistics against what was swept: lines for one key, and heat maps for more."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from evosim.results.style import (
    BLUE,
    GREEN,
    INK,
    MARKERS,
    OUTCOME_COLOURS,
    PALE,
    LegendEntry,
    Look,
    legend,
)
from evosim.results.words import key_words
from evosim.text import plot_label

LINE = BLUE
_MOST_HEAT_MAPS, _MOST_TICKS, _MOST_MARKERS, _MOST_NUMBERED_CELLS = 4, 8, 40, 36
_LEGEND_COLUMNS = 3
_LOG_SPAN = 30  # values that span this factor in equal factors go on a log axis
_SHARE = "Share of replicates"
Panel = Callable[[Axes], None]
_Item = TypeVar("_Item")


def outcome_panels(rows: pd.DataFrame, keys: list[str], outcomes: list[str]) -> list[Panel]:
    """Of one type: how its invasions end, and when."""
    name = rows["type"].iloc[0]
    if len(keys) == 1:
        panels: list[Panel] = [partial(_draw_outcomes, rows=rows, key=keys[0], outcomes=outcomes)]
    else:
        commonest = rows[outcomes].mean().nlargest(_MOST_HEAT_MAPS).index
        panels = [
            _panel(rows, keys, each, titled(name, each.replace("_", " ")), _SHARE)
            for each in commonest
        ]
    if rows["extinction_median"].notna().any():
        title = titled(name, "median extinction year")
        panels.append(_panel(rows, keys, "extinction_median", title, "Year"))
    return panels


def measure_panels(rows: pd.DataFrame, keys: list[str], evolved: list[str]) -> list[Panel]:
    """Of whole replicates: their cycles, and what evolved."""
    panels = []
    if "cycles" in rows and rows["cycles"].any():
        panels.append(_panel(rows, keys, "cycles", "Replicates that cycle", _SHARE))
    if "cycles" in rows and rows["line_changes_per_century"].any():
        title = "Changes of the dominant brood line"
        panels.append(_panel(rows, keys, "line_changes_per_century", title, "Changes a century"))
    for column, title in (("mean_catch", "Catch"), ("mean_spawners", "Spawners")):
        panels += [_panel(rows, keys, column, title, "Fish in a mean year")] * (column in rows)
    for name in evolved:
        panels.append(_panel(rows, keys, name, plot_label(name), "Mean in the last generation"))
    return panels


def scatter_panels(rows: pd.DataFrame, keys: list[str]) -> list[Panel]:
    """For points that make no grid: the share that is alive at the end, against each key."""

    def draw(axes: Axes, key: str) -> None:
        axes.plot(_place(axes, rows[key]), rows["censored"], "o", color=LINE, ms=3, alpha=0.6)
        axes.set(xlabel=key_label([key]), ylabel=_SHARE, ylim=(-0.03, 1.03))
        axes.set_title(titled(rows["type"].iloc[0], "alive at the end, by point"))

    return [partial(draw, key=key) for key in keys[: 2 * _MOST_HEAT_MAPS]]


def _panel(rows: pd.DataFrame, keys: list[str], column: str, title: str, unit: str) -> Panel:
    def draw(axes: Axes) -> None:
        (_draw_line if len(keys) == 1 else _draw_heat_map)(axes, rows, keys, column, unit)
        axes.set_title(title, pad=_pad(axes))

    return draw


def _draw_outcomes(axes: Axes, rows: pd.DataFrame, key: str, outcomes: list[str]) -> None:
    x, entries = _place(axes, rows[key]), []
    for outcome in outcomes:
        marker = MARKERS[list(OUTCOME_COLOURS).index(outcome)]
        entries.append(
            (
                _line(axes, x, rows, outcome, OUTCOME_COLOURS[outcome], marker),
                outcome.replace("_", " "),
            )
        )
    if rows["established"].any() and rows["theory_exponent"].notna().any():
        entries.append((_line(axes, x, rows, "established", GREEN, "."), "established"))
        order, chances = np.argsort(x), _numbers(rows["theory_establishment"])
        (theory,) = axes.plot(x[order], chances[order], ":", color=GREEN)
        entries.append((theory, "one fish, in theory"))
    _legend_above(axes, entries)
    axes.set(xlabel=key_label([key]), ylabel=_SHARE, ylim=(-0.03, 1.03))
    axes.set_title(titled(rows["type"].iloc[0], "outcome, with 95% interval"), pad=_pad(axes))


def _draw_line(axes: Axes, rows: pd.DataFrame, keys: list[str], column: str, unit: str) -> None:
    x = _place(axes, rows[keys[0]])
    fish = _line(axes, x, rows, column, LINE, "o")
    if column == "extinction_median" and rows["map_extinction_year"].notna().any():
        years = _numbers(rows["map_extinction_year"])
        (of_map,) = axes.plot(x, years, "x", color=INK, ms=4, mew=0.8)
        _legend_above(axes, [(fish, "fish, where known"), (of_map, "map: under one fish")])
    axes.set(xlabel=key_label(keys), ylabel=unit)
    if unit == _SHARE:
        axes.set_ylim(-0.03, 1.03)


def _legend_above(axes: Axes, entries: Sequence[LegendEntry]) -> None:
    """Lines of shares can fill the whole panel."""
    tight = {"borderaxespad": 0, "columnspacing": 1, "handlelength": 1.4, "labelspacing": 0.2}
    legend(axes, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=_LEGEND_COLUMNS, **tight)


def _pad(axes: Axes) -> float:
    """Between a panel and its title, in points: room for the legend."""
    key = axes.get_legend()
    return 6 + (11 * math.ceil(len(key.get_texts()) / _LEGEND_COLUMNS) if key else 0)


def _line(
    axes: Axes, x: np.ndarray, rows: pd.DataFrame, column: str, colour: str, marker: str
) -> Line2D:
    is_scale = x.dtype.kind == "f"  # words have nothing between them to draw a line through
    x, rows = np.sort(x), rows.iloc[np.argsort(x)]
    look: Look = {"color": colour, "markersize": 4.5, "linestyle": "-" if is_scale else ""}
    look["marker"] = marker if len(x) <= _MOST_MARKERS or not is_scale else ""
    y = _numbers(rows[column])
    # Each unbroken stretch is a unit, or seaborn would draw straight across what is unknown.
    sns.lineplot(x=x, y=y, units=np.cumsum(np.isnan(y)), estimator=None, ax=axes, **look)
    if f"{column}_low" in rows:
        low, high = _numbers(rows[f"{column}_low"]), _numbers(rows[f"{column}_high"])
        if is_scale:
            axes.fill_between(x, low, high, color=colour, alpha=0.25, lw=0)
        else:
            axes.vlines(x, low, high, color=colour)
    return Line2D([], [], **look)


def _place(axes: Axes, values: pd.Series) -> np.ndarray:
    """Set up the x axis for a swept key, and return where its values lie on it."""
    if values.dtype.kind not in "if":
        shown = spread(list(enumerate(values)), _MOST_TICKS)
        labels = [plot_label(value_label([value])) for _, value in shown]
        axes.set_xticks([place for place, _ in shown], labels, rotation=20, ha="right")
        axes.set_xlim(-0.5, len(values) - 0.5)
        return np.arange(len(values))
    x = _numbers(values)
    if x.min() > 0 and x.max() >= _LOG_SPAN * x.min() and np.median(x) < 0.3 * x.max():
        axes.set_xscale("log")
    axes.update_datalim([(x.min(), 0), (x.max(), 0)], updatey=False)
    return x


def _draw_heat_map(axes: Axes, rows: pd.DataFrame, keys: list[str], column: str, unit: str) -> None:
    """The first key runs across, and every combination of the others runs up."""
    across, columns = pd.MultiIndex.from_frame(rows[keys[:1]]).factorize()
    up, index = pd.MultiIndex.from_frame(rows[keys[1:]]).factorize()
    cells = np.full((len(index), len(columns)), np.nan)
    cells[up, across] = _numbers(rows[column])
    axes.set_facecolor(PALE)  # shows where the value is unknown
    sns.heatmap(
        cells,
        cmap="viridis" if unit == _SHARE else "magma",
        vmin=0 if unit == _SHARE or np.isnan(cells).all() else None,
        vmax=1 if unit == _SHARE or np.isnan(cells).all() else None,
        annot=cells.size <= _MOST_NUMBERED_CELLS and len(columns) <= 6,
        fmt=".2f" if unit == _SHARE else ".4g",
        annot_kws={"size": 7},
        cbar_kws={"label": unit + (" (grey: unknown)" if np.isnan(cells).any() else "")},
        xticklabels=False,
        yticklabels=False,
        ax=axes,
    )
    for axis, values, turn in ((axes.xaxis, columns, 45), (axes.yaxis, index, 0)):
        shown = list(enumerate(values))[:: -(-len(values) // _MOST_TICKS)]
        labels = [plot_label(value_label(value)) for _, value in shown]
        axis.set_ticks([place + 0.5 for place, _ in shown], labels, rotation=turn)
    axes.invert_yaxis()
    axes.set(xlabel=key_label(keys[:1]), ylabel=key_label(keys[1:]))


def _numbers(column: pd.Series) -> np.ndarray:
    return np.asarray(column.to_numpy(float, na_value=np.nan))


def spread(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most so many of the items, evenly spaced from the first to the last."""
    return [items[round(k)] for k in np.linspace(0, len(items) - 1, min(most, len(items)))]


def titled(type_name: str, subject: str) -> str:
    return f"{plot_label(_shortened(type_name, 18))}: {subject}"


def key_label(keys: Sequence[str]) -> str:
    return plot_label(_shortened(", ".join(map(key_words, keys)), 45))


def value_label(values: Sequence[object]) -> str:
    """Users' text, which `plot_label` has yet to make safe."""

    def label(value: object) -> str:
        if isinstance(value, str | bool | np.bool_):
            return _shortened(str(value), 20)
        if isinstance(value, int | np.integer):
            power = len(str(value)) - 1
            return f"1e{power}" if power > 2 and value == 10**power else f"{value:,}"
        return f"{value:.4g}"

    return ", ".join(map(label, values))


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
