"""Results of population genetics that the fish must obey."""

import numpy as np
import pytest
from scipy import stats

from tests.agents.samples import LIMIT, gap_from, lone_type
from tests.support import played, replicates

SLOW_AGENTS = ["individuals", pytest.param("agents", marks=pytest.mark.extensive)]
BOTH = ["individuals", "agents"]


@pytest.mark.parametrize("engine", SLOW_AGENTS)
@pytest.mark.parametrize("frequency", [0.1, 0.6])
def test_a_neutral_allele_fixes_with_its_starting_frequency(engine, frequency):
    genes = {"loci": 32, "frequency": frequency}
    scenario = lone_type({"age": 1, "genes": genes}, c=10.0, capacity=30, years=500)
    ends = []
    for fish in replicates(engine, scenario, None, range(60)):
        ends.append(fish.tallies.late[-1, 0] / (2 * fish.history.juveniles[-1, 0]))
    assert np.isin(ends, [0, 1]).mean() > 0.995
    # Loci share a pedigree, so the replicates give the error.
    assert gap_from((np.array(ends) == 1).mean(axis=1), frequency) < LIMIT


@pytest.mark.parametrize("engine", SLOW_AGENTS)
@pytest.mark.parametrize("survival", [1.0, 0.4])
def test_heterozygosity_decays_as_the_variance_in_offspring_implies(engine, survival):
    fish = {"age": 1, "survival": survival, "genes": {"loci": 32, "frequency": 0.5}}
    scenario = lone_type(fish, c=10.0, capacity=250, years=80)
    # A fish has 2 young on average: Poisson with mean 2 / survival if it lives to spawn.
    variance = 2 + 4 * (1 / survival - 1)
    kept, expected = [], []
    for run in replicates(engine, scenario, None, range(60)):
        count, heterozygous = run.history.juveniles[:, 0], run.tallies.heterozygous[:, 0]
        effective_size = (4 * count - 2) / (variance + 2)  # Wright's formula
        # With two sexes, young are first inbred when they share a grandparent.
        expected.append(np.prod(1 - 1 / (2 * effective_size[:-2])))
        kept.append(heterozygous[-1].mean() / count[-1] / 0.5)
    assert gap_from(np.array(kept) / expected, 1) < LIMIT
    assert gap_from(kept, 1) > 5 * LIMIT


@pytest.mark.parametrize("engine", BOTH)
def test_newborn_genotypes_are_in_hardy_weinberg_proportions(engine):
    """Although the spawners are far from them: two cohorts mix, and only homozygotes are late."""
    fish = {"age": [1, 2], "s": {1: 1.0, 2: 2.5}, "genes": {"frequency": 0.3, "dominance": 0.0}}
    capacity = 1000 if engine == "agents" else 100_000
    genotypes = played(engine, lone_type(fish, capacity=capacity, years=8)).tables()["genotypes"]
    seen = genotypes["count"].to_numpy().reshape(-1, 3)[1:]
    count = seen.sum(axis=1, keepdims=True)
    p = seen @ [[0], [0.5], [1]] / count
    assert p.max() - p.min() > 0.15
    expected = count * np.hstack([(1 - p) ** 2, 2 * p * (1 - p), p**2])
    assert stats.chi2.sf(((seen - expected) ** 2 / expected).sum(), df=len(seen)) > 1e-4


@pytest.mark.parametrize("engine", BOTH)
def test_the_mean_of_a_trait_follows_the_price_equation(engine):
    """Fitness is s itself and mutation is unbiased, so the mean gains variance / mean a year."""
    trait = {"rate": 0.2, "step": 0.1, "spread": 0.2, "max": 10.0}
    capacity = 2000 if engine == "agents" else 200_000
    scenario = lone_type({"age": 1, "traits": {"s": trait}}, capacity=capacity, years=20)
    table = played(engine, scenario).tables()["traits"]
    mean, sd, count = (table[column].to_numpy() for column in ("mean", "sd", "count"))
    predicted, error = sd[:-1] ** 2 / mean[:-1], sd[1:] / np.sqrt(count[1:])
    misses = (np.diff(mean) - predicted) / error
    assert abs(misses.sum()) < LIMIT * np.sqrt(len(misses))
    assert stats.chi2.sf((misses**2).sum(), df=len(misses)) > 1e-4
    assert (predicted / error).sum() > 5 * LIMIT * np.sqrt(len(misses))
