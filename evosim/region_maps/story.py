"""A map of outcomes, in plain words."""

from collections.abc import Sequence
from typing import TypedDict

from evosim.results.result import TheorySummary
from evosim.results.words import plural
from evosim.scenario import Scenario
from evosim.text import printable

MEANINGS = {
    "no invasion": "it shrinks when rare",
    "neutral": "it neither grows nor shrinks when rare",
    "steady coexistence": "both stay, with the same densities in each generation",
    "fluctuating coexistence": "both stay, and their densities keep changing",
    "struck back": "it rises, moves the resident to another phase or attractor, and dies out",
    "replaced": "it stays, and the resident dies out",
    "collapsed": "both die out",
    "no resident": "the resident dies out on its own",
    "quasiperiodic": "it oscillates without ever quite repeating",
    "unclear": "a transient had not ended, an exponent is too near 0, or the map had no answer",
    "not allowed": "the scenario refuses these values",
}
_MOST_OUTCOMES = 14


class AxisRecord(TypedDict):
    key: str
    range: Sequence[float]
    values: int


class RegionsSummary(TheorySummary):
    x: AxisRecord
    y: AxisRecord
    invader: str | None
    phase: str | None
    pairwise: bool
    outcomes: dict[str, int]
    boundary_points: int


def regions_story(scenario: Scenario, summary: RegionsSummary) -> list[str]:
    x, y = (
        "{} from {:g} to {:g}".format(axis["key"], *axis["range"])
        for axis in (summary["x"], summary["y"])
    )
    lines = [f"{scenario.title or 'A scenario'}: {x}, and {y}", _question(summary)]
    outcomes = list(summary["outcomes"].items())
    total = sum(summary["outcomes"].values())
    shown = [each for k, each in enumerate(outcomes) if k < _MOST_OUTCOMES or each[0] == "unclear"]
    for name, cells in shown:
        meaning = f": {MEANINGS[name]}" if name in MEANINGS else ""
        lines.append(f"  {cells / total:7.2%}  {name}{meaning}")
    if len(outcomes) > len(shown):
        lines.append(f"  and {plural(len(outcomes) - len(shown), 'rarer period')}")
    lines.append(
        f"That is {summary['x']['values']} by {summary['y']['values']} cells, with "
        f"{plural(summary['boundary_points'], 'point')} on their boundaries."
    )
    return [printable(line) for line in lines + summary["notes"]]


def _question(summary: RegionsSummary) -> str:
    if summary["invader"] is None:
        return "There is no invader, so this is what the resident does on its own:"
    year = f"a {summary['phase']} year" if summary["phase"] else "the year that suits it best"
    plot = "A pairwise invasibility plot. " if summary["pairwise"] else ""
    return f"{plot}What becomes of a rare {summary['invader']}, released in {year}:"
