"""An annual Ricker stock is a Markov chain on its count, so its chances are known exactly."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evosim

extensive = pytest.mark.extensive


def annual(c, capacity, start, years=100):
    return {
        "years": years,
        "seed": 1,
        "c": c,
        "nursery": {"kind": "ricker", "capacity": capacity},
        "types": {"a": {"resident": True, "age": 1, "start_counts": [start]}},
    }


def exact(c, capacity, start, years=100, below=1):
    counts, eggs = np.arange(capacity + 100), np.arange(int(c * (capacity + 200)))
    laid = stats.poisson.pmf(eggs, c * counts[:, None])
    step = laid @ stats.binom.pmf(counts, eggs[:, None], np.exp(-eggs / capacity)[:, None])
    now, chance = np.eye(len(counts))[start], 0.0
    for _ in range(years):
        now = now @ step
        chance, now[:below] = chance + now[:below].sum(), 0
    return chance


def assert_near(summary, truth):
    assert summary["reliable"] and summary["relative_error"] <= 0.1
    assert abs(math.log(summary["probability"] / truth)) < 4 * summary["relative_error"]


@pytest.mark.parametrize(
    ("c", "capacity", "start", "chance", "mean_years"),
    [
        (2, 100, 35, 8.53904e-12, 1.1011e13),
        (10.5, 200, 45, 3.05854e-04, 3.0927e5),
        pytest.param(2, 50, 17, 4.44398e-05, 2.1434e6, marks=extensive),
        pytest.param(1.5, 300, 81, 5.53202e-16, 1.5594e17, marks=extensive),
        pytest.param(10.5, 100, 22, 6.63912e-02, 1406.2, marks=extensive),
        pytest.param(10.5, 400, 90, 6.61860e-09, 1.3966e10, marks=extensive),
        pytest.param(10.5, 500, 112, 3.02237e-11, 3.0399e12, marks=extensive),
        pytest.param(2, 200, 69, 2.02387e-25, 4.5973e26, marks=extensive),
    ],
)
def test_exact_chances(c, capacity, start, chance, mean_years):
    assert exact(c, capacity, start) == pytest.approx(chance, rel=1e-4, abs=0)
    found = evosim.rare(annual(c, capacity, start)).summary
    assert_near(found, chance)
    low, high = found["mean_years_interval"]
    assert abs(math.log(found["mean_years"] / mean_years)) < math.log(high / low)


@extensive
def test_a_fall_below_a_threshold():
    assert_near(evosim.rare(annual(2, 400, 139), below=50).summary, 2.43330e-23)


@extensive
def test_individuals_give_the_same_chance():
    case = (2, 25, 9, 8)
    found = evosim.rare(annual(*case) | {"engine": "individuals"}, precision=0.1).summary
    assert_near(found, exact(*case))


@extensive
@pytest.mark.parametrize("case", [(2, 50, 17, 12), (10.5, 200, 45, 12)])
def test_intervals_hold_the_truth_and_estimates_are_unbiased(case):
    truth = exact(*case)
    found = [evosim.rare(annual(*case), seed=seed).summary for seed in range(200)]
    held = np.mean([each["interval"][0] <= truth <= each["interval"][1] for each in found])
    ratios = np.array([each["probability"] for each in found]) / truth
    print(f"{case}: held {held}, mean {ratios.mean():.4f} ± {stats.sem(ratios):.4f}")
    assert held >= 0.9
    assert abs(ratios.mean() - 1) < 3 * stats.sem(ratios)


def test_a_sweep_is_the_same_on_any_number_of_workers():
    sweep = {"nursery.capacity": [30, 50]}
    one, two = (evosim.rare(annual(2, 50, 17, 12), sweep=sweep, workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.tables["chances"], two.tables["chances"])
    for point, capacity in zip(one.summary["points"], (30, 50), strict=True):
        assert_near(point, exact(2, capacity, 17, 12))
    assert "log" in [axes.get_yscale() for axes in one.plot().axes]


def test_running_out_of_time_is_said_first():
    found = evosim.rare(annual(2, 200, 69), max_seconds=1e-3)
    assert not found.summary["reliable"]
    assert "trust" in found.story().splitlines()[0]


def test_the_command_saves_a_folder_that_opens(command):
    changes = ("--set", "years=12", "--set", "nursery.capacity=300")
    status, story, _ = command("rare", "demographic_noise", *changes, "--out", "risk")
    assert status == 0 and evosim.read("risk").story() in story


FISHED = annual(3, 120, 10, 60) | {
    "types": {"a": {"resident": True, "age": {4: 0.8, 5: 0.2}}},
    "harvest": {"rate": 0.4},
    "environment": {"sigma": 0.6, "acts_on": "survival"},
}


@extensive
@pytest.mark.parametrize(
    ("scenario", "changes", "name"),
    [
        ("coexistence", {"nursery.capacity": 3e4, "years": 60}, "biennial"),
        ("life_history_noise", {"nursery.capacity": 1e4, "years": 60}, "biennial"),
        (FISHED, {"nursery.capacity": 50}, None),
    ],
)
def test_a_large_batch_agrees(scenario, changes, name):
    scenario = evosim.load(scenario, changes)
    ends = ~evosim.batch(scenario, replicates=1_000_000).outcomes["censored"]
    found = evosim.rare(scenario, name).summary
    print(f"batch {ends.mean():.3g} from {ends.sum()}; rare {found['interval']}")
    error = math.hypot(found["relative_error"], ends.sum() ** -0.5)
    assert found["reliable"] and abs(math.log(found["probability"] / ends.mean())) < 3.5 * error
