"""What the four analyses share: checking their input, and heading their summaries."""

from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np

from evosim.errors import InputError
from evosim.results.result import TheorySummary, identity, new_summary
from evosim.scenario import Scenario, load
from evosim.scenario.loading import Source
from evosim.scenario.rates import year_overrides
from evosim.scenario.schema import MOST_YEARS
from evosim.theory.assumptions import require_a_map

MOST_SLOTS = 400
T = TypeVar("T", bound=TheorySummary)


def load_for_theory(source: Source, *, needs_resident: bool = True, year: int = 0) -> Scenario:
    """With every year like the given one. For year 0 the map holds the rates there by itself."""
    scenario = load(source)
    if whole_number("year", year, 0, MOST_YEARS):
        scenario = load(scenario, year_overrides(scenario, int(year)))
    require_a_map(scenario)
    if needs_resident and not scenario.residents:
        raise scenario.refuse("types", "this needs a resident. Give one type resident = true.")
    if needs_resident and (slots := sum(f.oldest for f in scenario.types.values())) > MOST_SLOTS:
        raise scenario.refuse(
            "types", f"the oldest ages of all types can sum to at most {MOST_SLOTS}, not {slots}."
        )
    return scenario


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    is_whole = isinstance(value, int | np.integer) or (
        isinstance(value, float) and value.is_integer()
    )
    if isinstance(value, bool) or not is_whole or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def summary_of(kind: str, scenario: Scenario, options: Mapping[str, object], entries: T) -> T:
    """`options` are the function's arguments as given, so that a command knows them beforehand."""
    if year := options.get("year"):
        entries["notes"] = [f"Every year has the rates of year {year}.", *entries["notes"]]
    titled = cast(T, {"title": scenario.title, **entries})
    return new_summary(kind, identity(kind, scenario, options), titled)


def at_year(year: int) -> dict[str, int]:
    """As an option of a fingerprint, which must not change for results that never gave one."""
    return {"year": year} if year else {}
