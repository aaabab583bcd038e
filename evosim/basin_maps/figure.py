"""A slice through the basins, beside the attractors that they lead to."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from evosim.basin_maps.story import BasinsSummary, attractor_name
from evosim.results import style
from evosim.results.style import LegendEntry
from evosim.scenario import Scenario
from evosim.text import plot_label

_MOST_ORBITS = 6
_PALEST = 0.6


@style.styled
def draw_basins(
    scenario: Scenario, summary: BasinsSummary, tables: dict[str, pd.DataFrame]
) -> Figure:
    attractors, picture = summary["attractors"], tables["slice"]
    figure = style.new_figure(scenario.title, 4.6)
    shown = attractors[:_MOST_ORBITS]
    grid = figure.add_gridspec(max(2, len(shown)), 2, width_ratios=[3, 2])
    colours = _colours(len(attractors))
    _draw_slice(figure.add_subplot(grid[:, 0]), summary, picture, colours)
    years = min(48, max([12, *(2 * (each["period"] or 24) for each in shown)]))
    for row, attractor in enumerate(shown):
        axes = figure.add_subplot(grid[row, 1])
        orbit = tables["orbits"][tables["orbits"]["attractor"] == row + 1]
        for (_, line), marker in zip(
            orbit.groupby("type", sort=False), style.MARKERS, strict=False
        ):
            densities = np.resize(line["density"].to_numpy(), years + 1)
            axes.plot(
                densities, marker=marker, markersize=2.5, linewidth=0.8, color=colours[row + 1]
            )
        axes.set_title(f"{row + 1}. {attractor_name(attractor)}: {attractor['share']:.1%}")
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.tick_params(labelbottom=row == len(shown) - 1)
        if row == len(shown) - 1:
            axes.set(xlabel="year", ylabel="density")
    kinds = zip(summary["types"], style.MARKERS, strict=False) if len(summary["types"]) > 1 else []
    entries: list[LegendEntry] = [
        (Line2D([], [], color=style.INK, marker=m), name) for name, m in kinds
    ]
    if picture["attractor"].isna().any():
        entries.append((Patch(color=colours[0]), "unclear"))
    if entries:
        style.legend(figure, entries, loc="outside lower center", ncols=4)
    return figure


def _colours(attractors: int) -> np.ndarray:
    """By an attractor's number. Row 0 is for what is unclear."""
    first = [to_rgb(colour) for colour in (style.GREY, *style.PALETTE[:_MOST_ORBITS])]
    others = mpl.colormaps["tab20b"](np.arange(attractors) * 7 % 20)[:, :3]
    return np.vstack([first, others])


def _draw_slice(
    axes: Axes, summary: BasinsSummary, picture: pd.DataFrame, colours: np.ndarray
) -> None:
    names, box = summary["slice"]["axes"], summary["box"]
    image = colours[picture["attractor"].fillna(0).to_numpy(int)]
    periods = [each["period"] or 1 for each in summary["attractors"]]
    if by_phase := len(periods) == 1 and periods[0] > 1:
        paler = _PALEST * picture[["phase"]].fillna(0).to_numpy(float) / (periods[0] - 1)
        image = np.where(picture[["phase"]].isna(), colours[0], image + (1 - image) * paler)
    side = round(len(picture) ** (1 / len(names)))
    height = box[names[1]] if len(names) > 1 else 1.0
    axes.imshow(
        image.reshape(side, -1, 3).swapaxes(0, 1),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(0, box[names[0]] or 1.0, 0, height or 1.0),
    )
    axes.set_xlabel(_label(names[0]))
    if len(names) > 1:
        axes.set_ylabel(_label(names[1]))
    else:
        axes.set_yticks([])
    axes.set_title("Where each start leads" + (", shaded by phase" if by_phase else ""))


def _label(slot: str) -> str:
    name, _, ago = slot.rpartition(".")
    if not name:
        return "biomass of the trout"
    what = "eggs" if name == "nursery.eggs" else name[:40]
    return plot_label(f"density of {what} in year {'0' if ago == '0' else '−' + ago}")
