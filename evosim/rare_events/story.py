"""A rare event's chance, in words."""

from typing import TypedDict

from evosim.results.result import Summary
from evosim.results.words import plural
from evosim.scenario import Scenario
from evosim.scenario.rates import varies_by_year
from evosim.scenario.sweep import column_name, describe
from evosim.text import printable

_MOST_POINTS = 30
_DOUBTS = {
    "time": "the time ran out before it was precise enough. Raise --max-seconds or --workers",
    "unseen": "no path got there. It may be impossible, or too rare even for this method",
    "few paths": "a few paths carry most of its weight, so the true chance may be much higher",
    "repeats disagree": "the repeats disagree, so the true chance may be much higher",
}


class PointEstimate(TypedDict, total=False):
    """Of one sweep point, whose values are further keys."""

    probability: float | None
    interval: list[float] | None
    relative_error: float | None
    reliable: bool
    doubt: str | None
    repeats: int
    mean_years: float | None
    mean_years_interval: list[float] | None
    replicate_years: int


class RareSummary(Summary, PointEstimate):
    title: str
    seed: int | None
    engine: str | None
    type: str | None
    below: float | None
    precision: float
    points: list[PointEstimate]


def event_name(summary: RareSummary) -> str:
    if summary["below"] is not None:
        whose = f" of {summary['type']}" if summary["type"] else ""
        return f"some year has fewer than {summary['below']:,.10g} juveniles{whose}"
    return f"{summary['type']} is gone" if summary["type"] else "all fish are gone"


def rare_story(scenario: Scenario, summary: RareSummary) -> list[str]:
    rows, lines = summary["points"], []
    places = [
        f" at {describe({key: dict(row)[column_name(key)] for key in scenario.sweep})}"
        * bool(scenario.sweep)
        for row in rows
    ]
    for row, place in zip(rows, places, strict=True):
        if row["doubt"]:
            lines.append(f"Do not trust the estimate{place}: {_DOUBTS[row['doubt']]}.")
    until = "the last year" if "years" in scenario.sweep else f"year {scenario.years:,}"
    lines.append(
        f"{scenario.title or 'A scenario'}: the chance that {event_name(summary)} by {until}, with "
        "95% intervals."
    )
    for row, place in list(zip(rows, places, strict=True))[:_MOST_POINTS]:
        lines.append(
            f"{f'At{place[3:]}, it' if place else 'It'} is {_chance(row)}.{_waiting(scenario, row)}"
        )
    if len(rows) > _MOST_POINTS:
        lines.append(f"chances.csv has {plural(len(rows) - _MOST_POINTS, 'more point')}.")
    lines.append(
        f"That took {summary['replicate_years']:.2g} replicate-years of {summary['engine']}, from "
        f"seed {summary['seed']}."
    )
    return [printable(line) for line in lines]


def _chance(row: PointEstimate) -> str:
    if not row["interval"]:
        return "unknown"
    low, high = row["interval"]
    return (
        f"{row['probability']:.3g} [{low:.3g} to {high:.3g}], from {row['repeats']:,} "
        "independent repeats"
    )


def _waiting(scenario: Scenario, row: PointEstimate) -> str:
    if not row["interval"]:
        return ""
    if not (interval := row["mean_years_interval"]) or varies_by_year(scenario):
        return " The yearly risk has not settled, so there is no mean time."
    low, high = interval
    return (
        f" At the settled yearly risk, the mean wait is {row['mean_years']:.3g} years "
        f"[{low:.3g} to {high:.3g}]."
    )
