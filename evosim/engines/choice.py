"""Engines by name, and which of them can run a scenario. Each is imported only when chosen."""

from importlib import import_module

from evosim.engines.base import Engine
from evosim.engines.mean_field import MeanField
from evosim.engines.streams import StreamKey
from evosim.engines.tallies import check_rows
from evosim.model.plan import Plan
from evosim.scenario import Scenario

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
    if not any(fish.evolves for fish in scenario.types.values()):
        return MeanField
    from evosim.engines.evolving_map import EvolvingMap

    return EvolvingMap


def checked_engine_class(name: str, scenario: Scenario) -> type[Engine]:
    """The engine, or an error that says why not and names one that can."""
    chosen = engine_class(name, scenario)
    if objection := chosen.objection(scenario):
        able = [each for each in _CLASSES if not engine_class(each, scenario).objection(scenario)]
        raise scenario.refuse("engine", f"{name} {objection}. Use {' or '.join(able)}.")
    check_rows(scenario)
    return chosen


def map_beside(plan: Plan, key: StreamKey) -> MeanField | None:
    """The map that goes with a run, in year 0, or None if the scenario has no mean field."""
    chosen = _map_class(plan.scenario)
    return None if chosen.objection(plan.scenario) else chosen(plan, key)
