"""What the page says of the years so far."""

from typing import NamedTuple

import pandas as pd

from evosim.dashboard.session import Frame
from evosim.outcomes.verdict import VerdictRecord
from evosim.results.style import GREY, OUTCOME_COLOURS
from evosim.results.words import OUTCOME_WORDS, fish_count, plural
from evosim.runs.evolution_story import evolution_story
from evosim.runs.lake_story import lake_story

_MOST_HEADLINES = 4
_FINAL_LINES = ("Outcome for ", "The map says ")
_KIND_WORDS = {
    "good": "a good year, at the top of the resident's cycle",
    "bad": "a bad year, at the bottom of the resident's cycle",
    "middling": "a middling year, between the resident's best and worst",
    None: "neither good nor bad, as the resident was on no cycle",
}
WORKING = "Working… Code that is used for the first time is compiled, which can take a minute."
IGNORED_PHASES = (
    "The resident does not cycle at these values, so the scenario's releases do not wait for a "
    "good or bad year."
)
HELP = (
    "Press Play to watch the years go by. The resident is the stock that is there at first, and "
    "an invader is a type that comes later.",
    "Dots are fish. Lines are the map: what endless fish would do, with no chance.",
    "A density is the eggs that one year's young will lay, over the nursery's capacity.",
    "In a cycle, a good year has many surviving young, and a bad year few.",
    "A slider changes the run from year 0. A change in mid-run leaves the past as it was.",
)


class Headline(NamedTuple):
    text: str
    detail: str
    colour: str


def headlines(frame: Frame) -> list[Headline]:
    """The verdict on each invader. With none, the main line of the story."""
    invaders = list(frame.run.summary["invaders"].items())[:_MOST_HEADLINES]
    if invaders:
        return [_verdict(frame, name, verdict) for name, verdict in invaders]
    if not _last_generation(frame)["count"].any():
        return [Headline(_sentence(OUTCOME_WORDS["collapsed"]), "", OUTCOME_COLOURS["collapsed"])]
    summary = frame.run.summary
    lines = evolution_story(frame.scenario, summary) or lake_story(summary) or story(frame)
    return [Headline("", line, GREY) for line in lines[:1]]


def story(frame: Frame) -> list[str]:
    """As `evosim run` tells it, but with no heading, and no outcome before the last year."""
    lines = frame.run.story().splitlines()[1:]
    return [line for line in lines if frame.finished or not line.startswith(_FINAL_LINES)]


def numbers(frame: Frame) -> str:
    rows = frame.run.trajectory.tail(len(frame.scenario.types))[:_MOST_HEADLINES]
    each = (
        f"{fish_count(count)} {name} (density {density:.3g})"
        for name, count, density in rows[["type", "count", "density"]].to_numpy()
    )
    return f"Juveniles this year: {', '.join(each)}."


def releases(frame: Frame) -> list[str]:
    """The releases made in the page, newest first."""
    lines = []
    for each in reversed(frame.setup.releases):
        if each["year"] <= frame.year:
            amount = (
                plural(int(each["count"]), "juvenile")
                if "count" in each
                else f"a density of {each['density']:g}"
            )
            kind = _KIND_WORDS[frame.kinds[each["year"]]]
            lines.append(f"Year {each['year']} was {kind}. You released {each['type']}: {amount}.")
    return lines


def _verdict(frame: Frame, name: str, verdict: VerdictRecord) -> Headline:
    outcome, ended = verdict["outcome"], verdict["extinction_year"]
    if outcome == "absent" and not frame.finished:
        return Headline("No invader yet.", f"{name} has not come.", GREY)
    if outcome == "persisted" and not frame.finished:
        latest = _last_generation(frame)
        is_rare = latest["density"][latest["type"] == name].max() < frame.scenario.established
        text = "The invader is rare." if is_rare else "The invader is established."
        shifts = verdict["phase_shift_years"]
        detail = f"The resident's cycle shifted in year {shifts[-1]}." if shifts else ""
        return Headline(text, f"{name} is alive so far. {detail}", GREY)
    details = [] if ended is None else [f"{name} died out in year {ended}."]
    if verdict["censored"]:
        details.append(f"{name} is alive in year {frame.year}.")
    if frame.scenario.engine != "mean-field" and (of_map := verdict["mean_field"]):
        same = "the outcome is the same"
        said = same if of_map["outcome"] == outcome else OUTCOME_WORDS[of_map["outcome"]]
        details.append(f"In the map, {said}.")
    return Headline(_sentence(OUTCOME_WORDS[outcome]), " ".join(details), OUTCOME_COLOURS[outcome])


def _last_generation(frame: Frame) -> pd.DataFrame:
    types = frame.scenario.types.values()
    return frame.run.trajectory.tail(len(types) * max(fish.oldest for fish in types))


def _sentence(phrase: str) -> str:
    return f"{phrase[0].upper()}{phrase[1:]}."
