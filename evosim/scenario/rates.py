"""The keys that take a formula: what each may use, and what it must give."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from evosim.scenario.formulas import FUNCTIONS, KEYWORDS, Formula

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import ArrayLike, NDArray

    from evosim.scenario.schema import Scenario


class Meaning(NamedTuple):
    variables: tuple[str, ...]  # besides `year` and the parameters
    most: float  # the least is 0
    of_fish: bool = True  # whether it may use traits


MEANINGS = {
    "c": Meaning((), math.inf, of_fish=False),
    "s": Meaning(("age", "size"), math.inf),
    "sea_survival": Meaning(("age", "size"), 1.0),
    "selectivity": Meaning(("age", "size"), math.inf),
    "viability": Meaning(("x",), 1.0),
    "maturity": Meaning(("age", "size", "x"), 1.0),
    "nursery.survival": Meaning(("x",), 1.0, of_fish=False),
    "harvest.rate": Meaning(("returns",), 1.0, of_fish=False),
}
VARIABLES = ("year", "age", "size", "x", "returns", "late_alleles")
# Results have columns of these names beside the traits.
_COLUMNS = (
    "id",
    "mother",
    "father",
    "type",
    "born",
    "lineage",
    "sex",
    "juveniles",
    "catch",
    "spawners",
)


def find_rate(scenario: "Scenario", rate: str, name: str) -> tuple[str, object]:
    """The dotted key from which a type takes one of `MEANINGS`, and what it holds, or None."""
    fish, harvest = scenario.types[name], scenario.harvest
    match rate:
        case "c":
            return rate, scenario.c
        case "nursery.survival":
            return rate, getattr(scenario.nursery, "survival", None)
        case "harvest.rate":
            return rate, harvest and harvest.rate
        case "selectivity" if fish.selectivity is None or not harvest:
            return "harvest.selectivity", harvest and harvest.selectivity
    return f"types.{name}.{rate}", getattr(fish, rate)


def formulas_of(scenario: "Scenario") -> Iterator[tuple[str, str, Formula]]:
    """(rate, type, formula) for each rate of each type that is a formula."""
    for name in scenario.types:
        for rate in MEANINGS:
            if isinstance(formula := find_rate(scenario, rate, name)[1], Formula):
                yield rate, name, formula


def varies_by_year(scenario: "Scenario", formula: Formula | None = None) -> bool:
    """Whether a formula does, or any formula of the scenario."""
    lists = {name for name, value in scenario.parameters.items() if isinstance(value, tuple)}
    chosen = [formula] if formula else [each for *_, each in formulas_of(scenario)]
    return any(each.names & {"year", *lists} for each in chosen)


def year_overrides(scenario: "Scenario", year: int) -> dict[str, object]:
    """What makes every year of a scenario like this one."""
    changes: dict[str, object] = {
        find_rate(scenario, rate, name)[0]: formula.with_year(year)
        for rate, name, formula in formulas_of(scenario)
        if "year" in formula.names
    }
    lists = {k: v for k, v in scenario.parameters.items() if isinstance(v, tuple)}
    return changes | {f"parameters.{k}": v[min(year, len(v) - 1)] for k, v in lists.items()}


def unchecked_value(
    scenario: "Scenario", formula: Formula, variables: Mapping[str, "ArrayLike"]
) -> "NDArray[float64]":
    import numpy as np

    known = dict(variables)
    for name in formula.names & scenario.parameters.keys():
        value = known[name] = scenario.parameters[name]
        if isinstance(value, tuple):
            years = np.minimum(variables["year"], len(value) - 1).astype(int)
            known[name] = value[years] if years.ndim == 0 else np.array(value)[years]
    return formula.value(known)


def rate_value(
    scenario: "Scenario",
    rate: str,
    name: str,
    variables: Mapping[str, "ArrayLike"],
    matters: "ArrayLike" = True,
) -> Any:
    """One of `MEANINGS` for fish of a type, as a number or an array. One that is absent is 1.

    A value out of range is refused where it `matters`, and is 0 elsewhere.
    """
    key, formula = find_rate(scenario, rate, name)
    if rate == "s" and not isinstance(formula, Formula):
        own: Any = variables.get("s")
        return scenario.types[name].s_at(int(variables["age"]), own)  # type: ignore[arg-type]
    if not isinstance(formula, Formula):
        return 1.0 if formula is None else formula
    import numpy as np

    values = unchecked_value(scenario, formula, variables)
    if not (wrong := ~in_range(rate, values)).any():
        return values[()]
    if (fatal := wrong & np.asarray(matters)).any():

        def first(each: Any) -> float:
            return float(np.broadcast_to(each, fatal.shape)[fatal][0])

        seen = {k: first(v) for k, v in variables.items() if k in formula.names or k == "year"}
        raise scenario.refuse(key, _out_of_range(scenario, rate, formula, first(values), seen))
    return np.where(wrong, 0.0, values)


def in_range(rate: str, values: Any) -> Any:
    return (values >= 0) & (values <= MEANINGS[rate].most) & (values < math.inf)


def _out_of_range(
    scenario: "Scenario", rate: str, formula: Formula, value: float, seen: dict[str, float]
) -> str:
    year = int(seen.pop("year"))
    for name in sorted(formula.names & scenario.parameters.keys()):
        seen[name] = float(unchecked_value(scenario, Formula(name), {"year": year}))
    where = f", where {', '.join(f'{k} = {v:.6g}' for k, v in seen.items())}" if seen else ""
    allowed = (
        "a chance from 0 to 1" if MEANINGS[rate].most == 1 else "a finite number of at least 0"
    )
    return (
        f"in year {year}, '{formula[:80]}' gives "
        f"{'no number' if math.isnan(value) else f'{value:.10g}'}"
        f"{where}. It must be {allowed}. To keep it in range, use clip, min or max."
    )


def check_formulas(scenario: "Scenario") -> None:
    """Refuse names that clash or are unknown, and values that are wrong from the start."""
    for name in scenario.parameters:
        _check_name(f"parameters.{name}", name, ())
    traits = set[str]()
    for name, fish in scenario.types.items():
        traits |= fish.founder.keys()
        built_in = [each.name for each in fish.heritable if each.name != each.key]
        for trait in fish.traits.own if fish.traits else ():
            taken = (*scenario.parameters, *_COLUMNS, *built_in)
            _check_name(f"types.{name}.traits.{trait}", trait, taken)
        if clash := sorted(scenario.parameters.keys() & fish.founder.keys()):
            raise ValueError(f"parameters.{clash[0]}: '{name}' has a trait of this name")
    for rate, name, formula in formulas_of(scenario):
        meaning, own = MEANINGS[rate], scenario.types[name].founder
        allowed = [
            "year",
            *meaning.variables,
            *(own if meaning.of_fish else ()),
            *scenario.parameters,
        ]
        try:
            formula.check_names(allowed, {*VARIABLES, *traits})
        except ValueError as error:
            key = find_rate(scenario, rate, name)[0]
            whose = f" (for the type '{name}')" if key == "harvest.selectivity" else ""
            raise ValueError(f"{key}{whose}: {error}") from None
    for rate, name, formula in formulas_of(scenario):
        fish = scenario.types[name]
        # The density of founders needs the first four. The others are checked as they are met.
        if rate in ("c", "s", "sea_survival", "maturity") or not formula.names:
            for age in fish.ages[:-1] if rate == "maturity" else fish.ages:
                seen = {"year": 0, "age": age, "size": 1, "x": 0} | fish.founder
                if not in_range(rate, value := fish.at_start(formula, age)):
                    seen = {k: v for k, v in seen.items() if k in formula.names or k == "year"}
                    cause = _out_of_range(scenario, rate, formula, value, seen)
                    raise ValueError(f"{find_rate(scenario, rate, name)[0]}: {cause}")


def _check_name(key: str, name: str, taken: tuple[str, ...]) -> None:
    if not re.fullmatch(r"[^\W\d²³][^\W²³]*", name):
        raise ValueError(f"{key}: a name must be letters, digits and _, and begin with a letter")
    reserved = name in (*VARIABLES, "pi", "π", "Pi", "PI", *taken)
    if reserved or name.lower() in (*KEYWORDS, *FUNCTIONS):
        raise ValueError(f"{key}: '{name}' already has a meaning. Choose another name")
