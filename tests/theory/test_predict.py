import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import evosim
from evosim.model.model import make_model
from evosim.predictions.story import prediction_lines
from evosim.theory.prediction import prediction

ANY_YEAR = {"introductions.0.phase": None}


def predicted(overrides, name="strikes_back"):
    return prediction(make_model(evosim.load(name, overrides)))


def two_cycle(c):
    """Mylius & Diekmann, eqs. A.2 to A.4."""
    xi = brentq(lambda xi: xi / math.tanh(xi / 2) - math.log(c), 1e-6, 5, xtol=1e-15)
    high = 2 * xi / (1 - math.exp(-xi))
    return high, high * math.exp(-xi)


def lasting(mean):
    """The chance that a Poisson branching process never dies out."""
    return brentq(lambda u: -math.expm1(-mean * u) - u, 1e-12, 1, xtol=1e-15)


@pytest.mark.parametrize(
    ("c", "s", "exponents", "chance"),
    [  # computed independently with mpmath
        (10.5, 0.5, [0.392313548, -1.085460729], 0.8420382),
        (10, 0.6, [0.428581823, -0.939407447], 0.8718376),
    ],
)
def test_exponents_and_establishment(command, c, s, exponents, chance):
    settings = "--set", f"c={c}", "--set", f"types.biennial.s={s}"
    status, out, _ = command("predict", "strikes_back", *settings, "--json")
    summary = json.loads(out)
    resident, invader = summary["resident"], summary["invaders"]["biennial"]
    high, low = two_cycle(c)
    assert (status, resident["period"], invader["outcome"]) == (0, 2, "struck_back")
    assert resident["cycle"] == pytest.approx([high, low], abs=1e-9)
    assert resident["lyapunov"] == pytest.approx(
        math.log(abs((1 - high) * (1 - low))) / 2, abs=1e-9
    )
    assert invader["exponents"] == pytest.approx(exponents, abs=1e-9)
    assert invader["establishment"] == pytest.approx([chance, 0], abs=1e-7)


@given(c=st.floats(7.6, 12.4), s=st.floats(0.05, 1.5), survival=st.floats(0.01, 1))
def test_a_biennial_on_any_two_cycle_follows_eq_6(c, s, survival):
    changes = {"c": c, "types.biennial.s": s, "types.biennial.survival": survival}
    invader = predicted(changes)["invaders"]["biennial"]
    means = [s * c * math.exp(-parents) for parents in two_cycle(c)[::-1]]
    assert invader["exponents"] == pytest.approx(np.log(means) / 2, abs=1e-8)
    chances = [survival * lasting(mean) if mean > 1 + 1e-6 else 0 for mean in means]
    assert invader["establishment"] == pytest.approx(chances, abs=1e-6)


@given(early=st.floats(1e-6, 0.999))
def test_mixed_ages_grow_by_the_leading_eigenvalue_of_their_leslie_matrices(early):
    invader = predicted({"types.biennial.age.1": early}, "life_history_noise")["invaders"]
    good, bad = (
        np.array([[early * gain, (1 - early) * gain], [1, 0]])
        for gain in 6 * np.exp(-np.array(two_cycle(10)))
    )
    exponent = math.log(np.abs(np.linalg.eigvals(good @ bad)).max()) / 2
    assert invader["biennial"]["exponents"] == pytest.approx([exponent] * 2, abs=1e-9)


def test_an_invader_of_age_four_meets_each_year_of_a_four_cycle_on_its_own():
    found = predicted({"c": 13.5, "types.biennial.age": 4})
    cycle = [4.9651044966, 0.4676755619, 3.9552098384, 1.0227688449]  # computed independently
    assert found["resident"]["cycle"] == pytest.approx(cycle, abs=1e-9)
    expected = (math.log(13.5 * 0.5) - np.roll(cycle, 1)) / 4
    assert found["invaders"]["biennial"]["exponents"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"types.biennial.survival": 0.2},
        {"c": 60, "nursery.kind": "hassell", "nursery.b": 4, "types.biennial.s": 0.06},
        {"types.biennial.age.1": 0.05, "introductions.0.phase": "bad"},
    ],
)
def test_a_batch_of_single_mutants_establishes_as_often_as_predicted(changes):
    one_fish = {"introductions.0.count": 1, "nursery.capacity": 1e8, "years": 120}
    scenario, replicates = evosim.load("strikes_back", one_fish | changes), 4000
    invader = predicted({}, scenario)["invaders"]["biennial"]
    chance = invader["establishment"][invader["release_point"]]
    outcomes = evosim.batch(scenario, replicates=replicates).outcomes
    assert 0.01 < chance < 0.99
    error = math.sqrt(chance * (1 - chance) / replicates)
    assert (outcomes["peak_density"] > 1e-4).mean() == pytest.approx(chance, abs=4 * error)


def test_the_logistic_map_has_its_known_lyapunov_exponent():
    changes = {"nursery.kind": "logistic", "c": 3.6785735104283224}  # where the last bands merge
    resident = predicted(ANY_YEAR | changes)["resident"]
    assert (resident["motion"], resident["period"]) == ("chaos", None)
    # From 10^7 iterations of the derivative, c (1 − 2x), in plain Python.
    assert resident["lyapunov"] == pytest.approx(0.3422, abs=4 * resident["lyapunov_error"] + 1e-4)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"c": 20}, ""),
        ({"environment.sigma": 0.4, "environment.autocorrelation": 0.5}, "stochastic_"),
    ],
)
def test_where_the_phase_wanders_a_biennial_has_half_the_log_of_its_s(changes, key):
    """The resident's own exponent is 0, and the biennial meets the same years, every other one."""
    invader = predicted(ANY_YEAR | changes)["invaders"]["biennial"]
    (exponent,), (error,) = invader[f"{key}exponents"], invader[f"{key}exponent_errors"]
    assert 0 < error < 1e-3
    assert exponent == pytest.approx(math.log(0.5) / 2, abs=4 * error)


def test_banded_chaos_keeps_its_good_and_bad_years():
    invader = predicted(ANY_YEAR | {"c": 15.2})["invaders"]["biennial"]
    x, total = 5.0, 0.0
    for _ in range(100_000):
        low = 15.2 * x * math.exp(-x)
        x, total = 15.2 * low * math.exp(-low), total + math.log(0.5 * 15.2) - low
    good, bad = invader["exponents"]
    assert good == pytest.approx(total / 200_000, abs=5 * invader["exponent_errors"][0])
    assert good + bad == pytest.approx(math.log(0.5), abs=1e-3)


def test_faint_noise_leaves_the_exponents_of_the_cycle():
    invader = predicted({"environment.sigma": 1e-4})["invaders"]["biennial"]
    assert invader["stochastic_exponents"] == pytest.approx(invader["exponents"], abs=1e-5)
    assert invader["stochastic_establishment"] == pytest.approx(invader["establishment"], abs=1e-4)


def test_eggs_that_mutate_away_are_lost_to_the_invader():
    back = {"mutations": [{"from": "biennial", "to": "annual", "rate": 0.2}]}
    leaky, weaker = (
        predicted(changes)["invaders"]["biennial"] for changes in (back, {"types.biennial.s": 0.4})
    )
    for key in ("exponents", "establishment"):
        assert leaky[key] == pytest.approx(weaker[key])


def test_twin_types_that_mutate_into_each_other_are_one_lineage():
    pairs = [("biennial", "twin"), ("twin", "biennial")]
    changes = {
        "types.twin": {"age": 2, "s": 0.5},
        "mutations": [{"from": source, "to": to, "rate": 0.3} for source, to in pairs],
    }
    twin = predicted(changes)["invaders"]["twin"]
    assert twin["exponents"][0] == pytest.approx(0.392313548, abs=1e-9)
    assert twin["establishment"][0] == pytest.approx(0.8420382, abs=1e-7)


def test_a_copy_of_the_lakes_resident_is_neutral():
    scenario = evosim.load("sockeye_cycle")
    found = predicted({"types.copy.age": dict(scenario.types["sockeye"].age)}, scenario)
    # Computed independently with SciPy's DOP853.
    trout = [5.73758534, 6.29696597, 4.87391334, 3.62036369]
    assert found["resident"]["trout"] == pytest.approx(trout, abs=1e-7)
    copy = found["invaders"]["copy"]
    assert copy["exponents"] == copy["establishment"] == [0] * 4


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ([f"c={math.e**2}"], "may be in a transient that has not ended"),
        (["c=5"], "no good or bad years"),
        (["c=0.5"], "dies out on its own"),
        (["c=20"], "is chaotic"),
        (["c=500"], "is chaotic"),  # it crashes to e^−180, and comes back
        (["types.annual.resident=false"], "No type is resident"),
        (["environment.sigma=0.3"], "± one standard error"),
        (["types.biennial.traits.s={rate=0.01,step=0.01}"], "holds it at its starting traits"),
    ],
)
def test_the_story_says_what_is_unclear_or_assumed(command, settings, words):
    status, out, _ = command("predict", "strikes_back", *(f"--set={each}" for each in settings))
    assert status == 0
    assert words in out


@pytest.mark.parametrize(("year", "words"), [(3, "shrinks"), (4, "grows")])
def test_a_run_is_told_of_the_year_of_its_release(year, words):
    (line,) = prediction_lines(predicted(ANY_YEAR | {"introductions.0.year": year}))
    assert f"in the year of its release {words}" in line


def test_ages_that_depend_on_crowding_are_refused(command):
    status, _, error = command("predict", "size_threshold")
    assert status == 2
    assert "maturation" in error and "Crowding" in error
