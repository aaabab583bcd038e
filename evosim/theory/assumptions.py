"""What the map leaves out of a scenario, in words."""

from evosim.scenario import Scenario


def size_sets_age(scenario: Scenario) -> str | None:
    """A type whose age at return depends on crowding, which the map of fixed ages cannot hold."""
    crowded = (n for n, f in scenario.types.items() if f.maturation and f.maturation.crowding > 0)
    return next(crowded, None)


def require_fixed_ages(scenario: Scenario) -> None:
    if name := size_sets_age(scenario):
        raise scenario.refuse(
            f"types.{name}.maturation.crowding",
            "the theory needs ages at return that do not depend on crowding. Set this to 0, or "
            "use `evosim run`.",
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
