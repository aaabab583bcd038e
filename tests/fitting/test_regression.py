"""The estimates and their intervals."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import evosim
from evosim.brood_tables.broods import read_stock
from evosim.fitting import regression
from evosim.fitting.simulated import brood_table
from tests.fitting.samples import broods, recruits_of
from tests.support import replicates

LARKIN = (1e-5, 8e-6, 5e-6, 2e-6)


def test_ricker_agrees_with_scipys_regression():
    table = broods()
    spawners = table["spawners"].to_numpy()
    response = np.log(recruits_of(table) / spawners)
    line = stats.linregress(spawners, response)
    residuals = response - line.intercept - line.slope * spawners
    t = stats.t.ppf(0.975, 38) * np.array([-1, 1])
    summary = evosim.fit(table).summary
    expected = {
        "n": 40,
        "alpha": line.intercept,
        "b": -line.slope,
        "sigma": residuals.std(ddof=2),
        "autocorrelation": residuals[1:] @ residuals[:-1] / (residuals @ residuals),
        "c": math.exp(line.intercept),
        "capacity": math.exp(line.intercept) / -line.slope,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    assert summary["ages"] == pytest.approx({"4": 0.9, "5": 0.1})
    intervals = summary["intervals"]
    assert intervals["alpha"] == pytest.approx(line.intercept + t * line.intercept_stderr)
    assert intervals["b"] == pytest.approx(-line.slope + t * line.stderr)
    squares = residuals @ residuals / stats.chi2.ppf([0.975, 0.025], 38)
    assert intervals["sigma"] == pytest.approx(np.sqrt(squares))


def test_a_gap_shifts_no_lag():
    table = broods(b=LARKIN, sigma=0).query("year != 1970")
    summary = evosim.fit(table, model="larkin").summary
    assert [summary["alpha"], *summary["b"]] == pytest.approx([1.5, *LARKIN], rel=1e-9)
    assert [entry["year"] for entry in summary["left_out"]] == [
        1950,
        1951,
        1952,
        *range(1970, 1974),
    ]


def test_spawners_count_as_lags_although_their_own_brood_is_not_fitted():
    table = broods(b=LARKIN, sigma=0)
    table.loc[20, "age5"] = np.nan
    summary = evosim.fit(table, model="larkin", years=(1960, None)).summary
    assert summary["n"] == 29 and summary["b"] == pytest.approx(LARKIN, rel=1e-9)


def test_autocorrelation_pairs_only_successive_years():
    residuals = np.array([1.0, 1, -1, -1, 1, 1, -1, -1])
    years = np.array([0, 1, 5, 6, 10, 11, 15, 16])
    fit = regression.Regression(years, np.ones((8, 1)), residuals, np.zeros(1))
    assert fit.autocorrelation == pytest.approx(4 / 5)  # four pairs, each with a product of 1


def test_aicc_is_on_the_same_broods():
    table = broods(b=LARKIN)
    scores = evosim.fit(table).summary["aicc"]
    assert scores["n"] == 37
    for model, k in (("ricker", 3), ("larkin", 6)):
        residuals = evosim.fit(table, model=model, years="1953:").broods["residual"]
        likelihood = stats.norm.logpdf(residuals, scale=residuals.std(ddof=0)).sum()
        assert scores[model] == pytest.approx(-2 * likelihood + 2 * k + 2 * k * (k + 1) / (36 - k))


def test_a_negative_delay_is_reported_as_it_is_and_refitted_for_the_scenario():
    table = broods(b=(1e-5, 5e-6, -4e-6, 2e-6), sigma=0.1)
    result = evosim.fit(table, model="larkin")
    spawners = table["spawners"].to_numpy() / 1e5
    design = np.column_stack([np.ones(37), *(-spawners[3 - k : 40 - k] for k in range(4))])
    response = np.log(recruits_of(table) / table["spawners"])[3:]
    bounds = ([-np.inf, 0, 0, 0, 0], np.inf)
    alpha, *b = optimize.lsq_linear(design, response, bounds, method="bvls").x
    assert result.summary["b"][2] == pytest.approx(-4e-6, rel=0.3)
    assert result.scenario.c == pytest.approx(math.exp(alpha))
    assert result.scenario.nursery.delayed == pytest.approx(np.array(b[1:]) / b[0])
    assert "no b below 0" in result.story() and "no b below 0" in result.scenario.title


def coverage(changes, runs, *, broods=60, counting_error=0.0):
    """How often the 95% intervals of alpha, b and sigma hold the truth of evosim's own runs."""
    base = {
        "years": broods + 40,
        "c": 6.0,
        "nursery": {"kind": "ricker", "capacity": 6e6},
        "types": {"a": {"resident": True, "age": {4: 0.9, 5: 0.1}}},
        "environment": {"sigma": 0.5},
    }
    truth, rng = evosim.load(base, changes), np.random.default_rng(1)
    b = truth.c / truth.nursery.capacity * np.array([1, *getattr(truth.nursery, "delayed", [])])
    values, held = np.array([math.log(truth.c), *b, truth.environment.sigma]), []
    for fish in replicates("cohorts", truth, None, range(runs)):
        table = brood_table(fish, broods)
        table["spawners"] = table["spawners"] * np.exp(rng.normal(0, counting_error, broods))
        fit = regression.regress(read_stock(table), truth.nursery.kind)
        low, high = np.vstack(
            [regression.coefficient_intervals(fit), regression.sigma_interval(fit)]
        ).T
        held.append((low < values) & (values < high))
    return np.mean(held, axis=0)


def three_errors(runs):
    return 3 * math.sqrt(0.95 * 0.05 / runs)


DELAYED = {"nursery.kind": "larkin", "nursery.delayed": [1.5, 1.2, 1.4], "types.a.s": 0.5}


@pytest.mark.parametrize("runs", [300, pytest.param(2000, marks=pytest.mark.extensive)])
@pytest.mark.parametrize("changes", [{}, DELAYED], ids=["ricker", "larkin"])
def test_intervals_cover_the_truth(changes, runs):
    found = coverage(changes, runs)
    print(found)
    assert found == pytest.approx(0.95, abs=three_errors(runs))


@pytest.mark.extensive
@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"c": 1.2, "types.a.age": 1, "environment.sigma": 0.3}, {"broods": 12}),
        ({"environment.autocorrelation": 0.6}, {}),
        ({}, {"counting_error": 0.3}),
    ],
    ids=["time-series bias", "autocorrelation", "counting error"],
)
def test_where_the_manual_says_that_they_do_not(changes, options):
    found = coverage(changes, 2000, **options)
    print(found)
    assert (found[:2] < 0.95 - three_errors(2000)).all()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (broods(n=3), "at least 4 complete broods, and there are 3"),
        (broods().assign(spawners=500), "vary too little"),
        (broods().assign(use=0), "no count of spawners above 0.*flagged in 'use'"),
        (broods(alpha=15), "in one unit"),
    ],
)
def test_what_cannot_be_fitted(table, cause):
    with pytest.raises(evosim.InputError, match=cause):
        evosim.fit(table)
