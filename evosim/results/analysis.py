"""What the four analyses share: checking their input, and heading their summaries."""

from typing import Any

import numpy as np

from evosim.errors import InputError
from evosim.results.result import identity, new_summary
from evosim.scenario import Scenario, load
from evosim.scenario.loading import Source
from evosim.theory.assumptions import require_fixed_ages

MOST_SLOTS = 400


def load_for_theory(source: Source, *, needs_resident: bool = True) -> Scenario:
    scenario = load(source)
    require_fixed_ages(scenario)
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


def summary_of(
    kind: str, scenario: Scenario, options: dict[str, Any], entries: dict[str, Any]
) -> dict[str, Any]:
    """`options` are the function's arguments as given, so that a command knows them beforehand."""
    return new_summary(kind, identity(kind, scenario, options), {"title": scenario.title} | entries)
