"""Where a trait will go, in words."""

from typing import TypedDict

from evosim.adaptive_dynamics.singular import Course
from evosim.results.result import TheorySummary
from evosim.results.words import key_words, listing
from evosim.text import printable

KINDS = {
    "stable": "a stable point: evolution leads there, and no nearby mutant can invade",
    "branching": (
        "a branching point: evolution leads there, and then mutants on both sides invade, "
        "so clones split in two"
    ),
    "repeller": "a repeller: evolution leads away from it, to either side",
    "garden-of-eden": (
        "a garden of Eden: no nearby mutant could invade it, but evolution leads away from it"
    ),
    "end": "the end of its range",
    "suicide": "where the resident dies out: evolutionary suicide",
    "jump": "where the resident leaps to another attractor, and selection turns round",
    "neutral": "a stretch in which it is neutral",
}
WITH_SEX = (
    "With sex, branching is not expected: random mating blends the two sides in every generation, "
    "so the trait stays in one cluster."
)


class Ending(TypedDict):
    kind: str
    value: float


class AdaptationSummary(TheorySummary, Course):
    key: str
    range: list[float]
    type: str
    is_neutral: bool
    start: float | None
    leads_to: Ending | None
    sexual: bool
    noisy: bool
    several_attractors: list[float] | None
    depends_on_phase: float
    outcomes: dict[str, float]


def adaptation_story(summary: AdaptationSummary) -> list[str]:
    low, high = summary["range"]
    title, trait = summary["title"] or "A scenario", key_words(summary["key"])
    lines = [f"{title} (the evolution of {trait}, from {low:g} to {high:g})"]
    if summary["is_neutral"]:
        return [
            printable(line)
            for line in [
                *lines,
                "The trait is neutral: no value grows or shrinks beside any other.",
                *summary["notes"],
            ]
        ]
    if span := summary["several_attractors"]:
        lines.append(
            f"Caution: at some values from {span[0]:.4g} to {span[1]:.4g} the resident has several "
            "attractors. "
            "The points below are for the one that the scenario's start leads to, and the figure "
            "shows the others."
        )
    if goal := summary["leads_to"]:
        lines.append(
            f"From {summary['start']:.4g}, small mutations take it to {goal['value']:.4g}."
        )
    for point in summary["singular"]:
        motion = {None: "never repeats", 1: "is steady"}.get(
            point["period"], f"cycles every {point['period']} years"
        )
        digits = 3 if summary["noisy"] else 6
        lines.append(
            f"{point['value']:.{digits}g} is {KINDS[point['kind']]}. The curvature is "
            f"{point['curvature']:+.3g}, and the resident {motion}."
        )
    lines += ["There is no singular point."] * (not summary["singular"])
    lines += [f"{jump['value']:.4g} is {KINDS['jump']}." for jump in summary["jumps"]]
    lines += [f"Evolution runs into {value:g}, {KINDS['end']}." for value in summary["ends"]]
    lines += [
        f"Evolution leads to {value:.4g}, {KINDS['suicide']}." for value in summary["suicide"]
    ]
    lines += [
        f"From {a:.4g} to {b:.4g} the trait is neutral, and only drifts."
        for a, b in summary["neutral"]
    ]
    lines += [f"From {a:.4g} to {b:.4g} the resident cannot live." for a, b in summary["extinct"]]
    if summary["sexual"] and any(point["kind"] == "branching" for point in summary["singular"]):
        lines.append(WITH_SEX)
    if summary["depends_on_phase"]:
        lines.append(
            "Some mutants invade only in some years of the resident's cycle, or on some of its "
            "attractors."
        )
    return [printable(line) for line in [*lines, *_after_invasions(summary), *summary["notes"]]]


def _after_invasions(summary: AdaptationSummary) -> list[str]:
    shares = summary["outcomes"]
    ends = {
        "replaces the resident": shares.get("replaced", 0),
        "lives beside it": shares.get("steady coexistence", 0)
        + shares.get("fluctuating coexistence", 0),
        "is driven out again as the resident strikes back": shares.get("struck back", 0),
        "dies out with it": shares.get("collapsed", 0),
        "has no clear end": shares.get("unclear", 0),
    }
    if not (total := sum(ends.values())):
        return []
    found = listing([f"{words} in {share / total:.1%}" for words, share in ends.items() if share])
    return [
        f"Of the pairs in which a mutant invades the map{' without noise' * summary['noisy']}, it "
        f"{found}."
    ]
