"""A map of outcomes over two keys, and the pairwise invasibility plot."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from evosim.region_maps.story import RegionsSummary
from evosim.results import style
from evosim.results.style import LegendEntry, Look
from evosim.results.words import key_words
from evosim.scenario import Scenario
from evosim.text import plot_label

_LONG_CYCLE = "longer period"
_COLOURS = {
    "no invasion": style.PALE,
    "neutral": style.PURPLE,
    "steady coexistence": style.ORANGE,
    "fluctuating coexistence": style.YELLOW,
    "struck back": style.BLUE,
    "replaced": style.VERMILION,
    "collapsed": style.INK,
    "no resident": "#BBBBBB",
    "extinct": "#BBBBBB",
    "fixed point": style.PALE,
    "period 2": style.SKY,
    "period 3": style.GREEN,
    "period 4": style.BLUE,
    "period 5": style.PURPLE,
    "period 6": "#99DDC8",
    "period 7": "#882255",
    "period 8": "#332288",
    _LONG_CYCLE: style.ORANGE,
    "quasiperiodic": style.YELLOW,
    "chaos": style.VERMILION,
    "unclear": style.GREY,
    "not allowed": "#FFFFFF",
}
_SIGNS = {"invades (+)": style.GREEN, "does not invade (−)": style.PALE}
_PAIRWISE_SIGNS = {"no invasion": "does not invade (−)"} | {
    name: name for name in ("neutral", "no resident", "not allowed")
}


def outcome_colour(outcome: str) -> str:
    return _COLOURS.get(outcome, _COLOURS[_LONG_CYCLE])


@style.styled
def draw_regions(
    scenario: Scenario, summary: RegionsSummary, tables: dict[str, pd.DataFrame]
) -> Figure:
    cells, keys = tables["cells"], [summary["x"]["key"], summary["y"]["key"]]
    figure = style.new_figure(scenario.title, 4.3 if summary["pairwise"] else 5.4)
    *signs, axes = figure.subplots(1, 1 + summary["pairwise"], squeeze=False)[0]
    entries = []
    for panel in signs:
        entries += _draw_signs(panel, cells, keys)
    entries += draw_outcomes(axes, cells, keys)
    borders = tables["boundaries"]
    look: Look = {"color": style.INK, "markersize": 0.9, "markeredgewidth": 0}
    look["markersize"] *= 1 if len(cells) > 10_000 else 2
    axes.plot(borders[keys[0]], borders[keys[1]], "o", scalex=False, scaley=False, **look)
    invader = summary["invader"]
    axes.set_title(plot_label(f"The end of a rare {invader}"[:60] if invader else "The resident"))
    unique = {name: (patch, name) for patch, name in entries}
    style.legend(figure, list(unique.values()), loc="outside lower center", ncols=4)
    return figure


def draw_outcomes(axes: Axes, cells: pd.DataFrame, keys: list[str]) -> list[LegendEntry]:
    """Colour the cells, and return the entries of a legend."""
    outcomes = cells["outcome"].where(cells["outcome"].isin(_COLOURS), _LONG_CYCLE)
    return _paint(axes, cells, keys, outcomes, _COLOURS)


def _draw_signs(axes: Axes, cells: pd.DataFrame, keys: list[str]) -> list[LegendEntry]:
    signs = cells["outcome"].map(_PAIRWISE_SIGNS).fillna("invades (+)")
    # Only an exponent that was sampled can be too near 0. Otherwise it is the end that is unclear.
    signs[(cells["outcome"] == "unclear") & cells["period"].isna()] = "unclear"
    entries = _paint(axes, cells, keys, signs, _SIGNS | _COLOURS)
    corner = max(cells[key].min() for key in keys)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    axes.axline((corner, corner), slope=1, color=style.INK, linewidth=0.7)
    axes.set(title="Pairwise invasibility", **limits)
    return entries


def _paint(
    axes: Axes, cells: pd.DataFrame, keys: list[str], names: pd.Series, colours: dict[str, str]
) -> list[LegendEntry]:
    x, y = (np.unique(cells[key]) for key in keys)
    codes = pd.Categorical(names, list(colours)).codes.reshape(len(x), len(y))
    image = np.array([to_rgb(colour) for colour in colours.values()])[codes.T]
    axes.pcolormesh(_edges(x), _edges(y), image, rasterized=True)
    axes.set(xlabel=plot_label(key_words(keys[0])), ylabel=plot_label(key_words(keys[1])))
    for axis, key in zip((axes.xaxis, axes.yaxis), keys, strict=True):
        if pd.api.types.is_integer_dtype(cells[key]):
            axis.set_major_locator(MaxNLocator(integer=True))
    present = set(names)
    return [
        (Patch(facecolor=colour, edgecolor=style.GREY, linewidth=0.4), name)
        for name, colour in colours.items()
        if name in present
    ]


def _edges(centres: np.ndarray) -> np.ndarray:
    half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.concatenate([[centres[0] - half[0]], centres[:-1] + half, [centres[-1] + half[-1]]])
