"""The figure of a run: resident and invaders over time, fish against map."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from evosim.results import style
from evosim.results.style import LegendEntry, Look
from evosim.results.words import OUTCOME_WORDS
from evosim.runs.summary import RunSummary
from evosim.scenario import Scenario

_MOST_YEARS_IN_DETAIL = 250
_MOST_SHADED_YEARS = 100  # more make only stripes
_MOST_STRANDS = 8
_MOST_POINTS = 20_000
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@style.styled
def draw_invasion(
    scenario: Scenario, summary: RunSummary, tables: dict[str, pd.DataFrame]
) -> Figure:
    groups = [("Resident", scenario.residents), ("Invader", scenario.invaders)]
    groups = [(title, names) for title, names in groups if names]
    count = len(groups) + 1 + has_fishery(summary)
    figure = style.new_figure(figure_title(scenario, summary), height=1.0 + 1.6 * count)
    panels = list(figure.subplots(count, sharex=True))
    for axes, letter, (title, names) in zip(panels, "ab", groups, strict=False):
        draw_densities(axes, scenario, summary, tables["trajectory"], names)
        axes.set_title(f"({letter}) {title}{'s' if len(names) > 1 else ''}")
    draw_log_densities(panels[len(groups)], scenario, summary, tables["trajectory"])
    panels[len(groups)].set_title(f"({'abc'[len(groups)]}) On a log scale")
    if has_fishery(summary):
        draw_fishery(panels[-1], scenario, summary, tables)
        panels[-1].set_title(f"({'abcd'[count - 1]}) The fishery")
    panels[-1].set_xlabel("Year")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    figure.align_ylabels(panels)
    entries = legend_entries(scenario, summary)
    entries += mark_cycle(panels, scenario, summary, tables["trajectory"])
    style.legend(figure, entries, loc="outside lower center", ncols=4)
    return figure


def figure_title(scenario: Scenario, summary: RunSummary) -> str:
    """A scenario's title may name an outcome, so the one that happened comes first."""
    if len(summary["invaders"]) != 1:
        return scenario.title
    (verdict,) = summary["invaders"].values()
    happened = OUTCOME_WORDS[verdict["outcome"]].split(",")[0].capitalize()
    fits = 0 < len(scenario.title) < 65 - len(happened)
    return f"{happened} (scenario: {scenario.title})" if fits else happened


def has_fishery(summary: RunSummary) -> bool:
    return "harvest" in summary


def draw_fishery(
    axes: Axes, scenario: Scenario, summary: RunSummary, tables: dict[str, pd.DataFrame]
) -> None:
    """The returns of all types, split into spawners and catch."""
    fish = tables["trajectory"].groupby("year")[["spawners", "returns"]].sum()[1:]
    span = math.ceil(len(fish) / 1000)
    fish = fish.groupby((fish.index - 1) // span).mean()
    edges = 0.5 + span * np.arange(len(fish) + 1)
    catch = axes.stairs(
        fish["returns"], edges, baseline=fish["spawners"], fill=True, color=style.ORANGE
    )
    spawners = axes.stairs(fish["spawners"], edges, fill=True, color=style.GREEN)
    entries: list[LegendEntry] = [(catch, "catch"), (spawners, "spawners")]
    if scenario.harvest and scenario.harvest.escapement is not None:
        entries.append(
            (axes.axhline(scenario.harvest.escapement, color=style.INK, ls="--", lw=0.8), "goal")
        )
    style.legend(axes, entries, loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3)
    axes.set_ylabel("Returning fish")
    axes.yaxis.set_major_formatter(style.WHOLE_NUMBERS)
    axes.margins(x=0.01)


def draw_densities(
    axes: Axes,
    scenario: Scenario,
    summary: RunSummary,
    trajectory: pd.DataFrame,
    names: list[str],
) -> None:
    for name in names:
        rows = trajectory[trajectory["type"] == name]
        of_fish = rows["density"].where(rows["density"] > 0)  # a mark always means living fish
        _draw_type(axes, scenario, summary, name, of_fish, rows["mean_field"])
    axes.set_ylabel("Density")
    axes.set_ylim(np.array([-0.04, 1.03]) * axes.get_ylim()[1])
    axes.margins(x=0.01)


def draw_log_densities(
    axes: Axes, scenario: Scenario, summary: RunSummary, trajectory: pd.DataFrame
) -> None:
    """Exponents are drawn on a plain axis, since the map sinks below the smallest float."""
    of_map = trajectory["log_mean_field"].replace(-np.inf, np.nan) / math.log(10)
    of_fish = np.log10(trajectory["density"].where(trajectory["density"] > 0))
    for name in scenario.types:
        rows = trajectory["type"] == name
        _draw_type(axes, scenario, summary, name, of_fish[rows], of_map[rows])
    name = (scenario.invaders or scenario.residents)[0]
    one_fish = log_one_fish(scenario, trajectory, name)
    axes.axhline(one_fish, color=style.INK, linewidth=0.8, linestyle=":")
    axes.annotate(
        "one fish",
        (1, one_fish),
        xycoords=axes.get_yaxis_transform(),
        xytext=(-2, 2),
        textcoords="offset points",
        ha="right",
        fontsize=8,
    )
    top = np.nanmax([one_fish + 1, of_map.max(), of_fish.max()])
    bottom = np.nanmin([one_fish, of_map.min()])
    if summary["engine"] != "mean-field":  # keep the fish in view, however far the map sinks
        bottom = max(bottom, one_fish - (top - one_fish) / 2)
    axes.set_ylim(bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda power, _: "10" + str(round(power)).translate(_SUPERSCRIPTS))
    )
    axes.set_ylabel("Density")
    axes.margins(x=0.01)


def _draw_type(
    axes: Axes,
    scenario: Scenario,
    summary: RunSummary,
    name: str,
    of_fish: pd.Series,
    of_map: pd.Series,
) -> None:
    """Join every year to the same point of the next cycle, so that a shift shows as a crossing."""
    colour, strands = style.type_colours(scenario)[name], strand_count(scenario, summary)
    stride = strands * math.ceil(len(of_map) / _MOST_POINTS)
    size = 3.6 if summary["years"] <= 100 else 2.4 if _in_detail(summary) else 1.0
    for strand in range(strands):
        years = np.arange(strand, len(of_map), stride)
        if not (np.nan_to_num([of_map.to_numpy()[years], of_fish.to_numpy()[years]])).any():
            continue  # a brood line that never has fish
        hollow = strands % 2 == 0 and strand % 2 == 1 and _in_detail(summary)
        dashes = "--" if hollow and summary["engine"] == "mean-field" else "-"
        axes.plot(
            years,
            of_map.to_numpy()[years],
            dashes,
            color=colour,
            **style.map_line(summary["years"]),
        )
        if summary["engine"] != "mean-field":
            axes.plot(
                years,
                of_fish.to_numpy()[years],
                linestyle="none",
                marker=_marker(scenario, name),
                markersize=size,
                markeredgewidth=0.7,
                color=colour,
                markerfacecolor="white" if hollow else colour,
                zorder=3,
            )


def strand_count(scenario: Scenario, summary: RunSummary) -> int:
    ages = [fish.oldest for fish in scenario.types.values() if len(fish.shares) == 1]
    period = summary["resident"]["period"] or 1
    return next(n for n in (math.lcm(period, *ages), period, 1) if n <= _MOST_STRANDS)


def _in_detail(summary: RunSummary) -> bool:
    return bool(summary["years"] <= _MOST_YEARS_IN_DETAIL)


def _marker(scenario: Scenario, name: str) -> str:
    return style.MARKERS[list(scenario.types).index(name) % len(style.MARKERS)]


def mark_cycle(
    panels: list[Axes], scenario: Scenario, summary: RunSummary, trajectory: pd.DataFrame
) -> list[LegendEntry]:
    """Shade the good years and draw the phase shifts. Returns their legend entries."""
    resident = summary["resident"]
    entries: list[LegendEntry] = []
    if (resident["period"] or 0) > 1 and summary["years"] <= _MOST_SHADED_YEARS:
        own = trajectory[trajectory["type"].isin(scenario.residents)]
        density, cycle = own.groupby("year")["density"].sum(), np.array(resident["cycle"])
        top = cycle.max()
        runner_up = cycle[cycle < top * (1 - 1e-6)].max(initial=0.0)
        good = [(year - 0.5, 1) for year in density.index[density > (top + runner_up) / 2]]
        for axes in panels:
            across = axes.get_xaxis_transform()
            limits = axes.get_ylim()
            axes.broken_barh(good, (0, 1), transform=across, facecolor=style.PALE, zorder=0)
            axes.set_ylim(limits)
        entries.append((Patch(facecolor=style.PALE), "good year"))
        entries.append(
            (
                Patch(facecolor="white", edgecolor=style.PALE),
                "bad year" if len(cycle) == 2 else "other years",
            )
        )
    if 0 < len(shifts := resident["phase_shift_years"]) <= 40:
        look: Look = {"color": style.INK, "linewidth": 0.8, "linestyle": "-."}
        for axes in panels:
            for year in shifts:
                axes.axvline(year, **look)
        label = f"phase shift, year {shifts[0]}" if len(shifts) == 1 else "phase shift"
        entries.append((Line2D([], [], **look), label))
    return entries


def legend_entries(scenario: Scenario, summary: RunSummary) -> list[LegendEntry]:
    has_fish = summary["engine"] != "mean-field"
    entries: list[LegendEntry] = [
        (Line2D([], [], color=colour, marker=_marker(scenario, name) * has_fish, ms=4), name)
        for name, colour in list(style.type_colours(scenario).items())[:12]
    ]
    dot: Look = {"color": style.GREY, "marker": "o", "markersize": 4, "linestyle": "none"}
    by_parity = strand_count(scenario, summary) % 2 == 0 and _in_detail(summary)
    if by_parity and not has_fish:
        even, odd = (Line2D([], [], color=style.GREY, linestyle=dashes) for dashes in ("-", "--"))
        return [*entries, (even, "map, even years"), (odd, "map, odd years")]
    if by_parity:
        entries.append((Line2D([], [], **dot), "fish, even years"))
        entries.append((Line2D([], [], **dot | Look(markerfacecolor="white")), "fish, odd years"))
    elif has_fish:
        entries.append((Line2D([], [], **dot), "fish"))
    if summary["resident"]["mean_field"] is not None:
        entries.append((Line2D([], [], color=style.GREY), "map"))
    return entries


def log_one_fish(scenario: Scenario, trajectory: pd.DataFrame, name: str) -> float:
    """log10 of the density of one juvenile of a type, at the size that its juveniles have had."""
    rows = trajectory[(trajectory["type"] == name) & (trajectory["count"] > 0)]
    each = (rows["density"] / rows["count"]).tail(1000).median()
    at_size_1 = scenario.eggs_per_juvenile(name) / scenario.nursery.capacity
    return math.log10(each if each > 0 else at_size_1)
