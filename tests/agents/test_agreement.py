"""The fast engines have the distribution of the agents, who draw everything fish by fish."""

from functools import cache

import numpy as np
import pytest

from evosim.outcomes.judging import verdicts
from tests.agents.samples import LIMIT, gap_from, gap_in_means, gap_in_variances, lone_type
from tests.support import replicates

EVERYTHING = {
    "c": 6.0,
    "years": 6,
    "lineages": True,
    "nursery": {"kind": "hassell", "b": 2.0, "capacity": 60},
    "environment": {"sigma": 0.2, "autocorrelation": 0.5},
    "types": {
        "annual": {"resident": True, "age": 1},
        "mixed": {
            "age": {1: 0.2, 2: 0.5, 3: 0.3},
            "s": {1: 0.5, 2: 1.0, 3: 1.5},
            "survival": 0.5,
            "start": [0.4, 0.0, 0.6],
        },
        "mutant": {"age": 2, "s": 1.2},
    },
    "introductions": [
        {"type": "mixed", "year": 2, "density": 0.5},
        {"type": "mutant", "year": 3, "count": 3},
    ],
    "mutations": [
        {"from": "annual", "to": "mutant", "rate": 0.1},
        {"from": "annual", "to": "mixed", "rate": 0.05},
    ],
}
LAKE = {
    "c": 0.2,
    "years": 6,
    "nursery": {"kind": "lake", "capacity": 1000},
    "types": {"sockeye": {"resident": True, "age": {2: 0.7, 3: 0.3}, "start": [0.004] * 3}},
}
INVASION = {"nursery.capacity": 100, "introductions.0.count": 2, "years": 30}
TIERS = [200, pytest.param(4000, marks=pytest.mark.extensive)]
FAST = ["cohorts", "individuals"]
SEEDS = {"agents": 1, "cohorts": 2, "individuals": 3}


def runs(engine, scenario, overrides, count):
    count *= 1 if engine == "agents" else 4
    return replicates(engine, scenario, overrides, range(count), seed=SEEDS[engine])


@cache
def histories(engine, name, count):
    scenario = {"everything": EVERYTHING, "lake": LAKE}[name]
    overrides = {"lineages": False} if engine == "cohorts" else {}
    rows, lineages = [], []
    for fish in runs(engine, scenario, overrides, count):
        rows.append(np.concatenate([column[[0, 1, 3, 6]].ravel() for column in fish.history]))
        if fish.model.scenario.lineages:
            lineages.append(fish.tables()["lineages"]["lineages"])
    return np.array(rows), np.array(lineages)


@cache
def extinction_years(engine, count):
    """Each replicate's row says by which years the invader was gone, and how it ended."""
    rows = []
    for fish in runs(engine, "strikes_back", INVASION, count):
        verdict = verdicts(fish)["biennial"]
        year = verdict["extinction_year"] or 31
        rows.append([year, *(year <= np.arange(2, 31, 4)), verdict["outcome"] == "struck_back"])
    return np.array(rows, float)


@pytest.mark.parametrize("count", TIERS)
@pytest.mark.parametrize("engine", FAST)
def test_means_and_variances(engine, count):
    fast, slow = (histories(each, "everything", count)[0] for each in (engine, "agents"))
    assert gap_in_means(fast, slow) < LIMIT
    assert gap_in_variances(fast, slow) < LIMIT


@pytest.mark.extensive
@pytest.mark.parametrize("engine", FAST)
def test_means_and_variances_in_the_lake(engine):
    fast, slow = (histories(each, "lake", 2000)[0] for each in (engine, "agents"))
    assert gap_in_means(fast, slow) < LIMIT
    assert gap_in_variances(fast, slow) < LIMIT


@pytest.mark.parametrize("count", TIERS)
@pytest.mark.parametrize("engine", FAST)
def test_extinction_years(engine, count):
    fast, slow = (extinction_years(each, count) for each in (engine, "agents"))
    assert 0.1 < slow[:, 3].mean() < 0.9  # the years are spread out
    assert gap_in_means(fast, slow) < LIMIT


@pytest.mark.parametrize("count", TIERS)
def test_surviving_lineages(count):
    fast, slow = (histories(each, "everything", count)[1] for each in ("individuals", "agents"))
    assert gap_in_means(fast, slow) < LIMIT
    assert gap_in_variances(fast, slow) < LIMIT


@pytest.mark.parametrize("survival", [1.0, 0.5])
def test_offspring_per_parent(survival):
    """Each of 1,000 founders has its own lineage, so next year's lineages are its young."""
    scenario = lone_type(
        {"age": 1, "survival": survival, "start": [1.0]}, c=4.0, capacity=4000, years=1
    )
    shares = {}
    for engine in ("agents", "individuals"):
        shares[engine] = []
        for fish in replicates(engine, scenario, None, range(12)):
            young = fish.living_fish()["lineage"].value_counts()
            parents = np.bincount(young.clip(upper=5), minlength=6)
            parents[0] = 1000 - len(young)
            shares[engine].append(parents / 1000)
        # Half of 4 eggs survive: Poisson with mean 2 / survival, for those that live to spawn.
        childless = 1 - survival + survival * np.exp(-2 / survival)
        error = np.sqrt(childless * (1 - childless) / 12_000)
        assert abs(np.mean(shares[engine], axis=0)[0] - childless) < LIMIT * error
    assert gap_in_means(shares["agents"], shares["individuals"]) < LIMIT


def test_agents_follow_the_map():
    scenario = EVERYTHING | {"environment": {}, "introductions": EVERYTHING["introductions"][:1]}
    overrides = {"nursery.capacity": 1200, "years": 4}
    limit = next(replicates("mean-field", scenario, overrides, [0])).history
    fish = [each.history for each in replicates("agents", scenario, overrides, range(25))]
    assert gap_from([each.density[-1] for each in fish], limit.density[-1]) < LIMIT
    assert gap_from([each.alive[-1] for each in fish], limit.alive[-1]) < LIMIT
    assert gap_from([each.eggs[1:] for each in fish], limit.eggs[1:]) < LIMIT
