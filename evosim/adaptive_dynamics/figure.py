"""The pairwise invasibility plot, the same plane by what follows an invasion, and the gradient."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from evosim.adaptive_dynamics.story import AdaptationSummary
from evosim.results import style
from evosim.results.words import key_words
from evosim.text import plot_label
from evosim.theory.lineage import NEUTRAL

_INVASION = {
    "cannot invade": "white",
    "invades": style.SKY,
    "invades only at times": style.YELLOW,
    "no resident": style.GREY,
}
_OUTCOMES = {
    "no invasion": "white",
    "neutral": "white",
    "replaced": style.VERMILION,
    "steady coexistence": style.GREEN,
    "fluctuating coexistence": style.ORANGE,
    "struck back": style.BLUE,
    "collapsed": style.INK,
    "no resident": style.GREY,
    "unclear": style.PALE,
}
_MARKS = {
    "stable": ("o", style.INK),
    "branching": ("D", style.INK),
    "repeller": ("o", "white"),
    "garden-of-eden": ("D", "white"),
}


@style.styled
def draw_adaptation(summary: AdaptationSummary, tables: dict[str, pd.DataFrame]) -> Figure:
    figure = style.new_figure(summary["title"], 7.4)
    panels = figure.subplot_mosaic(
        [["invasion", "outcomes"], ["gradient", "gradient"]], height_ratios=[3, 2]
    )
    rows, name = tables["invasion"], plot_label(key_words(summary["key"]))
    grows = [rows[column] > NEUTRAL for column in ("worst_exponent", "exponent")]
    classes = np.select(grows, ["invades", "invades only at times"], "cannot invade")
    _draw_plane(panels["invasion"], summary, rows.assign(outcome=classes), _INVASION)
    _draw_plane(panels["outcomes"], summary, tables["outcomes"], _OUTCOMES)
    for key, title in (
        ("invasion", "(a) Which mutants can invade"),
        ("outcomes", "(b) What follows an invasion"),
    ):
        panels[key].set(title=title, xlabel=f"The resident's {name}", ylabel="The mutant's")
    _draw_gradient(panels["gradient"], summary, tables["gradient"])
    panels["gradient"].set(
        title="(c) Selection: above 0 it raises the trait",
        xlabel=f"The resident's {name}",
        ylabel="Gradient, per year",
    )
    return figure


def _draw_plane(
    axes: Axes, summary: AdaptationSummary, rows: pd.DataFrame, colours: dict[str, str]
) -> None:
    ends, names = summary["range"], list(colours)
    if len(rows):
        values = np.unique(rows["mutant"])
        cells = np.full((len(values), len(values)), names.index("no resident"))
        cells[values.searchsorted(rows["mutant"]), values.searchsorted(rows["resident"])] = rows[
            "outcome"
        ].map(names.index)
        axes.pcolormesh(
            values,
            values,
            cells,
            cmap=ListedColormap(list(colours.values())),
            vmin=-0.5,
            vmax=len(names) - 0.5,
            rasterized=True,
        )
        shown = [names[k] for k in np.unique(cells) if names[k] != "neutral"]
        entries = [
            (Patch(facecolor=colours[name], edgecolor=style.GREY, lw=0.4), name) for name in shown
        ]
        style.legend(
            axes,
            entries,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.17),
            ncols=2,
            columnspacing=0.8,
        )
    axes.plot(ends, ends, color=style.INK, lw=0.6)
    for point in summary["singular"]:
        axes.plot(point["value"], point["value"], **_mark(point["kind"]))
    axes.set(xlim=ends, ylim=ends, aspect="equal")


def _mark(kind: str) -> dict:
    marker, face = _MARKS[kind]
    return {"marker": marker, "mfc": face, "mec": style.INK, "ms": 6, "ls": "", "zorder": 4}


def _draw_gradient(axes: Axes, summary: AdaptationSummary, table: pd.DataFrame) -> None:
    first, others = table[table["attractor"] == 1], table[table["attractor"] > 1]
    axes.axhline(0, color=style.INK, lw=0.6)
    axes.plot(first["value"], first["gradient"], color=style.BLUE)
    axes.fill_between(
        first["value"],
        *(first["gradient"] + k * first["error"] for k in (-2, 2)),
        color=style.BLUE,
        alpha=0.25,
        lw=0,
    )
    entries = [
        (Line2D([], [], **_mark(kind)), kind.replace("-", " "))
        for kind in dict.fromkeys(p["kind"] for p in summary["singular"])
    ]
    for point in summary["singular"]:
        axes.plot(point["value"], 0, **_mark(point["kind"]))
    if len(others):
        entries.append(
            (
                axes.plot(others["value"], others["gradient"], ".", color=style.ORANGE, ms=3)[0],
                "on other attractors",
            )
        )
    for value in summary["suicide"]:
        entries.append(
            (axes.axvline(value, color=style.VERMILION, ls="--"), "the resident dies out")
        )
    # The gradient can be vast at an end of the range, which would flatten the rest.
    if (reach := 5 * first["gradient"].abs().quantile(0.75)) > 0:
        axes.set_ylim(*np.clip(axes.get_ylim(), -reach, reach))
    axes.set_xlim(*summary["range"])
    style.legend(axes, entries)
