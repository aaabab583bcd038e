"""The figure of an evolving run: the densities, and under them what is inherited."""

import math
from collections.abc import Callable
from functools import partial
from string import ascii_lowercase

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from evosim.engines.tallies import BINS
from evosim.results import style
from evosim.runs.figure import (
    draw_densities,
    draw_fishery,
    figure_title,
    has_fishery,
    legend_entries,
    mark_cycle,
)
from evosim.runs.summary import RunSummary
from evosim.scenario import Scenario
from evosim.scenario.heredity import Heritable
from evosim.text import plot_label

_MOST_PANELS = 7
_MOST_COLUMNS = 500
_MOST_POINTS = 20_000
_FAINTEST = 1e-4  # the least share of a cohort that a distribution shows

Tables = dict[str, pd.DataFrame]
# A title, and what draws it: draw(axes, scenario, summary, tables).
Panel = tuple[str, Callable[[Axes, Scenario, RunSummary, Tables], None]]


@style.styled
def draw_evolution(scenario: Scenario, summary: RunSummary, tables: Tables) -> Figure:
    groups = (("Resident", scenario.residents), ("Invader", scenario.invaders))
    densities: list[Panel] = [
        (f"{title}{'s' if len(names) > 1 else ''}", partial(_draw_group, names))
        for title, names in groups
        if names
    ]
    panels: list[Panel] = [
        *densities,
        *[("The fishery", draw_fishery)] * has_fishery(summary),
        *heredity_panels(scenario),
    ][:_MOST_PANELS]
    heights = [1.3 if k < len(densities) else 1.9 for k in range(len(panels))]
    figure = style.new_figure(figure_title(scenario, summary), height=1.2 + sum(heights))
    rows = list(figure.subplots(len(panels), sharex=True, height_ratios=heights))
    for axes, letter, (title, draw) in zip(rows, ascii_lowercase, panels, strict=False):
        draw(axes, scenario, summary, tables)
        axes.set_title(plot_label(f"({letter}) {title[:60]}"))
    margin = max(0.5, 0.01 * summary["years"])
    rows[-1].set(xlabel="Year", xlim=(-margin, summary["years"] + margin))
    rows[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    entries = legend_entries(scenario, summary)
    entries += mark_cycle(rows[: len(densities)], scenario, summary, tables["trajectory"])
    style.legend(figure, entries, loc="outside lower center", ncols=4)
    return figure


def heredity_panels(scenario: Scenario) -> list[Panel]:
    """The panels that apply to the types that evolve. Their titles hold users' text."""
    panels: list[Panel] = []

    def add(title: str, name: str, draw: Callable[..., None], *more: object) -> None:
        panels.append((title, lambda axes, *run: draw(_TypePanels(name, *run), axes, *more)))

    for name, fish in scenario.types.items():
        for each in fish.heritable:
            add(f"What {name} inherits", name, _TypePanels.trait, each)
        if fish.genes:
            add(f"The late allele in {name}", name, _TypePanels.alleles)
        if fish.genes and fish.genes.loci > 1:
            add(f"The genotypes of {name}", name, _TypePanels.genotypes)
        if fish.maturation or (
            fish.evolves and (fish.genes or fish.maturity) and len(fish.ages) > 1
        ):
            add(f"When each year's {name} returns", name, _TypePanels.ages)
    return panels


def _draw_group(
    names: list[str], axes: Axes, scenario: Scenario, summary: RunSummary, tables: Tables
) -> None:
    draw_densities(axes, scenario, summary, tables["trajectory"], names)


def _draw_tangency(axes: Axes, s: float) -> None:
    low, high = axes.get_ylim()
    axes.axhline(s, color=style.BLUE, linestyle="--", linewidth=1)
    axes.annotate(
        f"heteroclinic\ntangency, {s:.4g}",
        (0, s),
        xycoords=axes.get_yaxis_transform(),
        xytext=(4, 3),
        textcoords="offset points",
        color=style.BLUE,
        fontsize=8,
    )
    room = 0.25 * (max(high, s) - min(low, s))
    axes.set_ylim(min(low, s - room), max(high, s + room))


class _TypePanels:
    """The panels of one type. The fish are dots or shading, and the map is a line."""

    def __init__(self, name: str, scenario: Scenario, summary: RunSummary, tables: Tables) -> None:
        self.fish, self.colour = scenario.types[name], style.type_colours(scenario)[name]
        self.tables = {
            key: table[table["type"] == name] for key, table in tables.items() if "type" in table
        }
        self.entry, self.years = summary["evolution"][name], summary["years"]
        self.has_fish = summary["engine"] != "mean-field"
        self.strands = 2 if summary["resident"]["period"] == 2 else 1
        # A column of a distribution pools all brood lines, so that they leave no stripes.
        lines = math.lcm(self.fish.usual_age, self.strands)
        self.span = lines * math.ceil((self.years + 1) / _MOST_COLUMNS / lines)

    def trait(self, axes: Axes, heritable: Heritable) -> None:
        trait, name = heritable.trait, heritable.name
        rows, means = self.tables["histograms"], self.tables["traits"]
        rows, means = rows[rows["trait"] == name], means[means["trait"] == name]
        width = (trait.max - trait.min) / BINS
        bins = np.rint((rows["low"] - trait.min) / width).astype(int)
        first, last = min([0, *bins]), max([BINS - 1, *bins])  # a trait with sex has no bounds
        pooled = 1 + (last - first) // _MOST_COLUMNS
        edges = trait.min + width * (first + pooled * np.arange((last - first) // pooled + 2))
        bins = (bins - first) // pooled
        self._distribution(axes, rows["year"], bins, rows["count"], edges)
        lines = [(self._pooled_line(axes, means["mean"], means["count"], "-"), "mean")]
        if name == "s" and (tangency := self.entry.get("tangency")) is not None:
            _draw_tangency(axes, tangency)
        if (goal := self.entry.get("predicted")) and goal["trait"] == name:
            line = axes.axhline(goal["value"], color=style.VERMILION, linestyle="--", linewidth=1)
            lines.append((line, f"predicted: {goal['kind']}"))
        if self.has_fish and means["mean_field"].notna().any():
            weights = self.tables["trajectory"]["mean_field"]
            line = self._pooled_line(axes, means["mean_field"], weights, ":")
            lines.append((line, "the map's mean"))
        style.legend(axes, lines, loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3)
        is_chance = heritable.key == "age"
        axes.set_ylabel(
            f"Chance of return\nat age {name.rpartition('_')[2]}" if is_chance else name
        )

    def alleles(self, axes: Axes) -> None:
        rows = self.tables["alleles"]
        means = rows.groupby("year")[["frequency", "mean_field"]].mean()
        self._fish_and_map(axes, means["frequency"], means["mean_field"])
        axes.set_ylabel("Frequency" if len(rows) == len(means) else "Frequency,\nmean over loci")

    def genotypes(self, axes: Axes) -> None:
        rows = self.tables["genotypes"]
        edges = np.arange(rows["late_alleles"].max() + 2) - 0.5
        self._distribution(axes, rows["year"], rows["late_alleles"], rows["count"], edges)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set_ylabel("Late alleles")

    def ages(self, axes: Axes) -> None:
        rows = self.tables["ages"]
        weighted = rows[["share", "mean_field"]].mul(rows["age"], axis=0)
        means = weighted.groupby(rows["year"]).sum(min_count=1)
        self._fish_and_map(axes, means["share"], means["mean_field"])
        axes.set_ylabel("Mean age at return")

    def _distribution(
        self, axes: Axes, years: pd.Series, bins: pd.Series, fish: pd.Series, edges: np.ndarray
    ) -> None:
        counts = np.zeros((len(edges) - 1, self.years // self.span + 1))
        np.add.at(counts, (bins.to_numpy(), years.to_numpy() // self.span), fish.to_numpy())
        totals = counts.sum(axis=0)
        shares = np.ma.masked_less(counts / np.where(totals > 0, totals, 1), _FAINTEST)
        mesh = axes.pcolormesh(
            self.span * np.arange(counts.shape[1] + 1) - 0.5,
            edges,
            shares,
            cmap=LinearSegmentedColormap.from_list("shares", ["white", self.colour]),
            norm=LogNorm(_FAINTEST / 3, 1),
            rasterized=True,
        )
        bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.01, 0, 0.015, 1)))
        bar.set_ticks([1e-4, 1e-2, 1], labels=["0.01%", "1%", "100%"])
        bar.set_label("Share of juveniles")
        bar.minorticks_off()
        if len(shown := np.flatnonzero(shares.count(axis=1))):
            axes.set_ylim(edges[max(0, shown[0] - 1)], edges[min(len(edges) - 1, shown[-1] + 2)])

    def _pooled_line(self, axes: Axes, means: pd.Series, weights: pd.Series, dashes: str) -> Line2D:
        """Yearly means from year 0, pooled as the distribution is."""
        years, weight = np.arange(len(means)), weights.to_numpy()
        parts = {"year": years * weight, "mean": means.to_numpy() * weight, "weight": weight}
        sums = pd.DataFrame(parts).groupby(years // self.span).sum().query("weight > 0")
        year, mean = sums["year"] / sums["weight"], sums["mean"] / sums["weight"]
        return axes.plot(year, mean, dashes, color=style.INK, linewidth=0.9, scaley=False)[0]

    def _fish_and_map(self, axes: Axes, of_fish: pd.Series, of_map: pd.Series) -> None:
        stride = self.strands * math.ceil(len(of_map) / _MOST_POINTS)
        size = 3.6 if self.years <= 100 else 2.4 if self.years <= 250 else 1.0
        for strand in range(self.strands):
            axes.plot(
                of_map[strand::stride].dropna(), color=self.colour, **style.map_line(self.years)
            )
            if self.has_fish:
                face = "white" if strand and self.years <= 250 else self.colour
                dots = of_fish[strand::stride]
                axes.plot(dots, "o", color=self.colour, mfc=face, ms=size, mew=0.7)
