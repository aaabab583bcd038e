"""The story of one run."""

from typing import Any

from evosim.predictions.story import prediction_lines
from evosim.results.words import (
    OUTCOME_WORDS,
    cautions,
    in_years,
    line_name,
    listing,
    plural,
    resident_course,
    unstable_start,
)
from evosim.runs.evolution_story import evolution_story
from evosim.runs.lake_story import lake_story
from evosim.scenario import Scenario
from evosim.text import printable


def run_story(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    lines = [_heading(scenario, summary), *cautions(scenario), *_resident(scenario, summary)]
    lines += [*_losses(scenario, summary), *lake_story(summary)]
    for name, verdict in summary["invaders"].items():
        lines += _invader(name, verdict, summary)
    lines += evolution_story(scenario, summary)
    if predicted := prediction_lines(summary["prediction"]):
        lines += predicted + ["That is for the starting traits."] * ("evolution" in summary)
    return [printable(line) for line in lines]


def _heading(scenario: Scenario, summary: dict[str, Any]) -> str:
    replicate = f", replicate {summary['replicate']}" if summary["replicate"] else ""
    return (
        f"{scenario.title or 'A run'} ({summary['engine']} engine, capacity "
        f"{scenario.nursery.capacity:,}, {plural(summary['years'], 'year')}, "
        f"seed {summary['seed']}{replicate})"
    )


def _resident(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    if not scenario.residents:
        return []
    resident = summary["resident"]
    period, cycle = resident["period"], resident["cycle"]
    if period is None:
        course = "does not settle on a cycle"
    elif max(cycle) == 0:
        course = "dies out"
    elif period == 1:
        course = f"settles at a density of {cycle[0]:.3g}"
    else:
        course = resident_course(period, cycle, 3) or (
            f"cycles every {period} years, from a density of {max(cycle):.3g} in good years to "
            f"{min(cycle):.3g} in bad ones"
        )
    evolves = any(scenario.types[name].evolves for name in scenario.residents)
    alone = "On its own map, with its starting traits" if evolves else "On its own map"
    lines = unstable_start(resident)
    lines += [f"{alone}, the resident ({listing(scenario.residents)}) {course}."]
    explained = {
        year for each in summary["invaders"].values() for year in each["phase_shift_years"]
    }
    others = [year for year in resident["phase_shift_years"] if year not in explained]
    if others and "lake" not in summary:  # a lake's story tells of its dominant line instead
        whose = "With no invader there, its" if scenario.invaders else "Among the fish, its"
        lines.append(f"{whose} cycle shifted {in_years(others)}.")
    return lines


def _losses(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    """The residents, and the brood lines of any type, that are gone by the last year."""
    gone = summary["resident"].get("extinction_years", {})
    lines = [f"{name} died out in year {year}." for name, year in gone.items() if year is not None]
    for name, ends in summary.get("brood_lines", {}).items():
        lost = [each for each in ends if each["extinction_year"] is not None]
        for each in lost if len(lost) < len(ends) else []:
            line = line_name(each["line"], scenario.types[name].brood_lines)
            lines.append(f"The {line} of {name} died out in year {each['extinction_year']}.")
    return lines


def _invader(name: str, verdict: dict[str, Any], summary: dict[str, Any]) -> list[str]:
    lines = []
    if verdict["arrival_year"] is not None:
        lines.append(
            f"{name} came in year {verdict['arrival_year']}, and peaked in year "
            f"{verdict['peak_year']} at a density of {verdict['peak_density']:.3g}."
        )
        if verdict["first_extinction_year"] not in (None, verdict["extinction_year"]):
            lines.append(
                f"It first died out in year {verdict['first_extinction_year']}, and came again."
            )
        if verdict["phase_shifts"]:
            lines.append(f"The resident's cycle shifted {in_years(verdict['phase_shift_years'])}.")
        lines.append(_ending(name, verdict, summary))
    lines.append(f"Outcome for {name}: {verdict['outcome']} ({OUTCOME_WORDS[verdict['outcome']]}).")
    if summary["engine"] != "mean-field":
        lines.append(_map_says(verdict["mean_field"]))
    return lines


def _ending(name: str, verdict: dict[str, Any], summary: dict[str, Any]) -> str:
    if verdict["censored"]:
        return f"It is still alive in year {summary['years']}."
    if summary["engine"] == "mean-field":
        return f"It holds less than one fish from year {verdict['extinction_year']}."
    return f"The last {name} died in year {verdict['extinction_year']}."


def _map_says(verdict: dict[str, Any] | None) -> str:
    if verdict is None:
        return "This scenario has no map to compare with."
    details = []
    if verdict["peak_year"] is not None:
        details.append(f"a peak in year {verdict['peak_year']}")
    if verdict["phase_shifts"]:
        details.append(plural(verdict["phase_shifts"], "phase shift"))
    if verdict["first_extinction_year"] not in (None, verdict["extinction_year"]):
        details.append(f"a recovery from under one fish in year {verdict['first_extinction_year']}")
    if verdict["extinction_year"] is not None:
        details.append(f"less than one fish from year {verdict['extinction_year']}")
    return f"The map says {verdict['outcome']}{', with ' if details else ''}{listing(details)}."
