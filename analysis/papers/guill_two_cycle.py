"""Figs. 3 and 4 of Guill et al.: the way to the two-year cycle, and the size of its basin."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from scipy.optimize import brentq

import evosim
from analysis.papers.frame import Check, Part
from analysis.papers.guill_lake import (
    GAMMA,
    NEWEST,
    cycle_near,
    eigenvalues,
    fry_biomass,
    lake_map,
    state_of,
)
from evosim.model.year_map import YearMap, orbit
from evosim.results import style

PAPERS_DELTA_C = 5.356111
_DIGIT = "the paper's, from a fitted line, is 1e-6 low"
_SETTLING = 400  # years, in which all but the slowest oscillation dies away
_STRETCH = 1000  # years: a few of that oscillation's beats


def two_cycle(delta: float) -> tuple[YearMap, np.ndarray]:
    """The map, and the states of its two-year cycle, from the high year."""
    rule = lake_map(delta)
    return rule, cycle_near(rule, state_of([1.15, 0.45, 1.15, 0.45, 1.15], 4.7), 2)


def decay_by_eigenvalue(delta: float) -> float:
    """Per year."""
    return float(-np.log(np.abs(eigenvalues(*two_cycle(delta))).max()) / 2)


def critical_delta() -> float:
    return float(brentq(decay_by_eigenvalue, 5.3, 5.45, xtol=1e-10))


def decay_by_orbit(delta: float) -> float:
    """Per year, from the ringing after a small kick, as the paper measures it.

    Taken every other year, a damped oscillation obeys x[n+2] = a·x[n+1] − |μ|²·x[n].
    """
    rule, cycle = two_cycle(delta)
    # The difference of two opposite kicks has no terms of second order.
    up, down = (orbit(rule, _kicked(cycle[0], kick), 6 * _STRETCH) for kick in (1e-5, -1e-5))
    x = (fry_biomass(up) - fry_biomass(down))[2 * _STRETCH :: 2]
    (_, squared_modulus), *_ = np.linalg.lstsq(np.column_stack([x[1:-1], -x[:-2]]), x[2:])
    return float(-np.log(squared_modulus) / 4)


def _kicked(state: np.ndarray, biomass: float) -> np.ndarray:
    moved = state.copy()
    moved[NEWEST] = np.log(GAMMA * (fry_biomass(state) + biomass))
    return moved


def transient() -> Part:
    run = evosim.run("sockeye_transient")
    every_other = run.tables["lake"].iloc[::2]
    deltas = np.linspace(5.3562, 5.3580, 7)
    rates = np.array([decay_by_orbit(delta) for delta in deltas])
    # A parabola, since the rate is slightly curved in δ.
    fitted = np.polynomial.Polynomial.fit(deltas, rates, 2)
    root = float(brentq(fitted, 5.35, 5.36, xtol=1e-10))
    figure = _draw_transient(every_other, deltas, rates)
    checks = [
        Check("period at the end of the transient", 2, run.summary["resident"]["period"]),
        Check("δc, from the decay of orbits", PAPERS_DELTA_C, root, 2e-6, _DIGIT),
        Check("δc, from eigenvalues", PAPERS_DELTA_C, critical_delta(), 2e-6, _DIGIT),
    ]
    return Part(figure, checks)


@style.styled
def _draw_transient(every_other: pd.DataFrame, deltas: np.ndarray, rates: np.ndarray) -> Figure:
    figure = style.new_figure("Guill et al., Fig. 3: a long transient at δ = 5.45", height=4.8)
    panels = figure.subplot_mosaic("aa;bc")
    for name, shown in (("a", every_other), ("b", every_other.iloc[50:71])):
        panels[name].plot(shown["year"], shown["mean_field_biomass"], lw=0.4, label="map")
        size = 1.5 if name == "a" else 4
        panels[name].plot(shown["year"], shown["biomass"], ".", c=style.INK, ms=size, label="fish")
        panels[name].set(xlabel="Year", ylabel="Fry biomass in the fall")
    panels["a"].set_title("(a) Every second year")
    panels["a"].legend(markerscale=3)
    panels["b"].set_title("(b) Close up")
    _draw_decay(panels["c"], deltas, rates)
    return figure


def _draw_decay(axes: Axes, deltas: np.ndarray, rates: np.ndarray) -> None:
    ends = np.linspace(5.356, deltas[-1], 5)
    axes.plot(ends, [1e5 * decay_by_eigenvalue(delta) for delta in ends], "--", label="eigenvalue")
    axes.plot(deltas, 1e5 * rates, "o", color=style.INK, markersize=4, label="orbits")
    axes.axhline(0, color=style.GREY, linewidth=0.6)
    axes.set_title("(c) The decay stops at δc")
    axes.set(xlabel="δ", ylabel="Decay per 10⁵ years", xticks=[5.356, 5.357, 5.358])
    axes.legend()


def returns(rule: YearMap, cycle: np.ndarray, kick: float) -> bool:
    """Whether the orbit comes back. Near the edge it lingers, and then clearly shrinks or grows."""
    state, first = orbit(rule, _kicked(cycle[0], kick), _SETTLING + 1)[-1], None
    while True:
        years = orbit(rule, state, _STRETCH + 1)
        state, amplitude = years[-1], np.abs(fry_biomass(years[::2]) - fry_biomass(cycle[0])).max()
        first = first or amplitude
        if not amplitude < min(1.2 * first, 0.4):
            return False
        if amplitude < 0.8 * first:
            return True


def basin_width(delta: float) -> float:
    """Along the high year's fry biomass, from one edge to the other, to about 0.1%."""
    rule, cycle = two_cycle(delta)
    width = 0.0
    for side in (1, -1):
        inside, outside = 1e-3, 1.0
        while outside / inside > 1.002:
            kick = np.sqrt(inside * outside)
            inside, outside = (
                (kick, outside) if returns(rule, cycle, side * kick) else (inside, kick)
            )
        width += np.sqrt(inside * outside)
    return float(width)


def basin() -> Part:
    distances, critical = np.geomspace(2e-4, 1e-2, 6), critical_delta()
    widths = np.array([basin_width(critical + distance) for distance in distances])
    exponent = np.polyfit(np.log(distances), np.log(widths), 1)[0]
    figure = _draw_basin(distances, widths, exponent)
    return Part(figure, [Check("exponent of the basin's width", 0.5, float(exponent), 0.05)])


@style.styled
def _draw_basin(distances: np.ndarray, widths: np.ndarray, exponent: float) -> Figure:
    figure = style.new_figure("Guill et al., Fig. 4: the two-year cycle's basin", 3.4, 5.0)
    axes = figure.subplots()
    root_law = widths[0] * np.sqrt(distances / distances[0])
    axes.loglog(distances, root_law, "--", label="exponent ½")
    axes.loglog(distances, widths, "o", color=style.INK, label=f"measured: {exponent:.3f}")
    axes.set(xlabel="δ − δc", ylabel="Width along one year's fry biomass")
    axes.set_yticks([0.02, 0.05, 0.1, 0.2], ["0.02", "0.05", "0.1", "0.2"])
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend()
    return figure
