import math

import numpy as np
import pytest

import evosim
from evosim.model.model import make_model
from evosim.outcomes.judging import verdicts
from evosim.outcomes.verdict import as_record, judge, make_criteria
from tests.support import played

HIGH, LOW = 3.8291495347, 0.8736009797
AT_ONCE = {"introductions.0.phase": None}


def of_map(overrides, scenario="strikes_back"):
    return verdicts(played("mean-field", scenario, overrides))["biennial"]


def of_made_up_years(resident, invader, overrides=None):
    """Judge a history in which every cohort lives for one year."""
    criteria = make_criteria(make_model(evosim.load("strikes_back", overrides)))
    density = np.array([resident, invader], float).T.copy()
    years = len(density)
    verdict = judge(criteria, density, density, np.empty((years, 0)), 1, np.zeros(years, bool))
    return as_record(verdict)


@pytest.mark.parametrize(
    ("overrides", "outcome"),
    [
        ({}, "struck_back"),
        ({"introductions.0.phase": "bad"}, "failed"),
        ({"introductions.0.phase": "bad", "introductions.0.density": 0.05}, "lost"),
        ({"c": 9}, "persisted"),
        ({"c": 5, "types.biennial.s": 1.5, "years": 400} | AT_ONCE, "persisted"),
        ({"c": 5, "types.biennial.age": 1, "types.biennial.s": 1.4} | AT_ONCE, "replaced"),
        ({"c": 0.5, "types.annual.start": [1]} | AT_ONCE, "collapsed"),
        ({"introductions": []}, "absent"),
        ({"c": 13.5, "types.biennial.s": 0.38, "years": 400}, "struck_back"),
        ({"c": 5, "introductions.0.density": 1} | AT_ONCE, "lost"),
        ({"c": 20, "types.biennial.s": 0.1, "introductions.0.density": 1} | AT_ONCE, "lost"),
    ],
)
def test_outcomes_of_the_map(overrides, outcome):
    verdict = of_map(overrides)
    assert verdict["outcome"] == outcome
    assert verdict["censored"] == (outcome in ("persisted", "replaced"))
    assert (verdict["extinction_year"] is None) == (verdict["censored"] or outcome == "absent")


def test_a_type_whose_trajectory_comes_back_is_not_extinct_in_the_map():
    overrides = {"types.biennial.age": 2, "types.biennial.start": [0.01, 0.01], "years": 345}
    fish = played("mean-field", "life_history_noise", overrides)
    assert fish.history.density[341, 1] > 0.1
    assert verdicts(fish)["biennial"]["extinction_year"] is None


def test_the_phase_is_judged_where_the_extinction_year_leads():
    invader = [0.1, 0.1, 0.1, 0.1, 0, 0, 0, 0]
    pivot = math.log(10.5)  # the fixed point parts the two phases
    later_noise = [HIGH, LOW, HIGH]  # which shifts the first, and restores the second
    kept = of_made_up_years([HIGH, LOW, HIGH, LOW, pivot + 1e-4, *later_noise], invader)
    shifted = of_made_up_years([HIGH, LOW, HIGH, LOW, pivot - 1e-4, LOW, HIGH, LOW], invader)
    assert (kept["outcome"], kept["phase_shifts"]) == ("lost", 0)
    assert (shifted["outcome"], shifted["phase_shifts"]) == ("struck_back", 1)


def test_a_shift_before_the_invader_came_is_not_its_doing():
    verdict = of_made_up_years([HIGH, HIGH, LOW, HIGH, LOW, HIGH], [0, 0, 0.1, 0.1, 0, 0])
    assert (verdict["outcome"], verdict["arrival_year"], verdict["phase_shifts"]) == ("lost", 2, 0)


def test_another_attractor_counts_as_struck_back():
    three_lines = {"types.annual.age": 3, "types.annual.start": [HIGH, HIGH, HIGH]}
    invader = [0.1] * 6 + [0]
    same = [HIGH, LOW, LOW, LOW, HIGH, HIGH, HIGH]
    alternating = [HIGH, LOW, LOW, LOW, HIGH, LOW, HIGH]  # period 2, where it was 6
    assert of_made_up_years(same, invader, three_lines)["outcome"] == "lost"
    assert of_made_up_years(alternating, invader, three_lines)["outcome"] == "struck_back"


def test_a_chaotic_resident_that_loses_a_line_is_on_another_attractor():
    chaos = {"c": 20, "types.annual.age": 2} | AT_ONCE
    assert of_made_up_years([3, 1, 2, 4], [0.1, 0.1, 0.1, 0], chaos)["outcome"] == "lost"
    assert of_made_up_years([3, 1, 0, 4], [0.1, 0.1, 0.1, 0], chaos)["outcome"] == "struck_back"


def test_a_resident_that_is_held_down_does_not_shift_every_year():
    verdict = of_made_up_years([HIGH, LOW] + [0.5] * 20, [3] * 22)
    assert (verdict["outcome"], verdict["phase_shifts"]) == ("persisted", 0)


def test_a_resident_that_is_dying_out_has_no_phase_to_shift():
    verdict = of_made_up_years([HIGH, LOW, HIGH, LOW] + [1e-3] * 5, [3] * 9)
    assert verdict["phase_shifts"] == 0


def test_a_type_that_comes_again_is_judged_by_its_last_stay():
    releases = [
        {"type": "biennial", "year": 0, "phase": "bad", "density": 0.01},
        {"type": "biennial", "year": 20, "phase": "good", "density": 0.01},
    ]
    verdict = of_map({"introductions": releases})
    assert (verdict["outcome"], verdict["extinction_year"]) == ("struck_back", 20 + 28)
    assert verdict["first_extinction_year"] < 20


@pytest.mark.parametrize(
    ("start", "year", "phase", "released"),
    [(None, 0, "bad", 1), (None, 7, "good", 8), (None, 7, "bad", 7), ([1.0], 0, "good", 1)],
)
def test_an_introduction_waits_for_its_phase(start, year, phase, released):
    overrides = {"types.annual.start": start, "introductions.0.year": year}
    assert of_map(overrides | {"introductions.0.phase": phase})["arrival_year"] == released


def test_in_a_four_cycle_the_bad_year_is_the_lowest():
    overrides = {"c": 13.5, "introductions.0.year": 2, "introductions.0.phase": "bad"}
    assert of_map(overrides)["arrival_year"] == 5
