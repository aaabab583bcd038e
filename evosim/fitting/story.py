"""The fit of one stock, in words."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from evosim.brood_tables.broods import reasons_by_year
from evosim.results.words import listing, plural

Summary = dict[str, Any]

FEMALES = (
    "The spawners are effective females, so c counts recruits of both sexes for each female, about "
    "twice the number for each spawner."
)
_FEW_BROODS, _LOW_C = 20, 1.5
_SAME_PERIOD = 0.15
_NO_SCENARIO = {
    "recruits": "A fit needs recruits, and this table has spawners alone. If a column holds "
    "the offspring of each row's spawners, name it with --recruits. If it holds the run of the "
    "row's own year, add --by return.",
    "slope": "The slope has the wrong sign: recruits per spawner do not fall as spawners rise. So "
    "no capacity can be estimated, and no scenario is written.",
    "unit": "These numbers are too small to be fish, so no scenario is written. A scenario needs "
    "--unit thousands or --unit millions (or --unit fish, if they are).",
    "capacity": "The stock is too large or too small to be simulated, so no scenario is written. "
    "Is --unit right?",
}
_AGE_SOURCES = {
    "given": "The age at return is {age}, as given.",
    "matched": "The table has no ages. Its recruits best match the spawners of {years} later, so "
    "the age at return is taken as {age}; --age changes it.",
    "assumed": "The table has no ages, and its numbers do not show one. The age at return is "
    "ASSUMED to be {age}: give the right one with --age.",
}


def fit_story(summary: Summary, broods: pd.DataFrame) -> list[str]:
    first, last = summary["years"]
    what = "spawners alone"
    if summary["model"]:
        what = f"a {summary['model'].title()} fit to {plural(summary['n'], 'brood')}"
    reading = [f"{summary['stock']}: {what}, {first}–{last}.", columns_used(summary["used"])]
    paragraphs = [[*reading, *left_out(summary), *summary["notes"]]]
    if summary["used"].get("by") == "return":
        paragraphs.append(_built_broods(broods))
    if summary["model"]:
        paragraphs += [_estimates(summary), [*_cautions(summary), _ages(summary)]]
    paragraphs += [[*_observed(summary["observed"]), *_cycling(summary)], [_ending(summary)]]
    return [line for paragraph in paragraphs for line in ["", *paragraph]][1:]


def columns_used(columns: Summary) -> str:
    parts = [f"{role} '{columns[role]}'" for role in ("year", "stock", "spawners") if columns[role]]
    if recruits := columns["recruits"]:
        role = "run " if columns.get("by") == "return" else "recruits "
        parts.append(role + " + ".join(f"'{name}'" for name in recruits))
    ages = [f"'{name}'" for name in columns["ages"]]
    if ages and list(columns["ages"]) != recruits:
        parts.append(f"ages {listing(ages, 30)}")
    notation = f", in {columns['notation']} notation" if ages else ""
    return f"Columns: {'; '.join(parts)}{notation}."


def left_out(summary: Summary) -> list[str]:
    entries = [(entry["year"], entry["reason"]) for entry in summary["left_out"]]
    return [f"Left out: {reasons_by_year(entries)}."] if entries else []


def _built_broods(broods: pd.DataFrame) -> list[str]:
    shown = broods.dropna(subset="recruits").filter(regex="^(year|spawners|age_|recruits)")
    form = "{:,.0f}" if shown["recruits"].median() > 1000 else "{:,.4g}"
    table = shown.to_string(index=False, max_rows=8, float_format=form.format)
    return [
        "The table is by return year, so broods were built from it: a brood's recruits of each age "
        "are that age's share of the run so many years later. fitted.csv has them all.",
        *table.splitlines(),
    ]


def _estimates(summary: Summary) -> list[str]:
    intervals, larkin = summary["intervals"], summary["model"] == "larkin"
    slopes = [("b", summary["b"], intervals["b"])]
    if larkin:
        slopes = [(f"b{k}", b, intervals["b"][k]) for k, b in enumerate(summary["b"])]
    names = ("sigma", "autocorrelation", "c", "capacity")
    rows = [("alpha", summary["alpha"], intervals["alpha"]), *slopes]
    rows += [(name, summary[name], intervals[name]) for name in names if summary[name] is not None]
    crowding = "b0·S(t) − b1·S(t−1) − b2·S(t−2) − b3·S(t−3)" if larkin else "b·S"
    return [
        f"ln(R/S) = alpha − {crowding} + noise, in {summary['unit'] or 'the unit of the table'}",
        f"  {'':<15}  {'estimate':>10}  95% interval",
        *(
            f"  {name:<15}  {value:>10.4g}  {_interval(ends)}".rstrip()
            for name, value, ends in rows
        ),
    ]


def _interval(ends: list[float | None] | None) -> str:
    return " to ".join("no limit" if end is None else f"{end:.4g}" for end in ends or [])


def _cautions(summary: Summary) -> Iterator[str]:
    if aicc := summary["aicc"]:
        best = min(("ricker", "larkin"), key=aicc.__getitem__)
        verdict = f"{best.title()}'s model is better"
        if abs(aicc["ricker"] - aicc["larkin"]) < 2:
            verdict = "The data do not tell them apart"
        elif best != summary["model"]:
            verdict += f": try --model {best}"
        yield (
            f"AICc on the {aicc['n']} broods that both can use: Ricker {aicc['ricker']:.1f}, "
            f"Larkin {aicc['larkin']:.1f}. {verdict}."
        )
    else:
        yield "These broods do not allow Ricker's and Larkin's models to be compared."
    if summary["n"] < _FEW_BROODS or summary["c"] < _LOW_C:
        yield "With few broods or a low c, this regression tends to overstate alpha and b."
    if (ends := summary["intervals"]["autocorrelation"]) and ends[0] > 0:
        yield "The residuals are autocorrelated, so the intervals above are likely too narrow."
    if (ends := summary["intervals"]["capacity"]) and ends[1] is None:
        yield "The slope may be 0, so the data set no upper limit to the capacity."
    if refit := summary["refit"]:
        slopes = ", ".join(f"{b:.4g}" for b in refit["b"])
        yield (
            "A negative b would let an egg's chance of surviving exceed 1. So the scenario, and "
            f"all that is said of the map, use the best fit with no b below 0: alpha = "
            f"{refit['alpha']:.4g}, b = {slopes}, sigma = {refit['sigma']:.4g}."
        )


def _ages(summary: Summary) -> str:
    if summary["ages_from"] == "columns":
        shares = [f"{_percent(share)} at age {age}" for age, share in summary["ages"].items()]
        return f"Ages at return: {listing(shares, 20)}."
    age = int(next(iter(summary["ages"])))
    return _AGE_SOURCES[summary["ages_from"]].format(age=age, years=plural(age, "year"))


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _observed(observed: Summary) -> Iterator[str]:
    if observed["period"] is None:
        yield "The spawners are too few or too even to show a period."
    elif observed["marked"]:
        steady = observed["steady_period"]
        yield (
            f"The observed spawners swing with a period of {observed['period']:.1f} years, which "
            f"explains {observed['explained']:.0%} of the variance of their logarithms."
            + (f" They hold a steady {steady}-year cycle." if steady else "")
        )
    else:
        yield (
            f"The observed spawners have no clear period: the strongest, {observed['period']:.1f} "
            f"years, explains {observed['explained']:.0%} of the variance of their logarithms."
        )
    if len(lines := observed["lines"]) > 1:
        shares = [f"{line['first_year']} {_percent(line['share'])}" for line in lines]
        changes = observed["line_changes"]
        yield (
            f"Dominance of the {len(lines)} brood lines, by first year and mean share of a "
            f"generation: {', '.join(shares)}."
            + (f" The dominant line changed {plural(changes, 'time')}." if changes else "")
        )


def _cycling(summary: Summary) -> Iterator[str]:
    if not (cycling := summary.get("cycling")):
        return
    threshold = cycling["threshold_c"]
    limit = f"from c = {threshold:.3g}" if threshold else "at no c up to 400"
    if summary["model"] == "ricker":
        limit += " (for one age, e² = 7.39)"
    yield (
        f"With no fishing, the fitted map {_behaviour(cycling)}. It has c = {cycling['c']:.3g}, "
        f"and with these ages{' and delays' if summary['model'] == 'larkin' else ''} its "
        f"equilibrium is first unstable {limit}. {_sureness(cycling)}"
    )
    if summary["females"]:
        half = cycling["half_female"]
        yield (
            f"{FEMALES} The scenario lets every recruit lay eggs. If half of them do, c is "
            f"{half['c']:.3g} and the map {_case(half)}"
        )
    if fished := cycling.get("as_fished"):
        yield (
            f"In the table, the spawners were {fished['share']:.0%} of the returns. At that rate c "
            f"is {fished['c']:.3g} and the map {_case(fished)}"
        )
    yield from _explanation(
        summary, cycling.get("as_fished") or cycling.get("half_female") or cycling
    )


def _behaviour(verdict: Summary) -> str:
    if verdict["c"] <= 1:
        return "does not cycle: the stock dies out"
    if not verdict["cycles"]:
        return "does not cycle: it settles at an equilibrium"
    if verdict["period"] and verdict["period"] <= 4 * verdict["swing_period"]:
        return f"cycles, with a period of {verdict['period']} years"
    return f"cycles, in swings of about {verdict['swing_period']:.1f} years"


def chance_in_words(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _sureness(verdict: Summary) -> str:
    agreeing = verdict["chance"] if verdict["cycles"] else 1 - verdict["chance"]
    word = "almost sure" if agreeing >= 0.975 else "likely" if agreeing >= 0.8 else "uncertain"
    return (
        f"That verdict is {word}: the equilibrium is unstable for "
        f"{chance_in_words(verdict['chance'])} of the estimates that the data allow."
    )


def _case(verdict: Summary) -> str:
    return (
        f"{_behaviour(verdict)} (unstable for {chance_in_words(verdict['chance'])} of the "
        f"estimates). To run that, add --set types.stock.s={verdict['share']:.2g}."
    )


def _explanation(summary: Summary, verdict: Summary) -> Iterator[str]:
    """Whether the map, as near as it comes to the stock's own history, has the observed period."""
    if not summary["observed"]["marked"]:
        return
    period = summary["observed"]["period"]

    def agrees(other: float | None) -> bool:
        return other is not None and math.isclose(other, period, rel_tol=_SAME_PERIOD)

    opening = "With that share spawning, the" if verdict["share"] < 1 else "The"
    nursery = f"{opening} {summary['model'].title()} nursery"
    swing = f"the observed {period:.1f}-year swing"
    fading = [1 - echo["growth"] for echo in verdict["echoes"] if agrees(echo["period"])]
    if agrees(verdict["period"]) or agrees(verdict["swing_period"]):
        yield f"{nursery} can explain {swing}."
    elif fading and not verdict["cycles"]:
        yield (
            f"{nursery} does not explain {swing} by itself. But disturbances of that period fade "
            f"by only {fading[0]:.1%} a year, so noise may keep them up."
        )
    else:
        yield f"{nursery} does not explain {swing}."


def _ending(summary: Summary) -> str:
    if summary["no_scenario"]:
        return _NO_SCENARIO[summary["no_scenario"]]
    return (
        f"The scenario counts the table in {summary['unit']} (--unit changes that), has no "
        f"fishing, and starts from the broods up to {summary['start_year']}, its year 0. "
        "Give its scenario.toml to evosim run."
    )
