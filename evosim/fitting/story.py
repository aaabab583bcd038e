"""The fit of one stock, in words."""

from collections.abc import Iterator
from typing import cast

import pandas as pd

from evosim.brood_tables.broods import UsedColumns, reasons_by_year
from evosim.fitting.summary import Cycling, Diagnostics, FitSummary, ForecastCheck, Rhythm
from evosim.results.words import fish_count, listing, plural

FEMALES = (
    "The spawners are effective females, so c counts recruits of both sexes for each female, about "
    "twice the number for each spawner."
)
_FEMALE_SHARES = {
    "table": "the table's own mean",
    "given": "as given",
    "assumed": "which is ASSUMED: give the right share with --female-share",
}
_FORMS = {
    "regression": "The counts are taken as exact; --spawner-cv and --catch-cv allow for errors.",
    "by brood": "It is a state-space model: the true spawners are unknown. Recruits are taken as "
    "exact unless --catch-cv is given.",
    "by return year": "It is a state-space model: the true spawners, catches and ages are unknown. "
    "A CV that is not given is 0.05, and ages that are no sample count as 100 fish a year.",
}
_WORST_RHAT, _LEAST_ESS = 1.01, 400
_FEW_BROODS, _LOW_C = 20, 1.5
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


def fit_story(summary: FitSummary, broods: pd.DataFrame) -> list[str]:
    first, last = summary["years"]
    what = "spawners alone"
    if summary["model"]:
        method = "Bayesian " * ("posterior" in summary) + summary["model"].title()
        what = f"a {method} fit to {plural(summary['n'], 'brood')}"
    reading = [f"{summary['stock']}: {what}, {first}–{last}.", columns_used(summary["used"])]
    paragraphs = [
        poor_convergence(summary.get("diagnostics")),
        [*reading, *left_out(summary), *summary["notes"]],
    ]
    if summary["used"].get("by") == "return":
        paragraphs.append(_built_broods(broods))
    if summary["model"]:
        estimates = _posterior(summary) if "posterior" in summary else _estimates(summary)
        paragraphs += [estimates, [*_cautions(summary), _ages(summary)], _reference_points(summary)]
    paragraphs += [
        [*_observed(summary["observed"]), *_checks(summary)],
        [*_cycling(summary)],
        [_ending(summary)],
    ]
    return [line for paragraph in paragraphs if paragraph for line in ["", *paragraph]][1:]


def poor_convergence(found: Diagnostics | None) -> list[str]:
    if not found or (
        found["rhat"] <= _WORST_RHAT and found["ess"] >= _LEAST_ESS and not found["divergences"]
    ):
        return []
    return [
        f"Caution: the sampler did not converge well, so the numbers below are doubtful. R-hat is "
        f"{found['rhat']:.3f} (it should be at most {_WORST_RHAT}), the effective sample size "
        f"{found['ess']:,.0f} (at least {_LEAST_ESS}), and {found['divergences']:,} draws diverged "
        "(none should). Try a narrower --prior, larger CVs or no --trend."
    ]


def _posterior(summary: FitSummary) -> list[str]:
    found, diagnostics = summary["posterior"], summary["diagnostics"]
    names = [n for n in found if n not in ("umsy", "smsy", "sgen", *["b"] * ("b0" in found))]
    priors = [f"{name} {mean:.3g} ± {sd:.3g}" for name, (mean, sd) in summary["priors"].items()]
    lines = [
        _equation(summary),
        f"  {'':<15}  {'median':>10}  95% interval",
        *(
            f"  {n:<15}  {found[n]['median']:>10.4g}  "
            f"{_interval([found[n]['low'], found[n]['high']])}"
            for n in names
        ),
        "Sigma is of the part of the noise that is new with each brood. "
        f"{_FORMS[str(summary['bayes']['form'])]}",
        f"The priors are normal, cut to what is possible: {listing(priors)}. --prior changes them.",
        f"R-hat is {diagnostics['rhat']:.3f}, and the effective sample size "
        f"{diagnostics['ess']:,.0f}.",
    ]
    wanders = (
        "Alpha follows a random walk with steps of 'trend'. It is given for "
        f"{summary['last_year']}."
    )
    return lines + [wanders] * ("trend" in found)


def _equation(summary: FitSummary) -> str:
    crowding = (
        "b0·S(t) − b1·S(t−1) − b2·S(t−2) − b3·S(t−3)" if summary["model"] == "larkin" else "b·S"
    )
    return f"ln(R/S) = alpha − {crowding} + noise, in {summary['unit'] or 'the unit of the table'}"


def _reference_points(summary: FitSummary) -> list[str]:
    if not (points := summary.get("reference_points")):
        return []
    if not points["umsy"]:
        return [
            "The fitted stock does not replace itself, so it has no steady catch and no "
            "reference points."
        ]
    counted = "effective females" if summary["fishery"]["female_share_from"] else "spawners"
    meanings = {
        "umsy": "the harvest rate with the largest steady catch",
        "smsy": f"the {counted} that it leaves",
        "sgen": f"the {counted} that rebuild to Smsy in one generation",
    }
    alpha = "alpha as fitted, as in Canada; --bias-correct adds half the residuals' variance"
    if points["bias_corrected"]:
        alpha = "alpha plus half the residuals' variance, as in Alaska"
    steady = ", for the same spawners every year" * (summary["model"] == "larkin")
    return [f"Reference points{steady}, with 95% intervals. They use {alpha}."] + [
        f"  {name.title()}  {fish_count(cast(float, points.get(name)))} "
        f"({' to '.join(map(fish_count, points['intervals'][name]))}): {meaning}"
        for name, meaning in meanings.items()
    ]


def _checks(summary: FitSummary) -> Iterator[str]:
    if past := summary.get("hindcast"):
        yield (
            f"In hindcasts of {past['years'][0]}–{past['years'][1]}, from the first broods and "
            "under each "
            f"year's observed harvest rate ({past['mean_rate']:.0%} on average), the stock "
            + (
                f"dies out in {chance_in_words(past['died_out'])}"
                if past["died_out"]
                else "never dies out"
            )
            + f". Their 90% band holds {past['inside_band']:.0%} of the observed spawners."
        )
        if (share := past["keeps_swing"]) is not None:
            verdict = (
                "reproduces"
                if share >= 0.5
                else "can produce"
                if share >= 0.05
                else "does not explain"
            )
            yield (
                f"As fished, the fit {verdict} the observed "
                f"{summary['observed']['period']:.1f}-year swing: "
                f"it is as marked as a clear period must be in {chance_in_words(share)} of the "
                "hindcasts."
            )
            if share >= 0.05 and not (summary["cycling"] or {})["cycles"]:
                yield "But they begin with the uneven broods, which the fit would not create."
    elif "hindcast" in summary:
        yield (
            "There is no hindcast, which needs the ages and the harvest rates of several "
            "generations."
        )
    yield from forecast_lines(summary.get("forecast"))


def forecast_lines(later: ForecastCheck | None) -> Iterator[str]:
    if later:
        yield (
            f"Refitted to the broods before {later['first_year']}, the model forecast the "
            f"{later['broods']} "
            f"later ones from their spawners: {later['inside_50']} fell inside its 50% band, and "
            f"{later['inside_90']} inside its 90% band."
        )


def columns_used(columns: UsedColumns) -> str:
    parts = [f"{role} '{columns[role]}'" for role in ("year", "stock", "spawners") if columns[role]]
    if recruits := columns["recruits"]:
        role = "run " if columns.get("by") == "return" else "recruits "
        parts.append(role + " + ".join(f"'{name}'" for name in recruits))
    ages = [f"'{name}'" for name in columns["ages"]]
    if ages and list(columns["ages"]) != recruits:
        parts.append(f"ages {listing(ages, 30)}")
    notation = f", in {columns['notation']} notation" if ages else ""
    return f"Columns: {'; '.join(parts)}{notation}."


def left_out(summary: FitSummary) -> list[str]:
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


def _estimates(summary: FitSummary) -> list[str]:
    intervals, larkin = summary["intervals"], summary["model"] == "larkin"
    slopes = [("b", summary["b"], intervals["b"])]
    if larkin:
        slopes = [(f"b{k}", b, intervals["b"][k]) for k, b in enumerate(summary["b"])]
    names = ("sigma", "autocorrelation", "c", "capacity")
    rows = [("alpha", summary["alpha"], intervals["alpha"]), *slopes]
    rows += [
        (name, value, intervals[name]) for name in names if (value := summary.get(name)) is not None
    ]
    return [
        _equation(summary),
        f"  {'':<15}  {'estimate':>10}  95% interval",
        *(
            f"  {name:<15}  {value:>10.4g}  {_interval(ends)}".rstrip()
            for name, value, ends in rows
        ),
    ]


def _interval(ends: list[float | None] | None) -> str:
    return " to ".join("no limit" if end is None else f"{end:.4g}" for end in ends or [])


def _cautions(summary: FitSummary) -> Iterator[str]:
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
    if "posterior" in summary:
        return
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


def _ages(summary: FitSummary) -> str:
    if summary["ages_from"] == "columns":
        shares = [f"{_percent(share)} at age {age}" for age, share in summary["ages"].items()]
        return f"Ages at return: {listing(shares, 20)}."
    age = int(next(iter(summary["ages"])))
    return _AGE_SOURCES[summary["ages_from"]].format(age=age, years=plural(age, "year"))


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _observed(observed: Rhythm) -> Iterator[str]:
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


def _cycling(summary: FitSummary) -> Iterator[str]:
    if not (cycling := summary.get("cycling")):
        return
    threshold = cycling["threshold_c"]
    limit = f"from c = {threshold:.3g}" if threshold else "at no c up to 400"
    if summary["model"] == "ricker":
        limit += " (for one age, e² = 7.39)"
    yield (
        f"In the long run, with no fishing and no noise, the fitted map {_behaviour(cycling)}. It "
        f"has c = {cycling['c']:.3g}, "
        f"and with these ages{' and delays' if summary['model'] == 'larkin' else ''} its "
        f"equilibrium is first unstable {limit}. {_sureness(cycling)}"
    )
    fishery = summary.get("fishery", {})
    if source := fishery.get("female_share_from"):
        yield (
            "The table counts effective females. That c, the reference points and the scenario "
            "take them "
            f"to be {fishery['female_share']:.0%} of the spawners, {_FEMALE_SHARES[source]}."
        )
    elif summary["females"]:
        yield FEMALES


def _behaviour(verdict: Cycling) -> str:
    if verdict["c"] <= 1:
        return "does not cycle: the stock dies out"
    if not verdict["cycles"]:
        return "does not cycle: it settles at an equilibrium"
    if verdict["period"] and verdict["period"] <= 4 * (verdict["swing_period"] or 0):
        return f"cycles, with a period of {verdict['period']} years"
    return f"cycles, in swings of about {verdict['swing_period']:.1f} years"


def chance_in_words(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _sureness(verdict: Cycling) -> str:
    agreeing = verdict["chance"] if verdict["cycles"] else 1 - verdict["chance"]
    word = "almost sure" if agreeing >= 0.975 else "likely" if agreeing >= 0.8 else "uncertain"
    return (
        f"That verdict is {word}: the equilibrium is unstable for "
        f"{chance_in_words(verdict['chance'])} of the estimates that the data allow."
    )


def _ending(summary: FitSummary) -> str:
    if summary["no_scenario"]:
        return _NO_SCENARIO[summary["no_scenario"]]
    fishery, fishing = summary.get("fishery"), "It has no fishing."
    if fishery and fishery["recent_years"]:
        first, last = fishery["recent_years"]
        fishing = (
            f"Its harvest rate, {fishery['recent_rate']:.0%}, is the table's mean over "
            f"{first}–{last}."
        )
    elif fishery:
        fishing = "The table does not show a harvest rate, so its own is 0."
    return (
        f"The scenario reads the table as {summary['unit']} (--unit changes that), and starts "
        "from the "
        f"broods up to {summary['start_year']}, its year 0. {fishing} Give its scenario.toml to "
        "evosim run" + (", or this folder to evosim project." if fishery else ".")
    )
