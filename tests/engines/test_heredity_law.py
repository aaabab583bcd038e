"""Every engine with single fish has the exact law of each draw of heredity, sex and age."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evosim
from evosim.engines.choice import engine_class
from evosim.engines.streams import StreamKey
from evosim.model.model import make_model

pytestmark = pytest.mark.parametrize("engine", ["individuals", "agents"])
REPLICATES = 400
FIXED = {"start": 0, "min": -1, "rate": 0, "step": 0.1}
SEXUAL = {"traits": {"z": {"start": 0, "genetic_sd": 0.2, "noise": 0.2}}}


class Listings(list):
    """The founders, and then the juveniles of year 1, with their parents."""

    def __bool__(self):
        return True

    def note_spawners(self, spawners):
        pass

    def note_juveniles(self, year, juveniles):
        self.append(juveniles)


def generations(engine, fish, founders=40, years=0, replicates=REPLICATES):
    nursery = {"kind": "ricker", "capacity": 1000}
    types = {"a": {"resident": True, "age": 1, "start_counts": [founders]} | fish}
    model = make_model(evosim.load({"years": 1, "c": 4, "nursery": nursery, "types": types}))
    found = [Listings() for _ in range(replicates)]
    for replicate, listings in enumerate(found):
        key = StreamKey(1, 0, replicate)
        engine_class(engine, model.scenario)(model, key, registrar=listings).advance(years)
    return found


def assert_independent(samples):
    """Each sample is values, and the mean and variance that each of them should have.

    Their sums must vary as those of independent values do. A true law fails once in 8,000.
    """
    z = np.array(
        [(x.sum() - len(x) * m) / np.sqrt(len(x) * v) for x, m, v in samples if len(x) * v]
    )
    assert len(z) > 0.9 * REPLICATES
    assert abs(z.mean()) < 4 / np.sqrt(len(z))
    assert abs(np.mean(z**2) - 1) < 4 * np.sqrt(2 / len(z))


def assert_by_chance(samples):
    assert_independent((flags, p, p * (1 - p)) for flags, p in samples)


def assert_normal(values, sd):
    z = np.concatenate(list(values)) / sd
    assert abs(z.mean()) < 4 / np.sqrt(len(z))
    assert abs(np.mean(z**2) - 1) < 4 * np.sqrt(2 / len(z))


def test_founders(engine):
    found = [fish for (fish,) in generations(engine, SEXUAL)]
    assert_by_chance((fish["sex"] == "female", 0.5) for fish in found)
    assert_normal((fish["z"] for fish in found), np.hypot(0.2, 0.2))
    found = generations(engine, {"traits": {"z": FIXED | {"spread": 0.1}}})
    assert_normal((fish["z"] for (fish,) in found), 0.1)
    found = generations(engine, {"age": [1, 2], "genes": {"frequency": 0.4}})
    assert_independent((fish["late_alleles"], 0.8, 2 * 0.4 * 0.6) for (fish,) in found)


@pytest.mark.parametrize(
    ("fish", "early"),
    [
        ({"age": {1: 0.6, 2: 0.4}, "traits": {"age": {"rate": 0, "step": 0.1}}}, 0.6),
        ({"maturity": "0.6 + z", "traits": {"z": FIXED}}, 0.6),
        ({"maturation": {"threshold": 1.3, "noise": 0.3}}, stats.norm.sf(np.log(1.3) / 0.3)),
        ({"genes": {"loci": 2, "frequency": 0, "noise": 0.5}}, stats.norm.cdf(1)),
    ],
    ids=["chances", "formula", "size", "score"],
)
def test_ages(engine, fish, early):
    found = generations(engine, {"age": [1, 2]} | fish)
    assert_by_chance((fish["age"] == 1, early) for (fish,) in found)


def test_the_ages_of_heterozygotes(engine):
    found = generations(engine, {"age": [1, 2], "genes": {"frequency": 0.5, "dominance": 0.6}})
    assert_by_chance((fish["age"][fish["late_alleles"] == 1] == 2, 0.6) for (fish,) in found)


@pytest.mark.parametrize(("rate", "replicates"), [(0.4, REPLICATES), (0.03, 1500)])
def test_clonal_mutation(engine, rate, replicates):
    found = generations(engine, {"traits": {"z": FIXED | {"rate": rate}}}, 10, 1, replicates)
    assert_by_chance((young["z"] != 0, rate) for _, young in found)
    assert_normal((young["z"][young["z"] != 0] for _, young in found), 0.1)


def among(young, parent, adults, weights):
    """Whether each juvenile's parent is in the first half of these adults, and the chance of it."""
    half = len(adults) // 2
    return young[parent].isin(adults["id"][:half]), weights[:half].sum() / weights.sum()


@pytest.mark.parametrize("spread", [None, 0.4])
def test_mothers(engine, spread):
    traits = {"s": {"rate": 0, "step": 0.1, "max": 3, "spread": spread}} if spread else {"z": FIXED}
    found = generations(engine, {"traits": traits}, 10, 1)
    assert_by_chance(
        among(young, "mother", adults, adults.get("s", pd.Series(np.ones(10))).to_numpy())
        for adults, young in found
    )


def test_fathers_and_the_traits_that_their_young_get(engine):
    fish = {"s": "exp(2 * z)", "traits": {"z": {"start": 0, "genetic_sd": 0.2}}}
    found, males = generations(engine, fish, 16, 1), []
    for adults, young in found:
        if len(young):
            own = adults[adults["sex"] == "male"]
            males.append(among(young, "father", own, np.exp(2 * own["z"].to_numpy())))
    assert_by_chance(males)

    def beyond_the_parents(adults, young):
        z = adults.set_index("id")["z"]
        return young["z"] - (z[young["mother"]].to_numpy() + z[young["father"]].to_numpy()) / 2

    assert_normal((beyond_the_parents(*each) for each in found), 0.2 / np.sqrt(2))


def test_alleles(engine):
    """Only one age spawns in year 1, so the fathers weigh the same."""
    genes = {"frequency": 0.12, "dominance": 0.0}
    sperm, coins, alike = [], [], []
    for adults, young in generations(engine, {"age": [1, 2], "genes": genes}, 30, 1):
        males = adults[(adults["sex"] == "male") & (adults["age"] == 1)]
        of_mother = adults.set_index("id")["late_alleles"][young["mother"]].to_numpy()
        sperm.append((young["late_alleles"][of_mother == 0] == 1, males["late_alleles"].mean() / 2))
        coins.append((young["coins"] & 1, 0.5))
        alike.append((young["coins"] & 1 == young["coins"].to_numpy() >> 32 & 1, 0.5))
    assert_by_chance(each for each in sperm if len(each[0]))
    assert_by_chance(coins)
    assert_by_chance(alike)


@pytest.mark.parametrize(("rate", "founders"), [(0.3, 16), (0.02, 8)])
def test_mutation_of_alleles(engine, rate, founders):
    genes = {"frequency": 0, "rate": rate}
    found = generations(engine, {"age": [1, 2], "genes": genes}, founders, 1)
    assert_independent(
        (young["late_alleles"], 2 * rate, 2 * rate * (1 - rate)) for _, young in found
    )
