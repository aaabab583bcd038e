"""The bifurcations along a key, in plain words."""

from typing import Any, TypedDict

from evosim.bifurcations.branches import MOST_UNKNOWNS
from evosim.results.result import TheorySummary
from evosim.results.words import listing, plural
from evosim.scenario import Scenario
from evosim.text import printable

_MOST_POINTS = 40


class Unclear(TypedDict):
    unsettled: list[float]
    no_convergence: list[float]
    periods_not_followed: list[int]
    too_many_branches: bool


class Tangency(TypedDict):
    value: float
    invader: str


class BifurcationsSummary(TheorySummary):
    key: str
    range: list[float]
    longest_period: int
    branches: int
    points: list[dict[str, Any]]  # the rows of that table
    tangencies: list[Tangency]
    unclear: Unclear


def bifurcation_story(scenario: Scenario, summary: BifurcationsSummary) -> list[str]:
    key, (low, high), points = summary["key"], summary["range"], summary["points"]
    events = [(point["value"], point["kind"], _meaning(point)) for point in points]
    events += [
        (
            each["value"],
            "heteroclinic",
            f"{each['invader']} coexists on one side; on the other, the resident strikes back",
        )
        for each in summary["tangencies"]
    ]
    lines = [
        f"{scenario.title or 'A scenario'}: {key} from {low:g} to {high:g}",
        f"Followed {plural(summary['branches'], 'cycle')}, stable or not, "
        f"and found {plural(len(points), 'bifurcation')}.",
        *(f"  {v:<12.9g}  {kind:<14}  {words}" for v, kind, words in sorted(events)[:_MOST_POINTS]),
    ]
    if len(events) > _MOST_POINTS:
        lines.append(f"  and {len(events) - _MOST_POINTS} more, in points.csv")
    return [printable(line) for line in lines + summary["notes"]]


def _meaning(point: dict[str, Any]) -> str:
    period = point["period"]
    cycle = "fixed point" if period == 1 else f"{period}-cycle"
    unstable = "" if point["changes_stability"] else "unstable "
    subject = f"the {unstable}{cycle} of {point['types']}"
    if point["invader"] is not None:
        place = "an empty nursery" if point["types"] == "none" else subject
        return f"the threshold for {point['invader']} to invade {place}"
    if point["kind"] == "flip":
        return f"{subject} meets a cycle of {2 * period} years"
    if point["kind"] == "fold":
        pair = (
            "a stable and an unstable" if point["changes_stability"] else "one unstable and another"
        )
        return f"{pair} {cycle} of {point['types']} meet and end"
    if point["kind"] == "neimark-sacker":
        return f"{subject} meets an oscillation of {point['rotation']:.5g} years"
    return f"{subject} crosses another branch"


def unclear_notes(summary: BifurcationsSummary) -> list[str]:
    key, unclear, notes = summary["key"], summary["unclear"], []

    def at(values: list[float]) -> str:
        return f"{key} = {listing([f'{value:.6g}' for value in values], 4)}"

    if unclear["unsettled"]:
        notes.append(
            f"Unclear: at {at(unclear['unsettled'])} the orbit had not settled, or the nursery had "
            "no answer, so the diagram may show a transient or nothing there."
        )
    if unclear["no_convergence"]:
        notes.append(
            f"Unclear: a cycle could not be followed at {at(unclear['no_convergence'])}, "
            "so bifurcations there or beyond may be missing."
        )
    if unclear["periods_not_followed"]:
        notes.append(
            f"Cycles of {listing(unclear['periods_not_followed'], 4)} years were met, and are past "
            f"the limit, so were not followed: --longest-period is {summary['longest_period']}, "
            f"and a period times the cohorts of all types can be at most {MOST_UNKNOWNS}."
        )
    if unclear["too_many_branches"]:
        notes.append("There are more cycles than can be followed. Narrow the range to see others.")
    return notes
