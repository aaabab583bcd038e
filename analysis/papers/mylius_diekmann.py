"""Mylius & Diekmann (2001), "The resident strikes back": Figs. 1–8."""

from analysis.papers import mylius_curves as curves
from analysis.papers import mylius_manifolds as manifolds
from analysis.papers import mylius_upswings as upswings
from analysis.papers.frame import Parts


def parts() -> Parts:
    figures = [
        curves.resident_alone,
        curves.stability_borders,
        manifolds.three_invasions,
        manifolds.tangle,
        curves.all_borders,
        manifolds.four_cycle,
        upswings.heteroclinic_cycle,
        upswings.life_history_noise,
    ]
    return {f"mylius-diekmann-{number}": draw for number, draw in enumerate(figures, 1)}
