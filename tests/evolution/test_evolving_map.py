"""The mean field of evolving types, against recursions written out here."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.agents.samples import lone_type
from tests.support import played

CHANCE = st.floats(0, 1)


def mean_field(fish, **options):
    return played("mean-field", lone_type(fish, **options))


@settings(max_examples=15)
@given(start=st.floats(0.01, 0.99), dominance=CHANCE, s=st.floats(0.2, 2), rate=st.floats(0, 0.2))
def test_one_locus(start, dominance, s, rate):
    genes = {"frequency": start, "dominance": dominance, "rate": rate}
    fish = {"age": [1, 2], "s": {1: 1.0, 2: s}, "genes": genes, "start": [1.0]}
    engine = mean_field(fish, c=6.0, nursery="ricker", years=20)

    def genotypes(p):
        return np.array([(1 - p) ** 2, 2 * p * (1 - p), p**2])

    late = np.array([0, dominance, 1])
    early_eggs, late_eggs = 6 * (1 - late), 6 * s * late
    young = genotypes(start) / (genotypes(start) @ (early_eggs + late_eggs))
    older, frequencies = np.zeros(3), engine.tables()["alleles"]["frequency"]
    for year in range(1, 21):
        eggs = young * early_eggs + older * late_eggs
        p = eggs @ [0, 0.5, 1] / eggs.sum()
        p += rate * (1 - 2 * p)
        older, young = young, eggs.sum() * np.exp(-eggs.sum()) * genotypes(p)
        assert frequencies[year] == pytest.approx(p, rel=1e-8)
        density = young @ (early_eggs + late_eggs)
        assert engine.history.density[year, 0] == pytest.approx(density, rel=1e-8)


def test_three_loci_against_all_their_haplotypes():
    genes = {"loci": 3, "frequency": 0.4, "threshold": 0.45, "noise": 0.15, "rate": 0.02}
    fish = {"age": [1, 2], "s": {1: 1.0, 2: 0.5}, "genes": genes, "start": [1.0]}
    tables = mean_field(fish, years=10).tables()

    haplotypes = np.array(list(product([0, 1], repeat=3)))
    means = (haplotypes[:, None] + haplotypes[None]) / 2  # [first, second, locus]
    passed = (0.02 + 0.96 * means)[:, :, None]
    gametes = np.where(haplotypes, passed, 1 - passed).prod(axis=3)
    late = stats.norm.sf(0.45, means.mean(axis=2), 0.15)
    pool = np.where(haplotypes, 0.4, 0.6).prod(axis=1)
    young, older = np.outer(pool, pool) / (pool @ (5 - 2.5 * late) @ pool), 0.0
    for _ in range(10):
        eggs = 5 * (young * (1 - late) + 0.5 * older * late)
        pool = np.einsum("ij,ijk", eggs, gametes) / eggs.sum()
        older, young = young, np.outer(pool, pool) * eggs.sum() / (1 + eggs.sum())
    counts = np.bincount(np.rint(2 * means.sum(axis=2)).astype(int).ravel(), 100 * young.ravel())
    np.testing.assert_allclose(tables["genotypes"]["count"][-7:], counts, rtol=1e-10)
    heterozygous = young[means[:, :, 0] == 0.5].sum() / young.sum()
    np.testing.assert_allclose(tables["alleles"]["heterozygosity"][-3:], heterozygous, rtol=1e-10)


@pytest.mark.parametrize("step", [0.02, 0.0137, 0.001])
def test_a_grid_has_the_moments_of_the_continuous_trait(step):
    """Selection on s takes moment k to moment k + 1 over the mean; mutation then adds to it."""
    rate, years = 0.3, 6
    trait = {"rate": rate, "step": step, "spread": 0.03, "max": 1.3}
    table = mean_field({"age": 1, "s": 0.6123, "traits": {"s": trait}}, years=years).tables()
    top = years + 2
    moments = np.array([stats.norm.moment(k, 0.6123, 0.03) for k in range(top + 1)])
    jump = [1.0] + [rate * stats.norm.moment(k, 0, step) for k in range(1, top)]
    for _ in range(years):
        selected = moments[1:] / moments[1]
        moments = np.array(
            [
                sum(
                    2**k * stats.binom.pmf(j, k, 0.5) * selected[j] * jump[k - j]
                    for j in range(k + 1)
                )
                for k in range(len(selected))
            ]
        )
    last = table["traits"].iloc[-1]
    assert last["mean"] == pytest.approx(moments[1], rel=1e-8)
    assert last["sd"] ** 2 == pytest.approx(moments[2] - moments[1] ** 2, rel=1e-6)


def test_steps_past_a_bound_end_on_it():
    trait = {"rate": 1.0, "step": 0.05, "min": 0.2, "max": 0.8}
    traits = mean_field({"age": 1, "s": 0.8, "traits": {"s": trait}}, years=1).tables()["traits"]
    # The mean of min(0, z) is −1 / √(2π). Four points to a step find it to 0.6%.
    assert 0.8 - traits["mean"][1] == pytest.approx(0.05 / np.sqrt(2 * np.pi), rel=0.006)


def test_crowded_years_give_later_returns():
    rule = {"threshold": 0.45, "crowding": 0.5, "noise": 0.3}
    fish = {"age": [1, 2], "s": {1: 1.0, 2: 0.6}, "maturation": rule}
    engine = mean_field(fish, c=12.0, nursery="ricker", years=30)
    late = engine.tables()["ages"].query("age == 2")["share"].to_numpy()
    eggs = engine.history.eggs
    np.testing.assert_allclose(late, stats.norm.cdf(np.log(0.45 * (1 + 0.5 * eggs)) / 0.3))
    assert late[eggs.argmax()] > late[1:][eggs[1:].argmin()] + 0.3


def test_a_line_comes_back_from_below_the_smallest_float():
    """Mylius & Diekmann's Fig. 7, as a type that could evolve. Computed with mpmath."""
    biennial = {"age": 2, "s": 0.6, "start": [0.01, 0.01], "traits": {"s": {"rate": 0, "step": 0}}}
    changes = {"types.biennial": biennial, "years": 3900}
    log_density = played("mean-field", "life_history_noise", changes).log_density[:, 1]
    assert log_density[1000:1002] == pytest.approx([-206.536989039, -314.009644233], abs=1e-6)
    assert log_density.min() < -1000
    assert 2000 + log_density[2000:].argmax() == 3828


@settings(max_examples=15)
@given(start=CHANCE, rate=CHANCE, step=st.floats(0.02, 50), spread=st.sampled_from([0, 0.05, 9e5]))
def test_mutation_loses_no_fish_and_keeps_within_bounds(start, rate, step, spread):
    trait = {"rate": rate, "step": step, "spread": spread}
    engine = mean_field({"age": {1: start, 2: "rest"}, "traits": {"age": trait}}, years=3)
    history, traits = engine.history, engine.tables()["traits"]
    survivors = 100 * history.eggs / (1 + history.eggs)
    np.testing.assert_allclose(traits["count"][1:], survivors[1:], rtol=1e-9)
    assert traits["mean"].between(-1e-12, 1 + 1e-12).all()
