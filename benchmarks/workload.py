"""The workload of `baselines.py` as scenarios, and its cost in the individuals engine."""

from typing import Any

from benchmarks.baselines import ANNUALS, BIENNIALS, C, S
from benchmarks.harness import seconds
from evosim import load
from evosim.engines.individuals import Individuals
from evosim.engines.streams import StreamKey
from evosim.model.model import make_model

FORMULAS = {"s": "exp(z / 10) / age", "sea_survival": "exp(-z^2 / 8)"}
# What is added to both types. In "baseline" every fish inherits a value that never mutates, as
# in `baselines.py`. Here it is the fish's s, so mothers are picked by it, and it is tallied too.
VARIANTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "baseline": {"traits": {"s": {"rate": 0, "step": 0.01, "max": 2}}},
    "selection": {"traits": {"s": {"rate": 0.01, "step": 0.01, "max": 2, "spread": 0.02}}},
    "diploid": {"genes": {"loci": 1, "frequency": 0.1}},
    "clonal formulas": FORMULAS | {"traits": {"z": {"start": 0, "rate": 0.01, "step": 0.05}}},
    "sexual formulas": FORMULAS | {"traits": {"z": {"start": 0, "genetic_sd": 0.2, "noise": 0.2}}},
}


def engine(variant: str, capacity: float, years: int, threads: int = 1) -> Individuals:
    annual = {"resident": True, "age": 1, "start": [ANNUALS * C]} | VARIANTS[variant]
    biennial = {"age": 2, "s": S, "start": [BIENNIALS * S * C]} | VARIANTS[variant]
    if variant == "diploid":  # so that the locus has an age to choose
        annual |= {"age": [1, 2], "s": {1: 1.0, 2: S}}
    scenario = {
        "years": years,
        "c": C,
        "nursery": {"kind": "ricker", "capacity": capacity},
        "types": {"annual": annual, "biennial": biennial},
    }
    return started(scenario, threads)


def started(scenario: dict[str, Any], threads: int = 1) -> Individuals:
    return Individuals(make_model(load(scenario)), StreamKey(1, 0, 0), threads)


def nanoseconds_a_spawner(variant: str, capacity: float, years: int, threads: int = 1) -> float:
    return spawner_cost(engine(variant, capacity, years, threads))


def spawner_cost(fish: Individuals) -> float:
    elapsed = seconds(lambda: fish.advance(fish.model.scenario.years))
    alive, born = fish.history.alive, fish.history.juveniles
    return 1e9 * elapsed / float(alive[0].sum() + born[1:].sum() - alive[-1].sum())
