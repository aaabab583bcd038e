"""Traits of the user's own: the engines agree, and the fish approach the map."""

import numpy as np
import pytest
from scipy import stats

import evosim
from tests.support import replicates

CLONAL = {"start": 0.2, "rate": 0.3, "step": 0.3, "spread": 0.5, "min": -3, "max": 3}
SEXUAL = {"start": 0.2, "genetic_sd": 0.6, "noise": 0.3}
both = pytest.mark.parametrize("trait", [CLONAL, SEXUAL], ids=["clonal", "sexual"])


def stock(trait, capacity):
    fish = {
        "resident": True,
        "age": [1, 2],
        "start_counts": [0.3 * capacity] * 2,
        "maturity": "logistic(z)",
        "s": "age * exp(z / 4)",
        "sea_survival": "logistic(2 + z)",
        "viability": "logistic(2 + z - x / 4)",
        "traits": {"z": trait},
    }
    harvest = {"rate": "0.1 * year", "selectivity": "logistic(-2 * z)"}
    nursery = {"kind": "ricker", "capacity": capacity}
    return {"years": 4, "c": 3, "nursery": nursery, "types": {"a": fish}, "harvest": harvest}


def measures(fish):
    history, last = fish.history, fish.tables()["traits"].iloc[-1]
    counts = (each[-1, 0] for each in (history.juveniles, history.returns, history.catch))
    return [*counts, last["mean"], last["sd"]]


@both
def test_individuals_and_agents_agree_in_mean_and_variance(trait):
    fast, plain = (
        np.array([measures(fish) for fish in replicates(engine, stock(trait, 150), {}, range(n))])
        for engine, n in (("individuals", 400), ("agents", 150))
    )
    assert stats.ttest_ind(fast, plain).pvalue.min() > 1e-4
    assert min(stats.levene(*pair).pvalue for pair in zip(fast.T, plain.T, strict=True)) > 1e-4


@both
def test_the_error_against_the_map_falls_as_the_root_of_capacity(trait):
    capacities, errors, runs = [1e3, 1e5], [], 60
    for scenario in (stock(trait, capacity) for capacity in capacities):
        (limit,) = map(measures, replicates("mean-field", scenario, {}, [0]))
        fish = np.array([measures(f) for f in replicates("individuals", scenario, {}, range(runs))])
        errors.append(np.sqrt(np.mean((fish / limit - 1) ** 2, axis=0)))
    slopes = np.log(errors[1] / errors[0]) / np.log(100)
    assert slopes == pytest.approx([-0.5] * 5, abs=4 / np.sqrt(runs) / np.log(100))


@pytest.mark.extensive
def test_a_batch_finds_the_critical_speed():
    """It is 0.161739. The lake is large, since a stock near that speed is small and drifts."""
    scenario = evosim.load("evolutionary_rescue", {"nursery.capacity": 3e6, "years": 1000})
    study = evosim.batch(scenario, replicates=10, sweep={"parameters.speed": [0.158, 0.166]})
    assert study.tables["summary"]["censored"].tolist() == [1, 0]
