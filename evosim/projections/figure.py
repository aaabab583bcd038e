"""The figure of a projection: the past with the fans that follow it, and catch against risk."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from evosim.projections.story import ProjectionSummary, rule_name
from evosim.results import style
from evosim.results.style import LegendEntry
from evosim.results.words import fish_count
from evosim.text import plot_label

_MOST_LABELS = 12


@style.styled
def draw_projection(summary: ProjectionSummary, tables: dict[str, pd.DataFrame]) -> Figure:
    figure = style.new_figure(f"{summary['stock'][:60]}: the future under each fishing rule", 6.4)
    fans, trade_off = figure.subplots(2, height_ratios=[5, 4])
    _draw_fans(fans, summary, tables)
    _draw_trade_off(trade_off, summary, tables["decisions"])
    return figure


def _draw_fans(axes: Axes, summary: ProjectionSummary, tables: dict[str, pd.DataFrame]) -> None:
    past, rules = tables["past"].query("spawners > 0"), summary["points"]
    (seen,) = axes.plot(past["year"], past["spawners"], "o-", color=style.INK, ms=2.5, lw=0.6)
    entries: list[LegendEntry] = [(seen, "observed")]
    for rule, colour in zip(sorted({0, len(rules) - 1}), style.PALETTE, strict=False):
        fan = (
            tables["fan"][tables["fan"]["rule"] == rule]
            .filter(regex="^(year|spawners_)")
            .clip(lower=1)
        )
        for low, high in (("q05", "q95"), ("q25", "q75")):
            axes.fill_between(
                fan["year"],
                fan[f"spawners_{low}"],
                fan[f"spawners_{high}"],
                color=colour,
                alpha=0.2,
                lw=0,
            )
        entries.append(
            (
                axes.plot(fan["year"], fan["spawners_median"], color=colour)[0],
                rule_name(summary, rules[rule]),
            )
        )
    entries.append((Patch(color=style.GREY, alpha=0.35, lw=0), "middle 50% and 90%"))
    if summary["sgen"]:
        entries.append((axes.axhline(summary["sgen"], color=style.GREY, ls="--", lw=0.8), "Sgen"))
    axes.set(yscale="log", xlabel="Year", ylabel="Spawners")
    axes.set_title(
        "(a) The past, and the first and last rule"
        if len(rules) > 1
        else "(a) The past and the future",
        pad=30,
    )
    style.legend(axes, entries, loc="lower left", bbox_to_anchor=(0, 0.98), ncols=3)


def _draw_trade_off(axes: Axes, summary: ProjectionSummary, decisions: pd.DataFrame) -> None:
    risk, catch = decisions["share_below_sgen"], decisions["mean_catch"]
    axes.plot(
        risk, catch, "o-" if len(summary["sweep"]) == 1 else "o", color=style.BLUE, ms=4, lw=0.8
    )
    for k in range(0, len(decisions), 1 + len(decisions) // _MOST_LABELS):
        name = plot_label(rule_name(summary, summary["points"][k])[:30])
        axes.annotate(
            name, (risk[k], catch[k]), xytext=(5, 3), textcoords="offset points", fontsize=7.5
        )
    axes.set(title="(b) Catch against risk", ylabel="Mean catch, fish a year")
    axes.set_xlabel(
        f"Share of years below Sgen, which is about {fish_count(summary['sgen'])} spawners"
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(style.WHOLE_NUMBERS)
    axes.margins(x=0.12, y=0.12)
