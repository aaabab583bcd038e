"""The cycle measures, on series whose answers are known by construction."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from evosim.outcomes.cycles import dominant_lines, measure_run, measure_series

FOUR = [6.0, 3.0, 0.9, 0.1]


def repeated(cycle, years=120):
    return np.resize(np.array(cycle, float), years)


@pytest.mark.parametrize(
    ("cycle", "lines", "dominance"),
    [
        (FOUR, 4, 0.6),
        ([3, 1], 4, 3 / 8),
        ([5, 0, 0], 3, 1.0),
        ([4, 1, 1, 1, 1], 5, 0.5),
        ([3.8, 0.9], 1, 1.0),
        ([5.0, 0.5, 4.0, 1.0], 1, 1.0),
    ],
)
def test_an_exact_cycle_has_its_period_and_dominance(cycle, lines, dominance):
    assert measure_series(repeated(cycle), lines, 0, False) == (
        True,
        len(cycle),
        pytest.approx(dominance),
        0,
    )


@pytest.mark.parametrize("growth", [1.0, 1.3, 0.7])
def test_a_steady_state_or_a_trend_is_no_cycle_and_has_no_dominant_line(growth):
    series = growth ** np.arange(120.0)
    assert not measure_series(series, 4, 0, False).cycles
    assert (dominant_lines(series, 4) == -1).all()


def test_a_cycle_that_dies_out_or_fades_away_is_no_cycle():
    assert not measure_series(np.append(repeated(FOUR), np.zeros(8)), 4, 0, False).cycles
    fading = 1 + repeated([0.9, 0, -0.9, 0]) * 0.98 ** np.arange(120)
    assert not measure_series(fading, 4, 0, False).cycles


def test_ringing_noise_is_seldom_taken_for_a_cycle():
    # Noise that rings with a period of 4 and an autocorrelation of 0.81 at that lag, and is as
    # large as a cycle. The limit leaves 3 standard errors above a rate of 5%.
    noise = np.random.default_rng(1).normal(0, 0.15, (400, 400))
    ringing = np.exp(lfilter([1], [1, 0, 0.9], noise))
    assert np.mean([measure_series(each, 4, 200, False).cycles for each in ringing]) < 0.083


def test_a_noisy_cycle_is_found_and_keeps_its_line():
    noisy = repeated(FOUR, 100) * np.random.default_rng(1).lognormal(0, 0.25, (100, 100))
    for each in noisy:
        measures = measure_series(each, 4, 0, False)
        assert (measures.period, measures.line_changes) == (4, 0)


def test_two_equal_lines_do_not_take_over_from_each_other_by_noise():
    noisy = repeated([3, 1], 2000) * np.random.default_rng(1).lognormal(0, 0.03, 2000)
    measures = measure_series(noisy, 4, 0, False)
    assert (measures.period, measures.line_changes) == (2, 0)


def test_a_change_of_line_is_counted_and_dated_but_one_odd_year_is_not():
    series = np.concatenate([repeated(FOUR, 60), repeated(np.roll(FOUR, 1), 60)])
    series[30] = 20.0
    assert measure_series(series, 4, 0, False).line_changes == 1
    dominant = dominant_lines(series, 4)
    assert set(dominant[4:61]) == {0}
    assert set(dominant[61:]) == {1}


def test_a_period_just_under_four_hands_dominance_round_the_lines():
    # The peak comes a year earlier every 3.9 / 0.1 = 39 years.
    series = 1 + 0.8 * np.cos(2 * np.pi * np.arange(39 * 20) / 3.9)
    measures = measure_series(series, 4, 0, False)
    assert measures.period == 4
    assert measures.line_changes in (19, 20)


def test_gaps_are_stepped_over():
    series = repeated(FOUR)
    series[[8, 21, 22, 60, 64, 119]] = np.nan
    assert measure_series(series, 4, 0, False) == (True, 4, pytest.approx(0.6), 0)


@pytest.mark.parametrize("series", [[], [0.0] * 40, [math.nan] * 40, [1.0, 2.0]])
def test_with_no_generation_of_fish_there_is_no_measure(series):
    cycles, period, dominance, changes = measure_series(np.array(series, float), 4, 0, False)
    assert (cycles, period, changes) == (False, 0, 0)
    assert math.isnan(dominance)


def test_a_run_is_judged_by_its_second_half_and_by_the_type_that_holds_it():
    density = np.zeros((200, 2))
    density[:90, 0], density[90:, 1] = repeated(FOUR, 90), repeated([3, 1, 1], 110)
    assert measure_run(density, np.array([4, 3]))[:3] == (True, 3, pytest.approx(0.6))


@given(st.lists(st.integers(0, 1000), min_size=8, max_size=80), st.integers(1, 8))
def test_the_measures_do_not_depend_on_the_unit(counts, lines):
    series = np.array(counts, float)
    measures = measure_series(series, lines, 0, False)
    assert measure_series(series * 4096, lines, 0, False) == pytest.approx(measures, nan_ok=True)
    assert math.isnan(measures.dominance) or 1 / lines - 1e-12 <= measures.dominance <= 1
