"""What the map leaves out of a scenario, in words."""

from evosim.model.year_map import what_the_map_omits
from evosim.scenario import Scenario
from evosim.scenario.rates import varies_by_year


def require_a_map(scenario: Scenario) -> None:
    if omitted := what_the_map_omits(scenario):
        key, needed = omitted
        raise scenario.refuse(
            key,
            f"the theory needs {needed}. Crowding, the lake and year effects on size make cohorts "
            "differ. `evosim run` has no such limit.",
        )


def held_fixed(scenario: Scenario) -> list[str]:
    """A note for each type that can evolve, and one if anything changes with the year."""
    notes = [
        f"'{name}' can evolve, but the theory holds it at its starting traits, "
        "with eggs that copy their parent."
        for name, fish in scenario.types.items()
        if fish.evolves
    ]
    held = "Some rates change with the year. The theory holds them at year 0; --year picks another."
    return notes + [held] * varies_by_year(scenario)


def map_assumptions(scenario: Scenario) -> list[str]:
    """The notes for an analysis of the deterministic map."""
    quiet = "Year effects and the fishery's errors are left out: this is the map without noise."
    return held_fixed(scenario) + [quiet] * scenario.is_noisy
