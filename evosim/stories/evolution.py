"""What evolved in a run."""

from typing import Any

from evosim.scenario import Scenario
from evosim.stories.words import listing
from evosim.text import printable


def evolution_story(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    """A line or two for each type that evolves and ever had fish."""
    lines = []
    for name, entry in summary.get("evolution", {}).items():
        start, final = entry["start"], entry["final"]
        if final["mean_age"] is None:
            continue
        changes = [
            f"{_measure(key)} went from {start[key]:.3g} to {final[key]:.3g}"
            for key in final
            if key != "heterozygosity" and (key != "mean_age" or len(scenario.types[name].ages) > 1)
        ]
        if changes:
            lines.append(f"In {name}, {listing(changes)}.")
        if entry.get("tangency") is not None:
            lines.append(_tangency(entry))
    return [printable(line) for line in lines]


def _measure(key: str) -> str:
    if key.startswith("mean_return_at_"):
        return f"the mean chance of returning at age {key.rpartition('_')[2]}"
    if key == "allele_frequency":
        return "the late allele's frequency"
    return "the mean age at return" if key == "mean_age" else f"the {key.replace('_', ' ')}"


def _tangency(entry: dict[str, Any]) -> str:
    year = entry["tangency_year"]
    passed = "stayed below it" if year is None else f"was first past it in year {year}"
    return (
        f"The resident strikes back past the heteroclinic tangency, s = {entry['tangency']:.4g}. "
        f"The mean {passed}."
    )
