"""Mylius & Diekmann (2001), "The resident strikes back": Figs. 1–8."""

from analysis.papers.frame import Parts


def parts() -> Parts:
    return {}
