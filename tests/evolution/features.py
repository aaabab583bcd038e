"""A type for each way of evolving, with changes fast enough to show within a few years."""

import numpy as np

from tests.agents.samples import lone_type

JUMPY = {"rate": 0.3, "step": 0.2, "spread": 0.15}
RISKY = {"per_year": 0.6}
FEATURES = {
    "s": {"age": 1, "s": 0.8, "survival": 0.7, "traits": {"s": JUMPY | {"min": 0.2}}},
    "mixed strategy": {
        "age": {1: 0.3, 2: 0.4, 3: 0.3},
        "tradeoff": RISKY | {"power": 0.5},
        "traits": {"age": JUMPY},
    },
    "s and age": {"age": {1: 0.5, 2: 0.5}, "s": 0.8, "traits": {"s": JUMPY, "age": JUMPY}},
    "size": {
        "age": [1, 2, 3],
        "tradeoff": RISKY,
        "maturation": {"threshold": 0.6, "growth": 0.8, "crowding": 0.5, "noise": 0.3},
        "traits": {"threshold": JUMPY | {"max": 2.0}},
    },
    "one locus": {
        "age": [1, 2],
        "s": {1: 1.0, 2: 0.4},
        "survival": 0.8,
        "genes": {"frequency": 0.4, "dominance": 0.8, "rate": 0.03},
    },
    "many loci": {
        "age": [1, 2, 3],
        "tradeoff": RISKY,
        "genes": {
            "loci": 5,
            "frequency": 0.4,
            "threshold": [0.35, 0.6],
            "noise": 0.1,
            "rate": 0.02,
        },
    },
}


def with_feature(name, capacity, years=5):
    """The type, with a release, and mutants to and from a plain type."""
    scenario = lone_type(FEATURES[name], capacity=capacity, years=years)
    scenario["types"] = {"plain": {"age": 1, "s": 0.5, "start": [0.5]}} | scenario["types"]
    scenario["introductions"] = [{"type": "salmon", "year": 2, "density": 0.5}]
    scenario["mutations"] = [
        {"from": "plain", "to": "salmon", "rate": 0.2},
        {"from": "salmon", "to": "plain", "rate": 0.1},
    ]
    return scenario


def measures(engine, year):
    """Everything that is recorded of a year, as one row. Histograms are summed by quarters."""
    history, tallies = engine.history, engine.tallies
    quarters = tallies.histogram[year].reshape(-1, 4, 25).sum(axis=2)
    by_type = (tallies.returns, tallies.late, tallies.heterozygous)
    genotypes = tallies.genotypes[year, 1]
    parts = [
        *(column[year] for column in (history.juveniles, history.density, history.alive)),
        *(column[year, 1] for column in by_type),
        tallies.shift[year],
        tallies.squares[year],
        quarters,
        [genotypes @ np.arange(len(genotypes)) ** power for power in (1, 2)],
    ]
    return np.concatenate([np.ravel(part) for part in parts])
