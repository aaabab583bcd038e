"""The story of one run."""

from evosim.outcomes.verdict import VerdictRecord
from evosim.predictions.story import prediction_lines
from evosim.results.words import (
    OUTCOME_WORDS,
    cautions,
    fish_count,
    in_years,
    line_name,
    listing,
    own_fish,
    plural,
    resident_course,
    unstable_start,
    yearly_adults,
)
from evosim.runs.evolution_story import evolution_story
from evosim.runs.lake_story import lake_story
from evosim.runs.summary import RunSummary
from evosim.scenario import Scenario
from evosim.scenario.rates import formulas_of, varies_by_year
from evosim.text import printable


def run_story(scenario: Scenario, summary: RunSummary) -> list[str]:
    lines = [
        _heading(scenario, summary),
        *cautions(scenario),
        *own_fish(summary.get("fish")),
        *_outcomes(summary),
        *_resident(scenario, summary),
    ]
    lines += [*_losses(scenario, summary), *_fishery(summary), *lake_story(summary)]
    for name, verdict in summary["invaders"].items():
        lines += _invader(scenario, name, verdict, summary)
    lines += evolution_story(scenario, summary)
    lines += _families(summary)
    if predicted := prediction_lines(summary["prediction"]):
        held = ["the starting traits"] * ("evolution" in summary)
        held += ["the rates of year 0"] * varies_by_year(scenario)
        lines += predicted + [f"That is for {listing(held)}."] * bool(held)
    return [printable(line) for line in lines]


def _heading(scenario: Scenario, summary: RunSummary) -> str:
    replicate = f", replicate {summary['replicate']}" if summary["replicate"] else ""
    return (
        f"{scenario.title or 'A run'} ({summary['engine']} engine, capacity "
        f"{scenario.nursery.capacity:,}, {plural(summary['years'], 'year')}, "
        f"seed {summary['seed']}{replicate})"
    )


def _resident(scenario: Scenario, summary: RunSummary) -> list[str]:
    if not scenario.residents:
        return []
    if (
        any(
            "size" in f.names or (r == "maturity" and "x" in f.names)
            for r, _, f in formulas_of(scenario)
        )
        and summary["prediction"] is None
    ):
        return []  # the attractor is of other rates than the fish have
    resident = summary["resident"]
    period, cycle = resident["period"], resident["cycle"]

    def level(density: float) -> str:
        alone = len(scenario.residents) == 1
        return f"{density:.3g}{_in_fish(scenario, scenario.residents[0], density) * alone}"

    if period is None:
        course = "does not settle on a cycle"
    elif max(cycle) == 0:
        course = "dies out"
    elif period == 1:
        course = f"settles at a density of {level(cycle[0])}"
    else:
        course = resident_course(period, cycle, 3) or (
            f"cycles every {period} years, from a density of {level(max(cycle))} in good "
            f"years to {level(min(cycle))} in bad ones"
        )
    evolves = any(scenario.types[name].evolves for name in scenario.residents)
    held = ["its starting traits"] * evolves + ["the rates of year 0"] * varies_by_year(scenario)
    alone = f"On its own map, with {listing(held)}" if held else "On its own map"
    lines = unstable_start(resident.get("unstable_start"))
    lines += [f"{alone}, the resident ({listing(scenario.residents)}) {course}."]
    explained = {
        year for each in summary["invaders"].values() for year in each["phase_shift_years"]
    }
    others = [year for year in resident["phase_shift_years"] if year not in explained]
    if others and "lake" not in summary:  # a lake's story tells of its dominant line instead
        whose = "With no invader there, its" if scenario.invaders else "Among the fish, its"
        lines.append(f"{whose} cycle shifted {in_years(others)}.")
    return lines


def _fishery(summary: RunSummary) -> list[str]:
    return [
        f"Of {name}, {yearly_adults(means)}"
        for name, means in summary.get("harvest", {}).items()
        if means["mean_returns"]
    ]


def _families(summary: RunSummary) -> list[str]:
    lines = []
    for name, means in summary.get("pedigree", {}).items():
        lines.append(
            f"In a mean year, {name} had {fish_count(means['spawners'])} spawners, whose surviving "
            f"young had a mean of {means['mean_juveniles']:.3g} and a variance of "
            f"{means['variance_juveniles']:.3g}."
        )
        if effective := means["effective_breeders"]:
            lines.append(
                f"The harmonic mean of its effective number of breeders is {fish_count(effective)}."
            )
        shifts = {
            key[10:]: v
            for key, v in means.items()
            if key.startswith("selection_") and v is not None
        }
        if shifts:
            found = listing([f"{shift:+.2g} on {trait}" for trait, shift in shifts.items()])
            lines.append(f"Among its spawners, the mean selection differential is {found}.")
    if trees := summary.get("genealogy"):
        lines.append(
            f"The genealogy has {trees['fish']:,} living fish. At a locus they descend from "
            "at most "
            f"{plural(trees['roots'], 'founding genome')}."
        )
    return lines


def _losses(scenario: Scenario, summary: RunSummary) -> list[str]:
    """The residents, and the brood lines of any type, that are gone by the last year."""
    gone = summary["resident"].get("extinction_years", {})
    lines = [f"{name} died out in year {year}." for name, year in gone.items() if year is not None]
    for name, ends in summary.get("brood_lines", {}).items():
        lost = [each for each in ends if each["extinction_year"] is not None]
        for each in lost if len(lost) < len(ends) else []:
            line = line_name(each["line"], scenario.types[name].brood_lines)
            lines.append(f"The {line} of {name} died out in year {each['extinction_year']}.")
    return lines


def _invader(
    scenario: Scenario, name: str, verdict: VerdictRecord, summary: RunSummary
) -> list[str]:
    lines = []
    if verdict["arrival_year"] is not None:
        lines.append(
            f"{name} came in year {verdict['arrival_year']}, and peaked in year "
            f"{verdict['peak_year']} at a density of {verdict['peak_density']:.3g}"
            f"{_in_fish(scenario, name, verdict['peak_density'])}."
        )
        if verdict["first_extinction_year"] not in (None, verdict["extinction_year"]):
            lines.append(
                f"It first died out in year {verdict['first_extinction_year']}, and came again."
            )
        if verdict["phase_shifts"]:
            lines.append(f"The resident's cycle shifted {in_years(verdict['phase_shift_years'])}.")
        lines.append(_ending(name, verdict, summary))
    if summary["engine"] != "mean-field":
        lines.append(_map_says(verdict["mean_field"], verdict["outcome"]))
    return lines


def _ending(name: str, verdict: VerdictRecord, summary: RunSummary) -> str:
    if verdict["censored"]:
        return f"It is still alive in year {summary['years']}."
    if summary["engine"] == "mean-field":
        return f"It holds less than one fish from year {verdict['extinction_year']}."
    return f"The last {name} died in year {verdict['extinction_year']}."


def _map_says(verdict: VerdictRecord | None, of_fish: str) -> str:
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
    said = (
        "the same" if verdict["outcome"] == of_fish else f"that {OUTCOME_WORDS[verdict['outcome']]}"
    )
    return f"The map says {said}{', with ' if details else ''}{listing(details)}."


def _outcomes(summary: RunSummary) -> list[str]:
    return [
        f"Outcome for {name}: {OUTCOME_WORDS[verdict['outcome']]}."
        for name, verdict in summary["invaders"].items()
    ]


def _in_fish(scenario: Scenario, name: str, density: float) -> str:
    """Empty where fish differ in size or traits, so that a density is no one number of them."""
    has_sizes = scenario.nursery.kind == "lake" or scenario.environment.sigma > 0
    if has_sizes or scenario.types[name].evolves or varies_by_year(scenario):
        return ""
    fish = density * scenario.nursery.capacity / scenario.eggs_per_juvenile(name)
    return f" ({fish_count(fish)} juveniles)"
