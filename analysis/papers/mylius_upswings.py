"""Figs. 7 and 8: the two brood lines of the biennial take turns."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import find_peaks

import evosim
from analysis.papers.frame import Check, Part
from evosim.results import style


def heteroclinic_cycle() -> Part:
    scenario = evosim.load("heteroclinic_cycle")
    peaks, troughs = _swings(scenario, 4000)
    good, bad = evosim.predict(scenario).summary["invaders"]["biennial"]["exponents"]
    checks = [
        Check(
            "the two lines take turns",
            "yes",
            _yes((np.diff(peaks) % 2 == 1).all() and len(peaks) > 4),
        ),
        Check("the waits grow", "yes", _yes((np.diff(peaks, 2) > 0).all())),
        Check("the troughs deepen", "yes", _yes((np.diff(troughs) < 0).all())),
        Check("product of multipliers, eq. F.3", 0.6**2, math.exp(2 * (good + bad)), 1e-9),
    ]
    title = "Mylius & Diekmann, Fig. 7: the heteroclinic cycle, c = 10 and s = 0.6"
    return Part(_draw(title, scenario), checks)


def life_history_noise() -> Part:
    scenario = evosim.load("life_history_noise")
    peaks, troughs = _swings(scenario, 4000)
    checks = [
        Check(
            "the two lines take turns",
            "yes",
            _yes((np.diff(peaks) % 2 == 1).all() and len(peaks) > 4),
        ),
        Check("the waits stay under 25 years", "yes", _yes(np.diff([*peaks, 4000]).max() < 25)),
        Check("the troughs stay above 1e-4", "yes", _yes(troughs.min() > math.log(1e-4))),
    ]
    title = "Mylius & Diekmann, Fig. 8: one biennial in twenty returns early"
    return Part(_draw(title, scenario), checks)


def _yes(holds: bool | np.bool_) -> str:
    return "yes" if holds else "no"


def _by_type(trajectory: pd.DataFrame, column: str) -> pd.DataFrame:
    return trajectory.pivot(index="year", columns="type", values=column)


def _swings(scenario: evosim.Scenario, years: int) -> tuple[np.ndarray, np.ndarray]:
    """The years in which the biennial peaks on the map, and its lowest log density between them."""
    result = evosim.run(evosim.load(scenario, {"years": years}), engine="mean-field")
    logs = _by_type(result.trajectory, "log_mean_field")["biennial"].to_numpy()
    by_line = [2 * find_peaks(logs[k::2], height=math.log(0.05))[0] + k for k in range(2)]
    peaks = np.sort(np.concatenate(by_line))
    return peaks, np.minimum.reduceat(logs, peaks)[:-1]


@style.styled
def _draw(title: str, scenario: evosim.Scenario) -> Figure:
    trajectory = evosim.run(scenario).trajectory
    fish, mean = (_by_type(trajectory, column) for column in ("density", "mean_field"))
    figure = style.new_figure(title, 4.4)
    panels = figure.subplot_mosaic("ab;ac", width_ratios=[2, 3])
    entries = []
    for first, colour, name in ((0, style.BLUE, "even"), (1, style.VERMILION, "odd")):
        dots = {"marker": "o", "linestyle": "", "color": colour, "markersize": 2.6, "mew": 0}
        line = {"color": colour, "linewidth": 0.7, "alpha": 0.7}
        for table, look, source in ((mean[first::2], line, "map"), (fish[first::2], dots, "fish")):
            (handle,) = panels["a"].plot(table["annual"], table["biennial"], **look)
            panels["b"].plot(table["annual"], **look)
            panels["c"].plot(table["biennial"], **look)
            entries.append((handle, f"{source}, {name} years"))
    panels["a"].set(title="(a) The phase plane", xlabel="annuals", ylabel="biennials")
    panels["b"].set(title=f"(b) By year, capacity {scenario.nursery.capacity:,}", ylabel="annuals")
    panels["c"].set(xlabel="year", ylabel="biennials")
    style.legend(figure, entries, loc="outside lower center", ncols=4)
    return figure
