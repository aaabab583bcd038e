"""Extinction statistics against an independent simulation with plain NumPy.

That one had 200,000 replicates of the first invasion and 40,000 of the 5% case, and followed each
invader to its end. Tolerances are four standard errors of the difference, plus its last digit.
"""

import math

import pytest

import evosim

FIVE_PERCENT = {"years": 1000, "types.annual.start": None}


def statistics(scenario, changes, replicates):
    study = evosim.batch(evosim.load(scenario, changes), replicates=replicates, seed=1)
    return study.summary["points"][0]


def share(expected, ours, theirs, digit=5e-4):
    error = math.sqrt(expected * (1 - expected) * (1 / ours + 1 / theirs))
    return pytest.approx(expected, abs=4 * error + digit)


@pytest.mark.parametrize(
    ("capacity", "mean", "sd"),
    [
        (1e3, 24.66, 10.0),
        (1e4, 24.705, 3.57),
        (1e5, 26.283, 1.383),
        (1e6, 28.390, None),
        (1e7, 30.508, None),
        (1e8, 32.617, None),
        (1e9, 34.729, None),
    ],
)
def test_the_extinction_year_by_capacity(capacity, mean, sd):
    changes = {"nursery.capacity": capacity, "years": 300 if capacity < 1e6 else 60}
    study = evosim.batch(evosim.load("strikes_back", changes), replicates=20_000, seed=1)
    row, years = study.summary["points"][0], study.outcomes["extinction_year"]
    error = row["extinction_mean_se"] * math.sqrt(1 + 20_000 / 200_000)
    assert row["extinction_mean"] == pytest.approx(mean, abs=4 * error + 5e-4)
    if sd:  # the error of an sd grows with the kurtosis
        relative = math.sqrt((years.kurt() + 2) / 4 * (1 / 20_000 + 1 / 200_000))
        assert row["extinction_sd"] == pytest.approx(sd, rel=4 * relative)


@pytest.mark.parametrize(
    ("changes", "expected", "digit"),
    [
        ({"nursery.capacity": 1e3}, {"struck_back": 0.936, "failed": 0.031, "lost": 0.033}, 5e-4),
        ({"nursery.capacity": 1e4}, {"struck_back": 0.9989}, 5e-5),
        ({"introductions.0.count": 1}, {"struck_back": 0.843, "failed": 0.157}, 5e-4),
    ],
)
def test_the_shares_of_the_outcomes(changes, expected, digit):
    row = statistics("strikes_back", changes | {"years": 200}, 20_000)
    for outcome, value in expected.items():
        assert row[outcome] == share(value, 20_000, 200_000, digit)


def test_one_mutant_establishes_as_branching_theory_says():
    row = statistics("strikes_back", {"introductions.0.count": 1}, 20_000)
    assert row["theory_establishment"] == pytest.approx(0.8420382, abs=1e-7)
    assert row["established"] == share(0.8420382, 20_000, math.inf, 0)


@pytest.mark.parametrize(
    ("capacity", "alive", "median"),
    [
        (1000, 0, 43),
        (3000, 0.024, 199),
        (5000, 0.430, 824),
        (10_000, 0.976, None),
        (30_000, 1, None),
    ],
)
def test_the_five_percent_case(capacity, alive, median):
    changes = FIVE_PERCENT | {"nursery.capacity": capacity}
    study = evosim.batch(evosim.load("life_history_noise", changes), replicates=2500, seed=1)
    row, years = study.summary["points"][0], study.outcomes["extinction_year"]
    assert row["censored"] == share(alive, 2500, 40_000)
    if median is None:
        assert row["extinction_median"] is None
    else:  # half die before the median year ends, and no more than half before it begins
        slack = 4 * math.sqrt(0.25 * (1 / 2500 + 1 / 40_000))
        assert (years < median).mean() - slack < 0.5 < (years <= median).mean() + slack


@pytest.mark.parametrize(("capacity", "alive"), [(1e4, 0.329), (3e4, 0.9975)])
def test_coexistence_that_is_stable_in_the_map(capacity, alive):
    changes = {"c": 9, "years": 1000, "nursery.capacity": capacity}
    row = statistics("strikes_back", changes, 4000)
    assert row["map_outcome"] == "persisted"
    assert row["censored"] == share(alive, 4000, 40_000)
    if alive < 0.5:
        assert row["extinction_median_low"] - 20 < 630 < row["extinction_median_high"] + 20
