"""Coexisting attractors, in plain words."""

import shlex
from typing import TypedDict

from evosim.results.result import TheorySummary
from evosim.results.words import listing, plural
from evosim.scenario import Scenario
from evosim.text import printable

_MOST_ATTRACTORS = 20


class AttractorRecord(TypedDict):
    period: int | None
    share: float
    share_error: float
    motion: str
    lyapunov: float
    types: list[str]
    cycle: list[float]
    start: dict[str, float | list[float]]  # as overrides of the scenario


class SliceRecord(TypedDict):
    axes: list[str]
    through: dict[str, float]


class BasinsSummary(TheorySummary):
    types: list[str]
    samples: int
    box: dict[str, float]
    attractors: list[AttractorRecord]
    unsettled: float
    too_many_attractors: bool
    slice: SliceRecord


def attractor_name(attractor: AttractorRecord) -> str:
    return (
        f"period {attractor['period']}" if attractor["motion"] == "cycle" else attractor["motion"]
    )


def basins_story(scenario: Scenario, summary: BasinsSummary) -> list[str]:
    attractors, highest = summary["attractors"], next(iter(summary["box"].values()))
    lines = [
        f"{scenario.title or 'A scenario'}: {plural(len(attractors), 'attractor')} of "
        f"{listing(summary['types'])}",
        f"From {plural(summary['samples'], 'random start')}, with each cohort's density from 0 to "
        f"{highest:.3g}. Shifts in time count as one attractor.",
    ]
    for number, attractor in enumerate(attractors[:_MOST_ATTRACTORS], 1):
        who = f" of {listing(attractor['types'])}" if len(summary["types"]) > 1 else ""
        share = f"{attractor['share']:.1%} ± {attractor['share_error']:.1%} of the starts"
        lines += [
            f"  {number}. {attractor_name(attractor)}{who if attractor['types'] else ''}: "
            f"{share if attractor['share'] else 'met only in the slice'}",
            f"     {' '.join(_setting(*each) for each in attractor['start'].items())}",
        ]
    if len(attractors) > _MOST_ATTRACTORS:
        lines.append(f"  and {len(attractors) - _MOST_ATTRACTORS} more, in summary.json")
    if summary["unsettled"]:
        cause = (
            "They lead to further attractors, or a continuum of them, than can be listed"
            if summary["too_many_attractors"]
            else "A transient had not ended, a period is past the limit, or the map had no answer"
        )
        lines.append(f"Unclear: {summary['unsettled']:.1%} of the starts. {cause}.")
    if len(summary["types"]) < len(scenario.types):
        lines.append("The invaders are left out. --invaders puts them in.")
    return [printable(line) for line in lines + summary["notes"]]


def _setting(key: str, value: float | list[float]) -> str:
    listed = isinstance(value, list)
    text = ",".join(f"{each:.6g}" for each in (value if isinstance(value, list) else [value]))
    return "--set " + shlex.quote(f"{key}=[{text}]" if listed else f"{key}={text}")
