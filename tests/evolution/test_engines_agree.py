"""Every way of evolving gives one process on individuals and agents, and the map is its limit."""

import numpy as np
import pytest

import evosim
from tests.agents.samples import LIMIT, gap_in_means, gap_in_variances, lone_type
from tests.evolution.features import FEATURES, measures, with_feature
from tests.support import played, replicates

FISH_ENGINES = ["individuals", "agents"]
STILL = {"rate": 0.0, "step": 0.1}
SHARES = {"age": {1: 0.3, 2: 0.7}, "s": 0.7}
# Each type that evolves, with nothing to set its fish apart, and the plain type that it then is.
REDUCTIONS = {
    "s": (SHARES | {"traits": {"s": STILL}}, SHARES),
    "mixed strategy": (SHARES | {"traits": {"age": STILL}}, SHARES),
    "size": (
        {
            "age": [1, 2, 3],
            "maturation": {"threshold": 1.5, "crowding": 0.0},
            "traits": {"threshold": STILL | {"max": 3.0}},
        },
        {"age": {1: 0.0, 2: 1.0, 3: 0.0}},
    ),
    "one locus": ({"age": [1, 2], "genes": {"frequency": 1.0}}, {"age": {1: 0.0, 2: 1.0}}),
    "many loci": (
        {"age": [1, 2], "genes": {"loci": 8, "frequency": 0.0}},
        {"age": {1: 1.0, 2: 0.0}},
    ),
}


def sample(engine, scenario, count, seed):
    runs = replicates(engine, scenario, None, range(count), seed=seed)
    return np.array([[*measures(fish, 0), *measures(fish, fish.year)] for fish in runs])


@pytest.mark.parametrize("count", [50, pytest.param(2000, marks=pytest.mark.extensive)])
@pytest.mark.parametrize("feature", FEATURES)
def test_individuals_agree_with_agents(feature, count):
    scenario = with_feature(feature, capacity=80) | {"environment": {"sigma": 0.2}}
    slow, fast = sample("agents", scenario, count, 1), sample("individuals", scenario, 5 * count, 2)
    assert gap_in_means(fast, slow) < LIMIT
    if count > 1000:  # squares are too skewed for a small sample
        assert gap_in_variances(fast, slow) < LIMIT


@pytest.mark.parametrize("feature", FEATURES)
def test_the_map_is_the_limit_of_the_fish(feature):
    scenario = with_feature(feature, capacity=30_000)
    limit = measures(played("mean-field", scenario), 5)
    fish = np.array([measures(f, 5) for f in replicates("individuals", scenario, None, range(30))])
    error = fish.std(axis=0, ddof=1) / np.sqrt(len(fish))
    # The grid moves a histogram's edge by up to half a cell, which is 1/400 of the range.
    grid = np.zeros(len(limit))
    if traits := len(evosim.load(scenario).types["salmon"].heritable):
        grid[-2 - 4 * traits : -2] = 0.008 * limit[1]
    assert (abs(fish.mean(axis=0) - limit) <= LIMIT * error + grid).all()


@pytest.mark.parametrize("feature", REDUCTIONS)
def test_the_map_reduces_to_the_plain_one(feature):
    changes = {"years": 200, "environment.sigma": 0.05, "introductions.0.year": 3}
    evolving, plain = (
        played("mean-field", "strikes_back", changes | {"types.biennial": fish | {"s": 0.5}})
        for fish in REDUCTIONS[feature]
    )
    if feature == "size":  # there the year effect also changes growth
        assert np.exp(plain.luck).max() < 1.5 and np.exp(plain.luck).min() > 0.75
    np.testing.assert_allclose(evolving.log_density, plain.log_density, rtol=1e-8, atol=1e-8)
    for ours, theirs in zip(evolving.history, plain.history, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-300)


@pytest.mark.parametrize(
    "engine", ["individuals", pytest.param("agents", marks=pytest.mark.extensive)]
)
@pytest.mark.parametrize("feature", REDUCTIONS)
def test_the_fish_reduce_to_the_plain_ones(feature, engine):
    evolving, plain = (lone_type(fish, capacity=300, years=4) for fish in REDUCTIONS[feature])
    if sexual := "genes" in REDUCTIONS[feature][0]:
        # Only half of the fish lay, and twice as much: that is the plain survival of 0.5.
        plain["types"]["salmon"]["survival"] = 0.5
    counts = [
        [np.concatenate(fish.history[:3])[:, 0] for fish in replicates(name, each, None, range(n))]
        for name, each, n in ((engine, evolving, 300), ("cohorts", plain, 1000))
    ]
    assert gap_in_means(*counts) < LIMIT
    assert gap_in_variances(*counts) < LIMIT
    if not sexual:
        assert played(engine, evolving).tables()["traits"]["sd"].max() < 1e-6


@pytest.mark.parametrize("engine", FISH_ENGINES)
@pytest.mark.parametrize("feature", FEATURES)
def test_the_records_describe_the_living_fish(feature, engine):
    run = played(engine, with_feature(feature, capacity=300) | {"lineages": True})
    living, last = run.living_fish(), {k: t[t["year"] == 5] for k, t in run.tables().items()}
    assert len(living) == run.history.alive[5].sum()
    assert living["lineage"].nunique() == last["lineages"]["lineages"].sum()
    young = living[(living["type"] == "salmon") & (living["born"] == 5)]
    for row in last["ages"].itertuples():
        assert row.count == (young["age"] == row.age).sum()
    for row in last["traits"].itertuples() if "traits" in last else ():
        values = young[row.trait].astype(float)
        assert (row.mean, row.sd) == pytest.approx((values.mean(), values.std(ddof=0)), rel=1e-5)
        bins = last["histograms"].query("trait == @row.trait")
        assert np.average(bins["low"], weights=bins["count"]) <= row.mean + 1e-5
        assert np.average(bins["high"], weights=bins["count"]) >= row.mean - 1e-5
        assert living.loc[living["type"] == "plain", row.trait].isna().all()
    if "alleles" in last:
        late = 2 * len(young) * last["alleles"]["frequency"].sum()
        assert late == pytest.approx(young["late_alleles"].sum())
        assert set(young["sex"]) == {"female", "male"}


@pytest.mark.parametrize("engine", [*FISH_ENGINES, "mean-field"])
@pytest.mark.parametrize("feature", ["s and age", "many loci"])
def test_the_years_do_not_depend_on_how_they_are_split(feature, engine):
    whole = played(engine, with_feature(feature, capacity=100, years=7))
    parts = played(engine, with_feature(feature, capacity=100, years=2))
    parts.advance(1)
    parts.advance(4)
    for name, table in whole.tables().items():
        assert table.equals(parts.tables()[name])


@pytest.mark.parametrize("engine", FISH_ENGINES)
def test_spawners_of_one_sex_lay_no_eggs(engine):
    scenario = lone_type({"age": 1, "genes": {"frequency": 0.5}, "start": [1.0]}, c=50.0, years=1)
    runs = list(replicates(engine, scenario, None, range(200)))
    assert all(fish.history.juveniles[0, 0] == 2 for fish in runs)
    barren = [fish.history.eggs[1] == 0 for fish in runs]
    assert abs(np.mean(barren) - 0.5) < LIMIT * np.sqrt(0.25 / 200)  # two fish: half are a pair
    empty = runs[barren.index(True)]
    assert empty.living_fish().empty
    assert np.isnan(empty.tables()["alleles"]["frequency"].iloc[-1])


@pytest.mark.parametrize("feature", FEATURES)
def test_cohorts_refuses_and_names_an_engine_that_can(feature):
    with pytest.raises(evosim.InputError, match=r"engine: cohorts .* Use individuals or agents"):
        evosim.run(with_feature(feature, capacity=100), engine="cohorts")


def test_too_fine_a_grid_is_refused_and_the_fish_run_without_a_map():
    scenario = lone_type({"age": 1, "s": 0.5, "traits": {"s": {"rate": 0.1, "step": 1e-6}}})
    with pytest.raises(evosim.InputError, match=r"mean-field would need a grid .* individuals"):
        evosim.run(scenario, engine="mean-field")
    result = evosim.run(scenario, engine="agents", seed=1)
    assert result.trajectory["mean_field"].isna().all()
    assert result.tables["traits"]["mean_field"].isna().all()
    assert result.plot().axes
