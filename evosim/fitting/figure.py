"""The figures of a fit: the curve, the residuals and the brood lines; and many stocks at once."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

from evosim.fitting.summary import FitsSummary, FitSummary
from evosim.results import style
from evosim.results.style import LegendEntry, Look
from evosim.text import plot_label

_MOST_STOCKS = 80
_SHORT = FuncFormatter(lambda value, _: f"{value:,.10g}")


@style.styled
def draw_fit(summary: FitSummary, tables: dict[str, pd.DataFrame]) -> Figure:
    broods = tables["fitted"]
    if summary["model"] is None:
        return _draw_spawners(summary, broods)
    last = "simulated" if "simulated" in tables else "observed"
    rows = [["curve", "residuals"], ["observed", last]] + [["hindcast"] * 2] * (
        "hindcast" in tables
    )
    rows += [["trend"] * 2] * ("trend" in summary.get("posterior", {}))
    method = "Bayesian " * ("posterior" in summary) + summary["model"].title()
    figure = style.new_figure(f"{summary['stock'][:60]}: {method} fit", 1.0 + 2.3 * len(rows))
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    if "posterior" in summary:
        summary, broods = _at_the_medians(summary, tables)
    if "hindcast" in tables:
        _draw_hindcast(panels["hindcast"], summary, tables["hindcast"])
    if "trend" in panels:
        _draw_trend(panels["trend"], tables["states"])
    _draw_curve(panels["curve"], summary, broods)
    _draw_residuals(panels["residuals"], summary, broods)
    entries = _draw_lines(panels["observed"], summary, broods, "recruits")
    panels["observed"].set_title("(c) Observed brood lines")
    if "simulated" in tables:
        rate = summary.get("fishery", {}).get("recent_rate") or 0
        panels["simulated"].sharey(panels["observed"])
        _draw_lines(panels["simulated"], summary, tables["simulated"][: len(broods)], "recruits")
        panels["simulated"].set_title(f"(d) Simulated onward, {rate:.0%} caught")
    style.legend(figure, entries, loc="outside lower center", ncols=min(len(entries), 6))
    return figure


def _at_the_medians(
    summary: FitSummary, tables: dict[str, pd.DataFrame]
) -> tuple[FitSummary, pd.DataFrame]:
    """The curve and the residuals of the posterior's medians, in place of least squares'."""
    broods, found = tables["fitted"], summary["posterior"]
    b = [found[name]["median"] for name in (["b0", "b1", "b2", "b3"] if "b0" in found else ["b"])]
    crowding = sum(each * broods["spawners"].shift(k) for k, each in enumerate(b))
    fitted = (broods["spawners"] * np.exp(tables["states"]["alpha_median"] - crowding)).where(
        broods["fitted"].notna()
    )
    sigma = found["sigma"]["median"] / math.sqrt(1 - found["autocorrelation"]["median"] ** 2)
    return summary | {"b": b, "sigma": sigma}, broods.assign(
        fitted=fitted, residual=np.log(broods["recruits"] / fitted)
    )


def _draw_hindcast(axes: Axes, summary: FitSummary, table: pd.DataFrame) -> None:
    table = table[table["high"] > 0]
    band = axes.fill_between(
        table["year"], table["low"], table["high"], color=style.BLUE, alpha=0.25, lw=0
    )
    (middle,) = axes.plot(table["year"], table["median"], color=style.BLUE, lw=0.9)
    (seen,) = axes.plot(table["year"], table["observed"], "o", color=style.INK, ms=3)
    axes.set(
        yscale="log",
        xlabel="Year",
        ylabel=_label(summary, "spawners"),
        title="(e) Hindcast, under the observed harvest rates",
    )
    entries = [(seen, "observed"), (middle, "median"), (band, "90%")]
    style.legend(axes, entries, loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3)


def _draw_trend(axes: Axes, states: pd.DataFrame) -> None:
    axes.fill_between(
        states["year"],
        states["alpha_low"],
        states["alpha_high"],
        color=style.BLUE,
        alpha=0.25,
        lw=0,
    )
    axes.plot(states["year"], states["alpha_median"], color=style.BLUE)
    axes.set(xlabel="Brood year", ylabel="alpha", title="Productivity, with its 95% interval")


def _draw_spawners(summary: FitSummary, broods: pd.DataFrame) -> Figure:
    figure = style.new_figure(f"{summary['stock'][:60]}: spawners", 3.4)
    series, shares = figure.subplots(1, 2, width_ratios=[3, 1])
    entries = _draw_lines(series, summary, broods, "spawners")
    observed = summary["observed"]
    period = f"period {observed['period']:.1f} years" if observed["marked"] else "no clear period"
    series.set_title(f"(a) Brood lines: {period}")
    for line in observed["lines"]:
        colour = _look(summary, line["first_year"])["color"]
        shares.bar(str(line["first_year"]), line["share"], color=colour)
    shares.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    shares.tick_params(axis="x", labelrotation=90)
    shares.set(title="(b) Dominance", xlabel="Line", ylabel="Mean share of a generation")
    style.legend(figure, entries, loc="outside lower center", ncols=min(len(entries), 6))
    return figure


def _look(summary: FitSummary, year: int) -> Look:
    """The colour and marker of a year's brood line."""
    line = year % summary["observed"]["generation"] % len(style.MARKERS)
    return {"color": style.line_colour(line), "marker": style.MARKERS[line], "markersize": 3}


def _by_line(summary: FitSummary, table: pd.DataFrame) -> list[tuple[int, pd.DataFrame]]:
    lines = summary["observed"]["generation"]
    return [(year, table[first::lines]) for first, year in enumerate(table["year"][:lines])]


def _label(summary: FitSummary, what: str) -> str:
    return f"{what.title()} ({summary['unit'] or 'as in the table'})"


def _draw_curve(axes: Axes, summary: FitSummary, broods: pd.DataFrame) -> None:
    columns = ["spawners", "recruits", "fitted"]
    fish = broods[columns].where(broods["residual"].notna())
    b = float(np.atleast_1d(summary["b"])[0])
    if summary["unit"] == "fish" and fish["recruits"].max() >= 1e6:
        fish, b, summary = fish / 1e6, b * 1e6, summary | {"unit": "millions"}
    lines = _by_line(summary, broods.assign(**fish))
    for year, rows in lines:
        axes.plot(rows["spawners"], rows["recruits"], ls="", **_look(summary, year))
    x, curve = _median_curve(fish, b)
    values = fish[["recruits", "fitted"]]
    top, bottom = 6 * values.max(axis=None), values.min(axis=None) / 2
    if summary["model"] == "ricker":
        spread = math.exp(1.96 * summary["sigma"])
        band = axes.fill_between(x, curve / spread, curve * spread, fc=style.PALE, ec="#CCCCCC")
        entries = [(axes.plot(x, curve, color=style.INK)[0], "Median"), (band, "95% of broods")]
    else:  # each line follows other years, and so has a curve of its own
        for year, rows in ((year, rows) for year, rows in lines if rows["fitted"].notna().any()):
            axes.plot(*_median_curve(rows, b), color=_look(summary, year)["color"])
        entries = [(Line2D([], [], color=style.INK), "Each line's median")]
    entries.append((axes.plot(x, x, color=style.GREY, ls=":")[0], "R = S"))
    style.legend(axes, entries, loc="upper left", ncols=3, columnspacing=0.8, handlelength=1.2)
    axes.set(xlabel=_label(summary, "spawners"), ylabel=_label(summary, "recruits"))
    axes.set(
        title="(a) The fit", xscale="log", yscale="log", xlim=(x[0], x[-1]), ylim=(bottom, top)
    )


def _median_curve(broods: pd.DataFrame, b: float) -> tuple[np.ndarray, np.ndarray]:
    """Recruits by spawners, with the spawners of earlier years at their mean for these broods."""
    level = (np.log(broods["fitted"] / broods["spawners"]) + b * broods["spawners"]).mean()
    spawners = np.geomspace(broods["spawners"].min() / 1.3, 1.3 * broods["spawners"].max(), 300)
    return spawners, spawners * np.exp(level - b * spawners)


def _draw_residuals(axes: Axes, summary: FitSummary, broods: pd.DataFrame) -> None:
    axes.axhline(0, color=style.INK, lw=0.8)
    axes.vlines(broods["year"], 0, broods["residual"].fillna(0), color=style.GREY, lw=0.5)
    for year, rows in _by_line(summary, broods):
        axes.plot(rows["year"], rows["residual"], ls="", **_look(summary, year))
    axes.set(title="(b) Residuals", xlabel="Brood year", ylabel="ln(observed / fitted)")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def _draw_lines(
    axes: Axes, summary: FitSummary, table: pd.DataFrame, column: str
) -> Sequence[LegendEntry]:
    entries = []
    for year, rows in _by_line(summary, table):
        if (counts := rows[column].where(rows[column] > 0)).isna().all():
            continue
        (line,) = axes.plot(rows["year"], counts, lw=0.9, **_look(summary, year))
        entries.append((line, f"{year} line"))
    axes.set(yscale="log", xlabel="Brood year", ylabel=_label(summary, column))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return entries[: len(style.PALETTE)]


@style.styled
def draw_fits(summary: FitsSummary) -> Figure:
    readable = [stock for stock in summary["stocks"] if "problem" not in stock]
    stocks = readable[:_MOST_STOCKS]
    some = f" (the first {len(stocks)} of {len(readable)})" if len(readable) > len(stocks) else ""
    figure = style.new_figure(f"Stock by stock{some}", 1.6 + 0.19 * len(stocks))
    left, right = figure.subplots(1, 2, sharey=True)
    if any(stock["model"] for stock in stocks):
        _draw_productivity(left, stocks)
        shares = [(stock.get("cycling") or {}).get("chance") for stock in stocks]
        right.set(title="(b) Unstable with no fishing", xlabel="Share of plausible estimates")
    else:
        seen = [stock["observed"] for stock in stocks]
        left.barh(range(len(seen)), [each["period"] if each["marked"] else 0 for each in seen])
        left.set(title="(a) Period, where it is clear", xlabel="Years")
        shares = [each["dominance"] for each in seen]
        right.set(title="(b) Dominance", xlabel="The strongest line's share of a generation")
    right.barh(range(len(stocks)), [share or 0 for share in shares], color=style.BLUE)
    for row in (row for row, share in enumerate(shares) if share is None):
        right.text(0.01, row, "not known", va="center", color=style.GREY, fontsize=8)
    right.set_xlim(0, 1)
    right.xaxis.set_major_formatter(PercentFormatter(1))
    left.set_yticks(range(len(stocks)), [plot_label(stock["stock"][:30]) for stock in stocks])
    left.set_ylim(len(stocks) - 0.4, -0.6)
    return figure


def _draw_productivity(axes: Axes, stocks: list[FitSummary]) -> None:
    for row, stock in enumerate(stocks):
        if stock["model"]:
            axes.plot(stock["intervals"]["c"], [row, row], color=style.BLUE)
            axes.plot(stock["c"], row, "o", color=style.BLUE, markersize=4)
    axes.axvline(math.e**2, color=style.GREY, ls=":")
    axes.set(xscale="log", title="(a) c, with its 95% interval")
    axes.set_xlabel("Recruits per spawner when rare (dotted: e²)")
    low, high = axes.get_xlim()
    if high / low < 1000:
        ticks = [step * 10.0**power for power in range(-2, 4) for step in (1, 2, 5)]
        axes.set_xticks([tick for tick in ticks if low <= tick <= high])
    axes.xaxis.set_major_formatter(_SHORT)
    axes.xaxis.set_minor_formatter(NullFormatter())
