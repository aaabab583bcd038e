"""The resident's cycle, and each invader's prospects in each of its years."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from evosim.predictions.story import PredictionSummary
from evosim.results import style
from evosim.results.style import Look
from evosim.scenario import Scenario


@style.styled
def draw_prediction(
    scenario: Scenario, summary: PredictionSummary, invasion: pd.DataFrame
) -> Figure:
    figure = style.new_figure(scenario.title, 3.0)
    resident, exponents, chances = figure.subplots(1, 3, sharex=True)
    cycle, colours = summary["resident"]["cycle"], style.type_colours(scenario)
    resident.plot(cycle, "o-", color=style.BLUE, clip_on=False)
    resident.set(title=f"The resident: {summary['resident']['motion']}", ylabel="density", ylim=0)
    entries = []
    for (name, noise), rows in invasion.groupby(["type", "noise"], sort=False):
        look: Look = {"color": colours[name], "marker": "s" if noise else "o", "linestyle": ""}
        look["markerfacecolor"] = "none" if noise else colours[name]
        exponents.errorbar(rows["point"], rows["exponent"], rows["error"], **look)
        (dots,) = chances.plot(rows["point"], rows["establishment"], clip_on=False, **look)
        entries.append((dots, f"{name}, with noise" if noise else name))
    exponents.axhline(0, color=style.GREY, linewidth=0.8)
    exponents.set(title="A rare invader", ylabel="exponent per year")
    chances.set(title="One juvenile", ylabel="chance to establish", ylim=(0, 1))
    chances.set_xlim(-0.5, max([len(cycle) - 1, 0, *invasion["point"]]) + 0.5)
    chances.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    exponents.set_xlabel("year of birth, from the resident's highest")
    if entries:
        style.legend(figure, entries, loc="outside lower center", ncols=4)
    return figure
