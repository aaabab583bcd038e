"""What evolved in a run."""

from evosim.adaptive_dynamics.story import KINDS, WITH_SEX
from evosim.results.words import listing
from evosim.runs.summary import Evolution, RunSummary
from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType
from evosim.text import printable


def evolution_story(scenario: Scenario, summary: RunSummary) -> list[str]:
    """A line or two for each type that evolves and ever had fish."""
    lines = []
    for name, entry in summary.get("evolution", {}).items():
        start, final = entry["start"], entry["final"]
        if final["mean_age"] is None:
            continue
        fish = scenario.types[name]
        age_tells = len(fish.ages) > 1 and (
            fish.sexual or fish.maturity is not None or not fish.heritable
        )
        changes = [
            f"{_measure(key)} {_change(start[key], final[key])}"
            for key in final
            if key != "heterozygosity" and (key != "mean_age" or age_tells)
        ]
        if changes:
            lines.append(f"In {name}, {listing(changes)}.")
        if entry.get("tangency") is not None:
            lines.append(_tangency(entry))
        for trait, means in entry.get("clusters", {}).items():
            places = listing([f"{mean:.3g}" for mean in means])
            lines.append(
                f"They have split into {len(means)} clusters by {_measure(trait)[9:]}, at {places}."
            )
        if lead := entry.get("map_lead_years") or _earlier_shift(fish, summary):
            lines.append(
                f"The map evolves {lead:,} years or more ahead of the fish. With endless fish it "
                "holds every mutant at once, while real fish must wait for each."
            )
        if goal := entry.get("predicted"):
            lines.append(
                f"In theory, small steps take it to {goal['value']:.4g}, {KINDS[goal['kind']]}."
            )
            lines += [WITH_SEX] * (fish.sexual and goal["kind"] == "branching")
    return [printable(line) for line in lines]


def _earlier_shift(fish: FishType, summary: RunSummary) -> int:
    """A trait can split and leave its mean alone. The cycle's first shift then shows the lead."""
    resident = summary["resident"]
    if fish.sexual or not fish.heritable or not resident["mean_field"]:
        return 0
    of_fish, of_map = (
        min(each["phase_shift_years"], default=summary["years"])
        for each in (resident, resident["mean_field"])
    )
    return int(of_fish - of_map) if of_fish - of_map >= 100 else 0


def _change(start: float, final: float) -> str:
    first, last = f"{start:.3g}", f"{final:.3g}"
    return f"ended where it began, at {last}" if first == last else f"went from {first} to {last}"


def _measure(key: str) -> str:
    if key.removeprefix("mean_").startswith("return_at_"):
        return f"the mean chance of returning at age {key.rpartition('_')[2]}"
    if key == "allele_frequency":
        return "the late allele's frequency"
    return (
        "the mean age at return" if key == "mean_age" else f"the mean {key.removeprefix('mean_')}"
    )


def _tangency(entry: Evolution) -> str:
    year = entry["tangency_year"]
    passed = "stayed below it" if year is None else f"was first past it in year {year}"
    return (
        f"The resident strikes back past the heteroclinic tangency, s = {entry['tangency']:.4g}. "
        f"The mean {passed}."
    )
