"""Phrases that every story spells the same way."""

import re
from collections.abc import Mapping, Sequence

from evosim.scenario import Scenario

OUTCOME_WORDS = {
    "failed": "the invasion failed",
    "struck_back": "the resident struck back",
    "lost": "the invader was established and then lost, and the resident kept its course",
    "persisted": "the invader persisted",
    "replaced": "the invader replaced the resident",
    "collapsed": "no fish is left",
    "absent": "the invader never appeared",
}
_FINEST_STEP = 1e-6  # of a trait's value


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listing(items: Sequence[object], most: int = 6) -> str:
    """Such as "1, 2 and 3", or "1, 2, 3 and 9 more"."""
    shown = [str(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)


def in_years(years: Sequence[int]) -> str:
    return f"in year{'' if len(years) == 1 else 's'} {listing(years)}"


def cautions(scenario: Scenario) -> list[str]:
    """What a story says first: settings that make one of its numbers meaningless."""
    lines = []
    for name in scenario.invaders:
        one_fish = scenario.eggs_per_juvenile(name) / scenario.nursery.capacity
        releases = [each for each in scenario.introductions if each.type == name]
        largest = max(
            (each.density or one_fish * (each.count or 0) for each in releases), default=0
        )
        if max(one_fish, largest) >= scenario.established:
            what = "a single fish" if one_fish >= scenario.established else "the release itself"
            lines.append(
                f"Caution: 'established' means nothing for {name}, since {what} has a density of "
                f"{one_fish if one_fish >= scenario.established else largest:.3g}, which reaches "
                f"the threshold of {scenario.established:g}. Raise the key 'established'"
                + (", or nursery.capacity." if one_fish >= scenario.established else ".")
            )
    for name, fish in scenario.types.items():
        for each in fish.heritable:
            if each.trait.rate > 0 and 0 < each.trait.step < _FINEST_STEP * abs(each.start):
                lines.append(
                    f"Caution: the individuals engine keeps 7 digits of a trait, so it loses steps "
                    f"as small as those of {name}'s {each.name}. Use larger steps."
                )
    return lines


def resident_course(period: int, cycle: Sequence[float], digits: int) -> str | None:
    """For a cycle with empty years, which is no swing of one stock but the loss of brood lines."""
    living = [f"{density:.{digits}g}" for density in cycle if density > 0]
    if not 0 < len(living) < len(cycle):
        return None
    return (
        f"has fish in only {len(living)} of every {period} years, at a density of "
        f"{listing(living)}: its other brood lines are empty"
    )


def unstable_start(densities: list[float] | None) -> list[str]:
    if not densities:
        return []
    what = "point" if len(densities) == 1 else "cycle"
    return [
        f"The resident starts exactly on an unstable {what}, at a density of "
        f"{listing([f'{each:.6g}' for each in densities])}. That is no attractor: the least "
        "disturbance leaves it, for what follows."
    ]


def line_name(line: int, lines: int) -> str:
    if lines == 2:
        return f"{'odd' if line else 'even'}-year line"
    return f"line of years {line}, {line + lines}, {line + 2 * lines}, …"


def fish_count(fish: float) -> str:
    """With three digits, written out."""
    return f"{float(f'{fish:.3g}'):,.0f}" if fish >= 100 else f"{fish:.3g}"


def yearly_adults(means: Mapping[str, float]) -> str:
    returns, catch, spawners = (
        fish_count(means[f"mean_{k}"]) for k in ("returns", "catch", "spawners")
    )
    return f"{returns} returned in a mean year: {catch} were caught and {spawners} spawned."


def own_fish(name: str | None) -> list[str]:
    if name is None:
        return []
    return [f"The fish are of your class {name}. The map and the theory know only the scenario."]


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def key_words(key: str) -> str:
    """A dotted key as an axis names it, such as "share of age 1 (biennial)"."""
    forms = {
        r"types\.(.+)\.traits\.(\w+)\.start": r"\2 (\1)",
        r"types\.(.+)\.age\.(\d+)": r"share of age \2 (\1)",
        r"types\.(.+)\.s\.(\d+)": r"fecundity s at age \2 (\1)",
        r"types\.(.+)\.s": r"fecundity s (\1)",
        r"types\.(.+)\.(\w+)": r"\2 (\1)",
        r"(?:parameters|nursery)\.(?:parameters\.)?(\w+)": r"\1",
        r"harvest\.escapement": "escapement goal",
        r"(harvest|environment)\.(\w+)": r"\1 \2",
        r"c": "eggs per spawner, c",
    }
    found = (
        match.expand(words) for form, words in forms.items() if (match := re.fullmatch(form, key))
    )
    return next(found, key)
