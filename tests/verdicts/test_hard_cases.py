"""Scenarios on which a verdict or a story is easily false."""

import math
from pathlib import Path

import numpy as np
import pytest

import evosim

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def case(name, changes=None):
    return evosim.load(Path(__file__).parent / "scenarios" / f"{name}.toml", changes)


def test_a_map_that_dips_below_one_fish_and_takes_over_has_replaced_the_resident():
    run = evosim.run(case("map_says_collapsed"), engine="mean-field")
    assert run.trajectory["count"].iloc[-1] > 1000
    verdict = run.summary["invaders"]["mutant"]
    assert (verdict["outcome"], verdict["first_extinction_year"]) == ("replaced", 1)


def test_a_resident_that_noise_kills_gives_no_exponent():
    predicted = evosim.predict(case("noise_kills_the_resident"))
    invader = predicted.summary["invaders"]["b"]
    assert invader["exponents"] == pytest.approx([math.log(0.9)])
    assert invader["stochastic_exponents"] == invader["stochastic_establishment"] == [None]
    assert "does not last" in predicted.story().splitlines()[1]


@pytest.mark.parametrize(
    ("changes", "motion", "lyapunov"),
    [  # the mean of ln|c (1 − 2x)| on the 6-cycle; and ln 2, as for the tent map
        ({}, "cycle", -0.0919),
        ({"c": 4}, "chaos", math.log(2)),
        ({"c": 4, "types.a.start": [0.75]}, "chaos", math.log(2)),
    ],
)
def test_the_logistic_nursery_near_its_edge(changes, motion, lyapunov):
    predicted = evosim.predict(case("predict_logistic", changes))
    resident = predicted.summary["resident"]
    assert (resident["motion"], resident["lyapunov"]) == (motion, pytest.approx(lyapunov, abs=1e-3))
    assert ("unstable point" in predicted.story()) == ("types.a.start" in changes)


@pytest.mark.parametrize("c", [5, 9])
@pytest.mark.parametrize("edge", [1e-8, 1e-7, 1e-5, 2e-4])
def test_a_nearly_neutral_invader(c, edge):
    scenario = case("nearly_neutral", {"c": c, "types.b.s": 1 + edge})
    invader = evosim.predict(scenario).summary["invaders"]["b"]
    if c == 5:  # Haldane's 2s
        assert invader["establishment"] == pytest.approx([2 * edge], rel=1e-3)
    assert invader["long_run"] in ("replaced", "unclear")


def test_a_threshold_that_one_fish_passes_is_the_first_thing_said():
    scenario = case("one_fish_is_established")
    for result in (evosim.batch(scenario), evosim.run(scenario), evosim.predict(scenario)):
        assert "a single fish" in result.story().splitlines()[1]
    assert "Caution" not in evosim.predict(evosim.load(scenario, {"established": 0.5})).story()


def test_a_brood_line_that_dies_is_reported_and_makes_no_cycle():
    run = evosim.run(case("a_brood_line_dies"), engine="cohorts", replicate=3)
    counts = run.trajectory["count"].to_numpy()
    gone = 1 + 2 * int(np.argmax(counts[1::2] == 0))
    assert f"The odd-year line of pink died out in year {gone}." in run.story()
    assert "cycles" not in run.story()
    study = evosim.batch(case("a_brood_line_dies"))
    assert study.outcomes["line_1_extinction_year"][3] == gone
    (row,) = study.summary["points"]
    assert (row["line_0_lost"], row["line_1_lost"], row["cycles"]) == (0, 1, 0)
    assert "odd-year line died out in 100%" in study.story()


def test_an_invader_that_never_came_did_not_die():
    story = evosim.batch(case("never_came_collapsed")).story()
    assert "b never appeared" in story and "outlive" not in story and "b died" not in story


def test_a_type_that_comes_and_goes_has_a_share_present_and_a_stay():
    scenario = case("recurrent_survival_curve", {"years": 200})
    study = evosim.batch(scenario, trajectories=300)
    young = study.trajectories.query("type == 'b'").pivot(index="year", columns="replicate")[
        "count"
    ]
    present = (young + young.shift(fill_value=0) > 0).mean(axis=1)  # a biennial lives two years
    np.testing.assert_allclose(study.tables["survival"]["alive"], present)
    (row,) = study.summary["points"]
    # One mutant leaves no young with chance exp(−0.5), which is over a half.
    assert (row["extinction_median"], row["stay_median"]) == (None, 2)


def test_an_evolved_mean_is_that_of_the_survivors():
    study = evosim.batch(case("evolved_mean_mixes_the_dead", {"replicates": 150}))
    (row,), alive = study.summary["points"], study.outcomes.query("censored")
    assert row["b.mean_s_n"] == len(alive) == study.outcomes["b.mean_s"].count()
    assert row["b.mean_s"] == pytest.approx(alive["b.mean_s"].mean())
    assert f"in {len(alive)} replicates" in study.story()
