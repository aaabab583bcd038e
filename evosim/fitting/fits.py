"""The public `fit`. The table is read before anything heavy is imported, so a refusal is quick."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from evosim.brood_tables.broods import read_broods
from evosim.brood_tables.columns import Choices
from evosim.brood_tables.names import UNITS
from evosim.brood_tables.sheets import Source, source_name
from evosim.brood_tables.stocks import choose_stock, errors_in, find_stocks
from evosim.errors import InputError, suggest
from evosim.fitting.options import FitOptions, checked_priors, number_or_column
from evosim.progress import Progress
from evosim.scenario.fields import OLDEST_AGE

if TYPE_CHECKING:
    from evosim.fitting.result import Fit, Fits

MOST_STOCKS = 2000  # fitted at once


def fit(
    table: Source,
    *,
    stock: str | int | None = None,
    all_stocks: bool = False,
    model: str = "ricker",
    years: str | tuple[int | None, int | None] | None = None,
    unit: str | None = None,
    age: int | None = None,
    year_column: str | None = None,
    stock_column: str | None = None,
    spawners: str | None = None,
    recruits: str | Sequence[str] | None = None,
    decimal: str | None = None,
    by: str | None = None,
    female_share: float | None = None,
    bias_correct: bool = False,
    bayes: bool = False,
    spawner_cv: float | str | None = None,
    catch_cv: float | str | None = None,
    trend: bool = False,
    priors: Mapping[str, Sequence[float] | str] | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> "Fit | Fits":
    """Fit a brood table, from a text file, a workbook or a DataFrame, and make its scenario.

    `model` is "ricker" or "larkin", `years` the first and last brood, and `unit` "fish",
    "thousands" or "millions". `age` is the age at return, for a table that gives none.
    `year_column`, `stock_column`, `spawners` and `recruits` name columns that are not found by
    their usual names. `decimal` is "point" or "comma". `by` is "brood" or "return": the year in
    whose row a fish is counted. With `all_stocks`, each stock is fitted into one table,
    and `progress(done, total)` is told the stocks.

    `female_share` converts a count of effective females to spawners. With `bias_correct`, reference
    points use alpha plus half the residuals' variance. `bayes` gives a posterior, from a `seed`:
    `spawner_cv` and `catch_cv` are the errors of the counts, as numbers or columns; `trend` lets
    alpha wander; and `priors` changes means and standard deviations, as in `{"alpha": (1.5, 1)}`.
    """
    model = _one_of("--model", model, ["ricker", "larkin"]) or "ricker"
    unit = _one_of("--unit", unit, list(UNITS))
    if age is not None and not (isinstance(age, numbers.Integral) and 1 <= age <= OLDEST_AGE):
        raise InputError(f"--age must be a whole number from 1 to {OLDEST_AGE}, not {age!r}.")
    if all_stocks and stock is not None:
        raise InputError("Give --stock or --all, not both.")
    options = FitOptions(
        model=model,
        unit=unit,
        age=age,
        female_share=female_share,
        bias_correct=bias_correct,
        bayes=bayes,
        spawner_cv=number_or_column("--spawner-cv", spawner_cv),
        catch_cv=number_or_column("--catch-cv", catch_cv),
        trend=trend,
        priors=checked_priors(priors),
        seed=1 if seed is None else seed,
    )
    if all_stocks and bayes:
        raise InputError("--bayes fits one stock at a time. Choose it with --stock.")
    choices = Choices(
        stock=None if stock is None else str(stock),
        years=_year_range(years),
        year=year_column,
        stock_column=stock_column,
        spawners=spawners,
        recruits=(recruits,) if isinstance(recruits, str) else tuple(map(str, recruits or ())),
        decimal=_one_of("--decimal", decimal, ["point", "comma"]),
        by=_one_of("--by", by, ["brood", "return"]),
        age=age,
        cv_columns=options.cv_columns,
    )
    with errors_in(source_name(table)):
        stocks = find_stocks(table, choices)
        if all_stocks and len(stocks) > MOST_STOCKS:
            raise InputError(f"--all can fit at most {MOST_STOCKS:,} stocks, not {len(stocks):,}.")
        chosen = None if all_stocks else read_broods(choose_stock(stocks, choices.stock), choices)

        from evosim.fitting.result import fit_each, fit_one

        if chosen is None:
            return fit_each(stocks, choices, options, progress)
        return fit_one(chosen, options)


def _one_of(flag: str, given: str | None, allowed: list[str]) -> str | None:
    if given is not None and str(given).lower() not in allowed:
        raise InputError(f"{flag}: '{given}' is unknown. {suggest(str(given), allowed)}")
    return given and given.lower()


def _year_range(years: object) -> tuple[int | None, int | None] | None:
    if years is None:
        return None
    text = years
    if isinstance(years, tuple | list):
        text = ":".join("" if year is None else str(year) for year in years)
    found = re.fullmatch(r" *(\d{0,4}) *[:–-] *(\d{0,4}) *", str(text))
    if not found:
        raise InputError(f"--years must be FIRST:LAST, as in 1950:2010 or :2010, not '{years}'.")
    first, last = (int(year) if year else None for year in found.groups())
    if first is not None and last is not None and first > last:
        raise InputError(f"--years: the first year, {first}, is after the last, {last}.")
    return first, last
