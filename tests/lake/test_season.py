"""One season of the lake, against SciPy's DOP853 and against cases that have a closed form."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from evosim.model.lake import season_course
from evosim.model.nurseries import compiled_nursery, rear
from evosim.scenario import load

PAPER = {
    "efficiency": 0.85, "a_sz": 10.0, "a_ps": 2.0, "c_s": 1.0, "c_p": 0.2, "d_s": 1.1, "d_p": 0.3,
    "k0": 2.5, "delta": 8.0, "delta0": 0.1, "season": 1.0,
}  # fmt: skip


def lake_with(**keys):
    return load("sockeye_cycle", {f"nursery.{key}": value for key, value in keys.items()})


def season(fry, trout, **keys):
    """Log survival, log size and the trout in the fall, as the engines get them."""
    nursery, memory = compiled_nursery(lake_with(**keys)), np.array([trout], float)
    return *rear(nursery.address, float(fry), 0, nursery.parameters, memory), memory[0]


def by_dop853(fry, trout, *, efficiency, a_sz, a_ps, c_s, c_p, d_s, d_p, k0, delta, delta0, season):
    """The same three numbers, from eqs. (1)–(3) in logarithms, with the trout's as a log too."""
    k = k0 + delta * fry / (delta0 + fry)

    def rates(_, logs):
        s, z, p = (math.exp(min(value, 300)) for value in logs[:3])
        grazing, predation = a_sz / (1 + c_s * s + z), a_ps / (1 + c_p * p + s)
        return [
            efficiency * grazing * z - predation * p - d_s,
            1 - z / k - grazing * s,
            efficiency * predation * s - d_p,
            -predation * p,
        ]

    # Without the limit on its steps, DOP853 can stride over the rise of fry from 1e-300.
    options = {"rtol": 3e-14, "atol": 1e-13, "max_step": 5 / (efficiency * a_sz)}
    end = solve_ivp(rates, (0, season), np.log([fry, k, trout, 1]), "DOP853", **options).y[:, -1]
    return end[3], end[0] - math.log(fry) - end[3], end[2]


def worst_error_against_dop853(cases, seed):
    """In logarithms, so relative. Every other case is a corner of the range, and so stiff."""
    rng, worst = np.random.default_rng(seed), 0.0
    for case in range(cases):
        powers = rng.uniform(-1, 1, len(PAPER)) if case % 2 else rng.choice([-1.0, 1.0], len(PAPER))
        keys = {
            key: float(PAPER[key] * 10**power) for key, power in zip(PAPER, powers, strict=True)
        }
        fry, trout = 10 ** rng.uniform(-4 if case % 3 else -300, 2), 4 * 10 ** rng.uniform(-1, 1)
        log_survival, log_size, fall_trout = season(fry, trout, **keys)
        ours = log_survival, log_size, math.log(fall_trout)
        worst = np.maximum(worst, np.abs(np.subtract(ours, by_dop853(fry, trout, **keys))).max())
    return worst


def test_a_season_at_the_papers_parameters():
    log_survival, log_size, trout = season(0.2, 4.0)
    # Computed independently with SciPy.
    assert 0.2 * math.exp(log_survival + log_size) == pytest.approx(1.7480771444, abs=1e-9)
    assert trout == pytest.approx(4.7504754624, abs=1e-9)
    assert math.exp(log_survival) == pytest.approx(0.0389081273, abs=1e-10)


def test_it_agrees_with_dop853_from_a_tenth_to_ten_times_the_papers_parameters():
    assert worst_error_against_dop853(60, seed=1) < 1e-7


@pytest.mark.extensive
def test_it_agrees_with_dop853_on_thousands_of_lakes():
    assert worst_error_against_dop853(2000, seed=2) < 1e-7


@pytest.mark.parametrize("fry", [1e-300, 1e-100, 1e-20, 100.0])
def test_it_sees_fry_that_rise_from_nothing_within_a_season(fry):
    keys = PAPER | {"efficiency": 8.5, "a_sz": 100.0, "season": 2.0}
    log_survival, log_size, trout = season(fry, 4.0, **keys)
    expected = by_dop853(fry, 4.0, **keys)
    assert (log_survival, log_size, math.log(trout)) == pytest.approx(expected, abs=1e-7)


def test_with_no_fry_the_trout_starve_and_the_rates_are_those_of_one_rare_fry():
    log_survival, log_size, trout = season(0.0, 4.0)
    # The trout decay as exp(−d_p t), and the zooplankton stays at K₀.
    assert trout == pytest.approx(4 * math.exp(-0.3), rel=1e-12)
    hazard = 2 / (0.2 * 0.3) * math.log((1 + 0.2 * 4) / (1 + 0.2 * trout))
    assert log_survival == pytest.approx(-hazard, abs=1e-10)
    assert log_size == pytest.approx(0.85 * 10 * 2.5 / 3.5 - 1.1, abs=1e-10)


def test_with_no_trout_every_fry_survives():
    log_survival, log_size, trout = season(0.2, 0.0)
    assert (log_survival, trout) == (0.0, 0.0)
    assert log_size == pytest.approx(by_dop853(0.2, 1e-300, **PAPER)[1], abs=1e-9)


def test_fry_that_neither_eat_nor_are_eaten_only_waste_away():
    assert season(0.2, 4.0, a_sz=0, a_ps=0) == pytest.approx((0, -1.1, 4 * math.exp(-0.3)))


@pytest.mark.parametrize(
    ("fry", "keys"),
    [(math.nan, {}), (math.inf, {}), (0.2, {"a_sz": 1e9}), (0.2, {"season": 1e9})],
)
def test_it_gives_no_answer_rather_than_a_wrong_one(fry, keys):
    assert np.isnan(season(fry, 4.0, **keys)).all()


def test_a_chaotic_season_has_no_answer_once_it_is_too_long_to_follow():
    # The chaotic food chain of Hastings and Powell (1991), in the lake's units.
    chain = {
        "efficiency": 2 / 3, "k0": 3.0, "delta": 0.0, "c_s": 0.0, "c_p": 0.0,
        "a_sz": 2.5, "d_s": 0.4, "a_ps": 0.075, "d_p": 0.01,
    }  # fmt: skip
    assert np.isfinite(season(0.5, 12.0, **chain, season=100.0)).all()
    assert np.isnan(season(0.5, 12.0, **chain, season=2500.0)).all()


def test_it_is_smooth_across_changes_in_the_number_of_steps():
    nursery, logs = compiled_nursery(lake_with()), np.linspace(-6, 0, 20_001)
    growth = [
        sum(rear(nursery.address, fry, 0, nursery.parameters, np.array([4.0])))
        for fry in np.exp(logs)
    ]
    # Fourth differences of a smooth function are h⁴ ≈ 1e-14 times its fourth derivative. A jump
    # would show at three times its size.
    assert np.abs(np.diff(growth, 4)).max() < 1e-11


@given(st.floats(0, 100), st.floats(0, 50), st.floats(0.1, 10))
def test_survival_is_a_chance_and_growth_has_its_bounds(fry, trout, length):
    log_survival, log_size, fall_trout = season(fry, trout, season=length)
    assert -2 / 0.2 * length <= log_survival <= 0
    assert -1.1 * length - 1e-9 <= log_size <= (8.5 - 1.1) * length
    assert 0 <= fall_trout <= trout * math.exp((1.7 - 0.3) * length)


def test_the_course_of_a_season_runs_from_spring_to_fall():
    course = season_course(lake_with().nursery, 0.2, 4.0, np.array([0.0, 0.5, 1.0]))
    assert [column[0] for column in course.values()] == pytest.approx([0.2, 2.5 + 16 / 3, 4, 1])
    midsummer = by_dop853(0.2, 4.0, **PAPER | {"season": 0.5})
    assert math.log(course["survival"][1]) == pytest.approx(midsummer[0], abs=1e-9)
    assert course["fry"][2] == pytest.approx(1.7480771444, abs=1e-9)
