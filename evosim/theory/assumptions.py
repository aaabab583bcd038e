"""What the map leaves out of a scenario, in words."""

from evosim.scenario import Scenario


def size_sets_age(scenario: Scenario) -> str | None:
    """A type whose ages at return differ from year to year, which the map cannot hold."""
    size_varies = scenario.nursery.kind == "lake" or scenario.environment.sigma > 0
    for name, fish in scenario.types.items():
        if fish.maturation and len(fish.ages) > 1 and (size_varies or fish.maturation.crowding > 0):
            return name
    return None


def require_fixed_ages(scenario: Scenario) -> None:
    if name := size_sets_age(scenario):
        raise scenario.refuse(
            f"types.{name}.maturation",
            "the theory needs the same ages at return in every year: maturation.crowding = 0, no "
            "lake and no year effects. `evosim run` has no such limit.",
        )


def frozen_types(scenario: Scenario) -> list[str]:
    """A note for each type that can evolve."""
    return [
        f"'{name}' can evolve, but the theory holds it at its starting ages and s, "
        "with eggs that copy their parent."
        for name, fish in scenario.types.items()
        if fish.evolves
    ]


def map_assumptions(scenario: Scenario) -> list[str]:
    """The notes for an analysis of the deterministic map."""
    noisy = scenario.environment.sigma > 0
    quiet = ["The year effects of [environment] are left out: this is the map without noise."]
    return frozen_types(scenario) + (quiet if noisy else [])
