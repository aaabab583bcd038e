"""Guill et al. (2011), on the four-year cycle of sockeye: Figs. 1–4, and what goes beyond them."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import evosim
from analysis.papers import guill_chance, guill_linear, guill_resonance, guill_two_cycle
from analysis.papers.frame import Check, Part, Parts
from analysis.papers.guill_lake import GAMMA
from evosim.brood_tables.broods import Stock, read_stock
from evosim.brood_tables.columns import Choices
from evosim.errors import InputError
from evosim.outcomes.cycles import measure_series
from evosim.results import style
from evosim.results.style import line_colour
from evosim.text import plot_label

WHERE_TO_GET_SPAWNERS = (
    "Fig. 1a draws a table of spawners by year, which you supply. The paper's are those of Shuswap "
    "Lake, and the Pacific Salmon Commission publishes them. There is a copy in "
    "github.com/Pacific-salmon-assess/dfo_salmon_compilation, as 'data/raw data/sockeye/"
    "Production Data_Summary Format.csv'. For it, add: "
    '--table FILE --stock "Late Shuswap" --spawners total_broodyr_spawners'
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("Fig. 1a of Guill et al.; the table is read as by evosim fit")
    group.add_argument("--table", type=Path, metavar="FILE", help="a table of spawners by year")
    group.add_argument("--stock", metavar="NAME", help="which stock, if the table has several")
    for flag in ("--spawners", "--year-column", "--stock-column"):
        group.add_argument(flag, metavar="COLUMN", help="if it is not found by its usual name")


def parts(options: argparse.Namespace) -> Parts:
    stock = _read(options)  # now, so that a fault in it shows before minutes of other figures
    return {
        "guill-1": partial(cyclic_dominance, stock),
        "guill-2": bifurcations,
        "guill-3": guill_two_cycle.transient,
        "guill-4": guill_two_cycle.basin,
        "guill-linear": guill_linear.linear_theory,
        "guill-resonance": guill_resonance.resonance,
        "guill-chance": guill_chance.small_lakes,
    }


def _read(options: argparse.Namespace) -> Stock | None:
    choices = Choices(
        stock=options.stock,
        spawners=options.spawners,
        year=options.year_column,
        stock_column=options.stock_column,
    )
    if options.table is None and choices != Choices():
        raise InputError("name the table of spawners too, with --table FILE.")
    return options.table and read_stock(options.table, choices)


def cyclic_dominance(stock: Stock | None) -> Part:
    run = evosim.run(evosim.load("sockeye_cycle", {"years": 60}), engine="cohorts")
    years, lake = run.tables["lake"], run.summary["lake"]
    figure = _draw_dominance(stock, years)
    checks = [
        Check("period of the map, in years", 4, lake["mean_field"]["period"]),
        Check("period of the fish, in years", 4, lake["period"]),
    ]
    return Part(figure, checks, _describe(stock) if stock else WHERE_TO_GET_SPAWNERS)


@style.styled
def _draw_dominance(stock: Stock | None, years: pd.DataFrame) -> Figure:
    figure = style.new_figure("Guill et al., Fig. 1: cyclic dominance", height=4.6)
    observed, modelled = figure.subplots(2)
    _draw_spawners(observed, stock)
    modelled.bar(years["year"], years["biomass"], color=years["line"].map(line_colour))
    modelled.plot(years["year"], years["mean_field_biomass"], "_", color=style.INK, ms=6)
    modelled.set_title("(b) The lake at a capacity of 10⁶: fish (bars) and map (dashes)")
    modelled.set(xlabel="Year", ylabel="Fry biomass in the fall")
    return figure


def _draw_spawners(axes: Axes, stock: Stock | None) -> None:
    if stock is None:
        axes.set_title("(a) Observed spawners")
        axes.text(0.5, 0.5, "Give a table with --table FILE.", ha="center", color=style.GREY)
        axes.set_axis_off()
        return
    axes.bar(stock.years, stock.spawners, color=[line_colour(year % 4) for year in stock.years])
    if (gaps := np.isnan(stock.spawners)).any():
        marks: Any = {"color": style.GREY, "markersize": 4, "clip_on": False, "label": "no count"}
        axes.plot(stock.years[gaps], np.zeros(gaps.sum()), "x", **marks)
        axes.legend(loc="upper left")
    axes.set_title(plot_label(f"(a) {stock.name[:60]}"))
    axes.set(xlabel="Year", ylabel="Spawners")
    axes.yaxis.set_major_formatter("{x:,.10g}")


def _describe(stock: Stock) -> str:
    measures = measure_series(stock.spawners.copy(), 4, 0, False)
    course = f"cycles every {measures.period} years" if measures.cycles else "has no steady cycle"
    if np.isnan(measures.dominance):
        return f"{stock.name} has no four successive years with spawners."
    return (
        f"{stock.name} {course}. Its strongest line holds {measures.dominance:.0%} of a generation."
    )


def bifurcations() -> Part:
    result = evosim.bifurcate("sockeye_cycle", vary="nursery.delta=3:9")

    def first(kind: str, period: int) -> float | None:
        points = result.summary["points"]
        return next(
            (p["value"] for p in points if (p["kind"], p["period"]) == (kind, period)), None
        )

    # Where the diagram has more values than a cycle of four, or of two beside it, can give.
    values = result.diagram.groupby("nursery.delta")["density"].agg(lambda d: d.round(4).nunique())
    torus_ends = float(values[values > 20].index.max())
    from_plot = "the paper reads it from a plot"
    checks = [
        Check("δ at which the four-year cycle is born", 4.47, first("fold", 4), 0.005),
        Check("δ at which quasiperiodic motion ends", 4.6, torus_ends, 0.05),
        Check("δ of the fixed point's flip", 5.1, first("flip", 1), 0.1, from_plot),
        Check(
            "δ at which the two-year cycle turns stable", 5.36, first("neimark-sacker", 2), 0.005
        ),
    ]
    return Part(_in_the_papers_terms(result.plot), checks)


@style.styled
def _in_the_papers_terms(plot: Callable[[], Figure]) -> Figure:
    figure = plot()
    figure.suptitle("Guill et al., Fig. 2: bifurcations", x=0.01, ha="left", size=11, weight="bold")
    to_biomass_and_back: Any = (lambda density: density / GAMMA, lambda biomass: biomass * GAMMA)
    figure.axes[0].secondary_yaxis("right", to_biomass_and_back).set_ylabel(
        "Fry biomass in the fall"
    )
    figure.axes[-1].set_xlabel("δ")
    return figure
