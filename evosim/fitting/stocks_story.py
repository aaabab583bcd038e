"""The fits of all the stocks of a file, as a table in words."""

from collections.abc import Callable
from typing import Any

from evosim.fitting.story import FEMALES, chance_in_words, columns_used, left_out
from evosim.fitting.summary import FitsSummary, FitSummary
from evosim.results.words import aligned, plural


def fits_story(summary: FitsSummary) -> list[str]:
    stocks = [stock for stock in summary["stocks"] if "problem" not in stock]
    model = next((stock["model"] for stock in stocks if stock["model"]), None)
    count = plural(len(stocks), "stock")
    lines = [f"{model.title()} fits to {count}." if model else f"The spawners of {count}."]
    if model:
        lines += dict.fromkeys(columns_used(stock["used"]) for stock in stocks)
    lines += ["", *_table(stocks, _FITTED | _OBSERVED if model else _OBSERVED | _LINES), ""]
    for stock in summary["stocks"]:
        remarks = [stock["problem"]] if "problem" in stock else _remarks(stock)
        lines += [f"{stock['stock']}: {' '.join(remarks)}"] if remarks else []
    lines += dict.fromkeys(note for stock in stocks for note in stock["notes"])
    if any(stock.get("females") for stock in stocks):
        lines.append(FEMALES)
    if not model:
        return [*lines, "A fit needs recruits, and this table has spawners alone."]
    return [
        *lines,
        "'Cycles' is the verdict on the map with no fishing, and 'unstable' the share of plausible "
        "estimates whose equilibrium is. For a stock's scenario, fit it alone with --stock.",
    ]


def _remarks(stock: FitSummary) -> list[str]:
    remarks = left_out(stock)
    if stock["no_scenario"] == "slope":
        remarks.append("The slope has the wrong sign, so no capacity can be estimated.")
    if stock.get("refit"):
        remarks.append("The map uses the best fit with no b below 0.")
    if stock.get("ages_from") in ("matched", "assumed"):
        remarks.append(f"The age at return is taken as {next(iter(stock['ages']))}; see --age.")
    return remarks


def _number(value: object, form: str = ".3g") -> str:
    return "-" if value is None else format(value[0] if isinstance(value, list) else value, form)


def _of(key: str, show: Callable[[Any], str]) -> Callable[[FitSummary], str]:
    return lambda stock: "-" if stock.get(key) is None else show(stock.get(key))


_FITTED = {
    "n": _of("n", str),
    "c": _of("c", _number),
    "95% interval": _of("intervals", lambda ends: "–".join(map(_number, ends["c"]))),
    "b": _of("b", _number),
    "sigma": _of("sigma", _number),
    "lower AICc": _of("aicc", lambda aicc: min(("ricker", "larkin"), key=aicc.get).title()),
    "cycles": _of("cycling", lambda cycling: "yes" if cycling["cycles"] else "no"),
    "unstable": _of("cycling", lambda cycling: chance_in_words(cycling["chance"])),
}
_OBSERVED = {
    "observed period": _of(
        "observed", lambda seen: _number(seen["period"], ".1f") if seen["marked"] else "unclear"
    )
}
_LINES = {
    "dominance of each line, by its first year": _of(
        "observed",
        lambda seen: ", ".join(f"{one['first_year']} {one['share']:.0%}" for one in seen["lines"]),
    )
}


def _table(stocks: list[FitSummary], columns: dict[str, Callable[[FitSummary], str]]) -> list[str]:
    rows = [["stock", *columns]]
    rows += [[stock["stock"][:30], *(show(stock) for show in columns.values())] for stock in stocks]
    return aligned(rows)
