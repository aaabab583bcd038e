"""The process is exact also where a population spans many pages and tasks."""

import math

import numpy as np
import pytest
from scipy import stats

import evosim
from evosim.engines.individuals import Individuals
from evosim.engines.streams import StreamKey
from evosim.model.model import make_model

LEAST_P = 1e-4
Z = 4


def lake(types, capacity=1e6, **more):
    nursery = {"kind": "ricker", "capacity": capacity}
    return {"years": 1, "c": 6, "nursery": nursery, "types": types, **more}


def founders_and_young(scenario):
    engine = Individuals(make_model(evosim.load(scenario)), StreamKey(1, 0, 0))
    founders = engine.living_fish()
    engine.advance()
    return founders, engine.living_fish()


def assert_follows(sample, pmf):
    """Counts from 0 up, with the upper tail merged."""
    expected = len(sample) * pmf(np.arange(200))
    last = np.flatnonzero(expected >= 20)[-1]
    observed = np.bincount(np.minimum(sample, last), minlength=last + 1)
    expected = [*expected[:last], len(sample) - expected[:last].sum()]
    assert stats.chisquare(observed, expected).pvalue > LEAST_P


def assert_binomial(count, n, p):
    assert abs(count - n * p) <= Z * math.sqrt(n * p * (1 - p))


@pytest.mark.parametrize("survival", [1.0, 0.4])
def test_each_spawner_leaves_a_poisson_number_of_young(survival):
    scenario = lake({"annual": {"age": 1, "start": [1.5], "survival": survival}}, 2e6)
    before, after = founders_and_young(scenario)
    young = np.bincount(after.lineage, minlength=len(before))
    law = stats.poisson(young.mean() / survival)
    assert_follows(young, lambda k: survival * law.pmf(k) + (1 - survival) * (k == 0))
    # Neighbours share a page, and must be unrelated all the same.
    if survival == 1:
        assert abs(np.corrcoef(young[1:], young[:-1])[0, 1]) < Z / math.sqrt(len(young))


def test_young_are_in_proportion_to_their_mothers_s_and_inherit_it():
    trait = {"rate": 0.1, "step": 0.05, "spread": 0.2, "min": 0, "max": 5}
    scenario = lake({"annual": {"age": 1, "s": 1.5, "start": [1.5], "traits": {"s": trait}}}, 2e6)
    before, after = founders_and_young(scenario)
    s = before.sort_values("lineage").s.to_numpy()
    young = np.bincount(after.lineage, minlength=len(s))
    groups = np.array_split(np.argsort(s), 50)
    expected = [len(after) * s[group].sum() / s.sum() for group in groups]
    assert stats.chisquare([young[group].sum() for group in groups], expected).pvalue > LEAST_P

    steps = after.s.to_numpy() - s[after.lineage]
    assert_binomial(np.count_nonzero(steps), len(steps), 0.1)
    assert stats.kstest(steps[steps != 0], stats.norm(0, 0.05).cdf).pvalue > LEAST_P


def test_types_and_ages_are_drawn_for_each_egg_whatever_its_mother():
    ages = {"a": {1: 0.5, 2: 0.3, 7: 0.2}, "b": {2: 0.9, 50: 0.1}}
    types = {"a": {"age": ages["a"], "start": [3.0]}, "b": {"age": ages["b"]}}
    _, after = founders_and_young(lake(types, mutations=[{"from": "a", "to": "b", "rate": 0.2}]))
    young = after[after.born == 1]
    chances = [rate * p for name, rate in (("a", 0.8), ("b", 0.2)) for p in ages[name].values()]
    observed = young.groupby(["type", "age"]).size()
    assert stats.chisquare(observed, len(young) * np.array(chances)).pvalue > LEAST_P
    classes = young.groupby(["type", "age"]).ngroup()
    table = stats.contingency.crosstab(classes, young.lineage // 500).count
    assert stats.chi2_contingency(table).pvalue > LEAST_P


@pytest.mark.parametrize("loci", [1, 3, 32])
def test_an_egg_takes_half_its_alleles_from_its_mother_and_half_from_any_father(loci):
    genes = {"loci": loci, "frequency": 0.3}
    before, after = founders_and_young(lake({"f": {"age": 1, "start": [1.5], "genes": genes}}))
    assert_binomial(before.late_alleles.sum(), 2 * loci * len(before), 0.3)
    mothers = before.set_index("lineage").loc[after.lineage]
    assert (mothers.sex == "female").all()
    assert_binomial((after.sex == "male").sum(), len(after), 0.5)
    fathers = before.late_alleles[before.sex == "male"]
    surplus = after.late_alleles.to_numpy() - (mothers.late_alleles.to_numpy() + fathers.mean()) / 2
    # A mother's gamete varies by 1/4 at each of her mixed loci; any male's by pq at each locus.
    variance = loci * (2 * 0.21 / 4 + 0.21)
    assert abs(surplus.mean()) < Z * math.sqrt(variance / len(after))
    assert surplus.var() == pytest.approx(variance, abs=Z * variance * math.sqrt(4 / len(fathers)))
    assert abs(np.corrcoef(surplus, mothers.late_alleles)[0, 1]) < Z / math.sqrt(len(after))


def test_founders_that_were_due_by_year_0_are_gone():
    scenario = lake({"fish": {"age": {1: 0.2, 2: 0.3, 3: 0.5}, "start": [0.6, 0.6, 0.6]}})
    founders, _ = founders_and_young(scenario)
    assert (founders.born + founders.age > 0).all()
    for born, still_away in [(0, 1.0), (-1, 0.8), (-2, 0.5)]:
        assert_binomial((founders.born == born).sum(), 100_000, still_away)
