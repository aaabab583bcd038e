"""The figure of a rare event: how it happens, and its chance by year or along a sweep."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from evosim.rare_events.story import RareSummary, event_name
from evosim.results import style
from evosim.results.words import key_words
from evosim.scenario import Scenario
from evosim.scenario.sweep import column_name, describe
from evosim.text import plot_label

_MOST_PATHS = 12


@style.styled
def draw_rare(scenario: Scenario, summary: RareSummary, tables: dict[str, pd.DataFrame]) -> Figure:
    chances, keys = tables["chances"], [column_name(key) for key in scenario.sweep]
    figure = style.new_figure(f"How likely it is that {event_name(summary)}", 5.6)
    has_times = len(chances) > 1 and chances["mean_years"].notna().any()
    panels = figure.subplot_mosaic(
        [["paths", "paths"], ["chance", "time" if has_times else "chance"]]
    )
    last = len(chances) - 1
    by_year, paths = (tables[name][tables[name]["point"] == last] for name in ("by_year", "paths"))
    _draw_paths(panels["paths"], paths, by_year)
    where = f", at {describe({key: dict(summary['points'][last])[key] for key in keys})}"[
        :60
    ] * bool(keys)
    panels["paths"].set_title(plot_label(f"(a) Typical ways there{where}"), pad=16)
    if len(chances) == 1:
        seen = by_year[by_year["probability"] > 0]
        panels["chance"].plot(seen["year"], seen["probability"], color=style.BLUE)
        panels["chance"].set(
            xlabel="Year", ylabel="PointEstimate so far", yscale="log" if len(seen) else "linear"
        )
        if len(seen):
            panels["chance"].set_ylim(
                bottom=max(seen["probability"].min() / 2, seen["probability"].max() / 1e4)
            )
    else:
        _draw_sweep(
            panels["chance"], chances, keys, ["probability", "low", "high"], "PointEstimate"
        )
    panels["chance"].set_title("(b) The chance" + ", with 95% interval" * (len(chances) > 1))
    if has_times:
        _draw_sweep(
            panels["time"],
            chances,
            keys,
            ["mean_years", "mean_years_low", "mean_years_high"],
            "Years",
        )
        panels["time"].set_title("(c) The mean wait")
    return figure


def _draw_paths(axes: Axes, paths: pd.DataFrame, by_year: pd.DataFrame) -> None:
    late = by_year[len(by_year) // 2 :]
    band = axes.axhspan(
        *(
            late[f"ordinary_{end}"].quantile(q) if len(late) else 0
            for end, q in (("low", 0.1), ("high", 0.9))
        ),
        color=style.PALE,
    )
    for number, path in list(paths.groupby("path"))[:_MOST_PATHS]:
        look = {"lw": 1.6, "marker": "o", "ms": 3} if number == 0 else {"lw": 0.6, "alpha": 0.45}
        axes.plot(-path["years_before"], path["count"], color=style.VERMILION, **look)  # type: ignore[arg-type,unused-ignore]
    entries = [
        (Line2D([], [], color=style.VERMILION), "paths, with one in bold"),
        (band, "the range of ordinary years"),
    ]
    style.legend(axes, entries, loc="lower left", bbox_to_anchor=(0, 0.96), ncols=2)
    axes.set(xlabel="Years from the event", ylabel="Juveniles", ylim=(0, None))
    axes.yaxis.set_major_formatter(style.WHOLE_NUMBERS)


def _draw_sweep(
    axes: Axes, chances: pd.DataFrame, keys: list[str], columns: list[str], unit: str
) -> None:
    """The first key runs across, with a line for each value of the others."""
    groups = (
        list(chances.groupby(keys[1:], sort=False))[: len(style.PALETTE)]
        if keys[1:]
        else [((), chances)]
    )
    entries = []
    for (values, rows), colour in zip(groups, style.PALETTE, strict=False):
        rows = rows[rows[columns[0]] > 0]
        x, (middle, low, high) = rows[keys[0]], (rows[name].astype(float) for name in columns)
        x = x if x.dtype.kind in "if" else x.astype(str).map(plot_label)
        bars = axes.errorbar(x, middle, [middle - low, high - middle], fmt="o-", ms=4, color=colour)
        axes.plot(x[~rows["reliable"]], middle[~rows["reliable"]], "x", color=style.INK, ms=9)
        entries.append((bars, describe(dict(zip(keys[1:], map(str, values), strict=True)))))
    if keys[1:]:
        style.legend(axes, entries)
    doubt = "" if chances["reliable"].all() else " (×: not to be trusted)"
    axes.set(
        xlabel=plot_label(key_words(keys[0]) + doubt),
        ylabel=unit,
        yscale="log" if (chances[columns[0]] > 0).any() else "linear",
    )
