"""The cohorts engine against the exact law of a year, and against its mean-field limit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evosim
from evosim.engines.cohorts import Cohorts
from evosim.engines.streams import StreamKey
from evosim.model.model import make_model
from tests.support import played

EVERYTHING = {
    "years": 25,
    "c": 6.0,
    "nursery": {"kind": "hassell", "b": 2.0, "capacity": 10**12},
    "types": {
        "early": {"resident": True, "age": {"1": 0.7, "3": 0.3}, "start": [0.2, 0.5, 1.0]},
        "late": {"age": {"2": 0.2, "4": 0.5, "8": 0.3}, "s": {"2": 0.5, "4": 1.5, "8": 3.0}},
        "frail": {"age": 2, "s": 0.9, "survival": 0.3, "start": [0.1, 0.2]},
    },
    "introductions": [
        {"type": "late", "year": 3, "density": 0.05},
        {"type": "frail", "year": 7, "count": 10**10},
    ],
    "mutations": [
        {"from": "early", "to": "late", "rate": 0.02},
        {"from": "frail", "to": "early", "rate": 0.3},
    ],
    "environment": {"sigma": 0.3, "autocorrelation": 0.5},
}


def counts(scenario, replicates):
    """[replicate, year, type]: the juveniles, through the batch's kernel."""
    rows = evosim.batch(scenario, replicates=replicates, trajectories=replicates, seed=1)
    shape = (replicates, scenario["years"] + 1, len(scenario["types"]))
    return rows.trajectories["count"].to_numpy(int).reshape(shape)


def fits(sample, chances):
    """The p-value of a chi-square test. Rare cells, and all beyond the table, are pooled."""
    expected = len(sample) * chances
    common = expected >= 5
    seen = np.bincount(sample, minlength=len(chances))[: len(chances)][common]
    rest = len(sample) - seen.sum(), len(sample) - expected[common].sum()
    return stats.chisquare([*seen, rest[0]], [*expected[common], rest[1]]).pvalue


def test_a_year_has_the_law_of_each_type_laying_and_each_egg_surviving_on_its_own():
    # 3 and 2 spawners expect 12 and 4 eggs, in a Ricker nursery of capacity 10.
    scenario = {
        "years": 1,
        "c": 4.0,
        "nursery": {"kind": "ricker", "capacity": 10},
        "types": {"a": {"age": 1, "start": [1.2]}, "b": {"age": 1, "s": 0.5, "start": [0.4]}},
    }
    eggs, left = np.arange(50), np.arange(20)
    law = np.zeros((20, 20))
    for first in eggs:
        survival = np.exp(-(first + eggs) / 10)[:, np.newaxis]
        chance = stats.poisson.pmf(first, 12) * stats.poisson.pmf(eggs, 4)[:, np.newaxis]
        own, other = (stats.binom.pmf(left, n, survival) for n in (first, eggs[:, np.newaxis]))
        law += (chance * own).T @ other
    a, b = counts(scenario, 100_000)[:, 1].T
    assert fits(20 * a + b, law.ravel()) > 1e-3
    assert fits(20 * a + b, np.outer(law.sum(axis=1), law.sum(axis=0)).ravel()) < 1e-6


@pytest.mark.parametrize(("year", "spawns", "eggs"), [(2, 0.3 * 0.4, 2 / 0.4), (3, 0.7 * 0.4, 10)])
def test_ages_and_survival_are_drawn_for_each_fish(year, spawns, eggs):
    # With no crowding, the young of 10 fish are Poisson, given a binomial number of spawners.
    fish = {"age": {"2": 0.3, "3": 0.7}, "s": {"2": 1.0, "3": 2.0}, "survival": 0.4}
    scenario = {
        "years": 3,
        "c": 2.0,
        "nursery": {"kind": "ricker", "capacity": 10**12},
        "types": {"a": fish},
        "introductions": [{"type": "a", "count": 10}],
    }
    spawners = np.arange(11)[:, np.newaxis]
    law = stats.binom.pmf(spawners, 10, spawns) * stats.poisson.pmf(range(150), eggs * spawners)
    assert fits(counts(scenario, 50_000)[:, year, 0], law.sum(axis=0)) > 1e-3


def test_rare_mutants_of_a_vast_cohort_are_poisson():
    # 1e12 eggs, of which half survive, each a mutant with chance 4e-12.
    scenario = {
        "years": 1,
        "c": 2.0,
        "nursery": {"kind": "beverton-holt", "capacity": 10**12},
        "types": {"a": {"age": 1, "resident": True, "start": [1.0]}, "b": {"age": 2}},
        "mutations": [{"from": "a", "to": "b", "rate": 4e-12}],
    }
    assert fits(counts(scenario, 50_000)[:, 1, 1], stats.poisson.pmf(range(20), 2)) > 1e-3


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [(EVERYTHING, {}), ("sockeye_cycle", {"years": 25, "nursery.capacity": 10**12})],
)
def test_a_vast_population_follows_the_map(scenario, changes):
    # The smallest cohort has millions of fish, so its noise is below 1e-3.
    fish, limit = (played(name, scenario, changes).history for name in ("cohorts", "mean-field"))
    for name, column in fish._asdict().items():
        np.testing.assert_allclose(column, getattr(limit, name), rtol=3e-3, err_msg=name)


def test_no_count_wraps_at_a_capacity_of_ten_billion():
    run = evosim.run(evosim.load("strikes_back", {"nursery.capacity": 1e10}), engine="cohorts")
    last = run.trajectory.query("year == 59 or year == 60").query("type == 'annual'")
    # After the phase shift, year 59 is the high point of the two-cycle: x₊ / c fish a unit.
    assert last["count"].iloc[0] == pytest.approx(3.8291495347 / 10.5 * 1e10, rel=1e-3)


@given(st.lists(st.integers(1, 12), min_size=1, max_size=6), st.integers(0, 2**40))
def test_the_years_can_be_split_in_any_way(strides, seed):
    model = make_model(
        evosim.load(EVERYTHING, {"nursery.capacity": 500, "introductions.1.count": 5})
    )
    whole, split = (Cohorts(model, StreamKey(seed, 0, 0)) for _ in range(2))
    whole.advance(sum(strides))
    for stride in strides:
        split.advance(stride)
    for one, other in zip(whole.history, split.history, strict=True):
        np.testing.assert_array_equal(one, other)
    assert (whole.history.alive >= whole.history.juveniles).all()


def test_a_release_leaves_the_years_before_it_as_they_were():
    late = {"introductions.1": {"type": "biennial", "year": 41, "count": 7}}
    without, added = (played("cohorts", "strikes_back", each).history for each in ({}, late))
    np.testing.assert_array_equal(added.juveniles[:41], without.juveniles[:41])
    assert added.juveniles[41, 1] == 7


def test_a_type_that_evolves_is_refused_with_an_engine_that_can_run_it():
    with pytest.raises(evosim.InputError, match=r"cohorts counts fish .* Use individuals"):
        evosim.run("evolutionary_suicide", engine="cohorts")
