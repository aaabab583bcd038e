"""Engines by name, and which of them can run a scenario. Each is imported only when chosen."""

from importlib import import_module

from evosim.engines.base import Engine
from evosim.engines.mean_field import MeanField
from evosim.engines.streams import StreamKey
from evosim.engines.tallies import check_rows
from evosim.errors import InputError
from evosim.model.model import Model
from evosim.model.year_map import what_the_map_omits
from evosim.scenario import Scenario
from evosim.scenario.rates import formulas_of, varies_by_year

_CLASSES = {
    "cohorts": ("cohorts", "Cohorts"),
    "individuals": ("individuals", "Individuals"),
    "agents": ("agents", "Agents"),
}


def engine_class(name: str, scenario: Scenario) -> type[Engine]:
    if name == "mean-field":
        return _map_class(scenario)
    module, attribute = _CLASSES[name]
    found: type[Engine] = getattr(import_module(f"evosim.engines.{module}"), attribute)
    return found


def _map_class(scenario: Scenario) -> type[MeanField]:
    evolves = any(fish.evolves for fish in scenario.types.values())
    if not (evolves or varies_by_year(scenario) or what_the_map_omits(scenario)):
        return MeanField
    from evosim.engines.cell_map import CellMap

    return CellMap


def checked_engine_class(name: str, scenario: Scenario) -> type[Engine]:
    """The engine, or an error that says why not and names one that can."""
    chosen = engine_class(name, scenario)
    if objection := chosen.objection(scenario):
        able = [each for each in _CLASSES if not engine_class(each, scenario).objection(scenario)]
        raise scenario.refuse("engine", f"{name} {objection}. Use {' or '.join(able)}.")
    check_rows(scenario)
    return chosen


def mean_field_of(model: Model, key: StreamKey) -> MeanField | None:
    """The map that goes with a run, in year 0, or None if the scenario has no mean field."""
    chosen = _map_class(model.scenario)
    return None if chosen.objection(model.scenario) else chosen(model, key)


def advanced_map(mean_field: MeanField | None, last_year: int) -> MeanField | None:
    """The map in that year, or None if it leaves a formula's range, as the fish need not."""
    if mean_field is None:
        return None
    try:
        mean_field.advance_to(last_year)
    except InputError:
        if not any(formulas_of(mean_field.model.scenario)):
            raise
        return None
    return mean_field
