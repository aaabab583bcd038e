"""The fitted scenario follows the regression's own equation, in every engine and in theory."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evosim
from evosim.fitting.cycling import has_growing_root
from tests.fitting.samples import broods, recruits_of
from tests.support import played, replicates

LARKIN = (1e-5, 8e-6, 5e-6, 2e-6)
UNFISHED = {"harvest": None}
AGES = {3: 0.2, 4: 0.7, 5: 0.1}


def continued(table, alpha, b, years, ages=AGES):
    """The next recruits by the regression alone, when every recruit spawns."""
    spawners, recruits = list(table["spawners"]), list(recruits_of(table))
    for _ in range(years):
        spawners.append(sum(share * recruits[-age] for age, share in ages.items()))
        recruits.append(spawners[-1] * math.exp(alpha - np.dot(b, spawners[::-1][: len(b)])))
    return np.array(recruits[-years:])


@pytest.mark.parametrize(("model", "b"), [("ricker", LARKIN[:1]), ("larkin", LARKIN)])
@pytest.mark.parametrize(("unit", "fish"), [("fish", 1), ("thousands", 1e3), ("millions", 1e6)])
def test_the_map_goes_on_from_the_last_broods(model, b, unit, fish):
    table = broods(b=b, sigma=0, ages=AGES)
    scaled = (table / fish).assign(year=table["year"])
    result = evosim.fit(scaled, model=model, unit=unit)
    assert np.ravel(result.summary["b"]) == pytest.approx(np.array(b) * fish)
    juveniles = played("mean-field", result.scenario, UNFISHED).history.juveniles[1:31, 0]
    assert juveniles == pytest.approx(continued(table, 1.5, b, 30), rel=1e-4)


@pytest.mark.parametrize(
    "engine", ["cohorts", "agents", pytest.param("individuals", marks=pytest.mark.extensive)]
)
def test_every_engine_has_the_larkin_nursery(engine):
    table = broods(alpha=2.0, b=LARKIN, sigma=0, ages=AGES)
    small = (table / 400).assign(year=table["year"])
    scenario = evosim.fit(small, model="larkin", unit="fish").scenario
    runs = replicates(engine, scenario, UNFISHED | {"years": 6}, range(24))
    counts = np.array([fish.history.juveniles[1:, 0] for fish in runs])
    expected = continued(table, 2.0, LARKIN, 6) / 400
    assert (abs(counts.mean(axis=0) - expected) < 4 * counts.std(axis=0) / math.sqrt(24)).all()


def test_theory_has_the_larkin_nursery():
    """An invader of one age a, at the equilibrium, grows by ln(s) / a a year."""
    scenario = evosim.fit(broods(b=LARKIN, sigma=0, ages=AGES), model="larkin").scenario
    invader = {"types.late": {"age": 5, "s": 1.2}, "environment.sigma": 0}
    summary = evosim.predict(evosim.load(scenario, invader | UNFISHED)).summary
    assert summary["resident"]["cycle"] == pytest.approx([1.5 * LARKIN[0] / sum(LARKIN)], rel=1e-5)
    assert summary["invaders"]["late"]["exponents"] == pytest.approx([math.log(1.2) / 5])


def test_the_threshold_is_where_the_theory_finds_the_first_bifurcation():
    result = evosim.fit(broods(b=LARKIN, sigma=0, ages=AGES), model="larkin")
    points = evosim.bifurcate(evosim.load(result.scenario, UNFISHED), vary="c=2:20").summary[
        "points"
    ]
    first = min(point["value"] for point in points)
    assert result.summary["cycling"]["threshold_c"] == pytest.approx(first, rel=2e-4)


def test_the_environment_is_the_residuals():
    result = evosim.fit(broods())
    environment, summary = result.scenario.environment, result.summary
    assert pytest.approx(environment.sigma) == summary["sigma"] == pytest.approx(0.3, rel=0.3)
    assert environment.autocorrelation == summary["autocorrelation"] != 0


def test_a_missing_cohort_takes_its_lines_last_and_an_absent_line_stays_absent():
    table = broods(sigma=0, ages={4: 1.0}).query("year % 4 != 2 and year != 1988")
    recruits = dict(zip(table["year"], recruits_of(table), strict=True))
    result = evosim.fit(table)
    start = result.scenario.types["stock"].start_counts
    assert not result.summary["cycling"]["cycles"]
    assert start == pytest.approx([0, recruits[1987], recruits[1984], recruits[1989]], abs=0.5)


@pytest.mark.parametrize(("alpha", "period"), [(1.9, None), (2.2, 4)])
def test_with_one_age_the_map_cycles_from_e_squared(alpha, period):
    cycling = evosim.fit(broods(alpha, sigma=0.02, ages={2: 1.0})).summary["cycling"]
    assert cycling["threshold_c"] == pytest.approx(math.e**2, rel=2e-4)
    assert (cycling["cycles"], cycling["period"]) == (bool(period), period)
    assert cycling["chance"] == bool(period)


def test_mixed_ages_can_hold_a_stock_steady_above_e_squared():
    """For ages 1 and 2 in equal shares, λ² = (1 − alpha)(λ + 1) / 2 has |λ| = 1 at alpha = 3."""
    cycling = evosim.fit(broods(2.6, sigma=0.02, ages={1: 0.5, 2: 0.5})).summary["cycling"]
    assert cycling["threshold_c"] == pytest.approx(math.e**3, rel=2e-4)
    assert not cycling["cycles"] and cycling["chance"] == 0


def test_the_chance_of_cycling_is_the_t_probability_that_alpha_exceeds_2():
    result = evosim.fit(broods(1.9, ages={4: 1.0}, seed=2))
    summary = result.summary
    assert summary["autocorrelation"] < 0  # so the draws are not widened
    error = np.ptp(summary["intervals"]["alpha"]) / 2 / stats.t.ppf(0.975, 38)
    expected = stats.t.sf((2 - summary["alpha"]) / error, 38)
    assert 0.05 < expected < 0.3  # where it depends on the spread
    assert summary["cycling"]["chance"] == pytest.approx(expected, abs=4 * 0.5 / math.sqrt(4000))


@given(st.lists(st.complex_numbers(max_magnitude=1.3), min_size=1, max_size=4))
def test_growing_roots_are_found(roots):
    roots = [root for root in roots if abs(abs(root) - 1) > 0.05] or [0]
    polynomial = np.poly([*roots, *np.conj(roots)]).real
    assert has_growing_root(polynomial[np.newaxis])[0] == (max(map(abs, roots)) > 1)


def test_the_bundled_table_is_fitted_back():
    """Its first lines state the truth."""
    result = evosim.fit("simulated_broods", model="larkin")
    intervals = result.summary["intervals"]
    ends = [intervals["c"], *intervals["b"], intervals["sigma"]]
    for truth, (low, high) in zip([7, 1e-6, 1.5e-6, 1.2e-6, 1.4e-6, 0.35], ends, strict=True):
        assert low < truth < high
    assert result.summary["cycling"]["as_fished"]["share"] == pytest.approx(0.5, rel=0.01)
    assert result.scenario.harvest.rate == pytest.approx(0.5, rel=0.01)
    assert "reproduces the observed 4.0-year swing" in result.story()
    assert "would not create" not in result.story()
    assert "would not create" in evosim.fit("simulated_broods").story()


def test_the_age_of_a_table_without_ages():
    table = broods()
    plain = pd.DataFrame({"year": table["year"], "S": table["spawners"], "R": recruits_of(table)})
    assert "ASSUMED to be 4" in evosim.fit(plain).story()
    assert evosim.fit(plain, age=3).scenario.types["stock"].age == 3
    truth = {"types.annual.age": 2, "c": 4, "environment.sigma": 0.4, "introductions": []}
    history = played("mean-field", "strikes_back", truth).history
    pinks = pd.DataFrame({"S": history.eggs[1:], "R": history.density[1:, 0]}) * 1e6
    assert evosim.fit(pinks.rename_axis("year")).summary["ages"] == {"2": 1.0}
