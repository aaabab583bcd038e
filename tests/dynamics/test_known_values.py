"""The map against values computed independently, in closed form or with mpmath."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.signal import find_peaks

import evosim
from evosim.model.model import make_model
from evosim.outcomes.judging import phase_shift_years, verdicts
from tests.support import played

FIG_7 = {"types.biennial.age": 2, "types.biennial.start": [0.01, 0.01]}
NO_INVASION = {"introductions": []}


def attractor(overrides):
    return make_model(evosim.load("strikes_back", NO_INVASION | overrides)).resident.attractor


def upswing_peaks(fish):
    density = fish.history.density[:, 1]
    return list(find_peaks(density, height=0.1, distance=10)[0])


@pytest.mark.parametrize(
    ("c", "cycle"),
    [
        (9, [3.2958368660, 1.0986122887]),
        (9.5, [3.4947479628, 1.0078356344]),
        (10, [3.6705743629, 0.9345958231]),
        (10.5, [3.8291495347, 0.8736009797]),
        (13.5, [4.9651044966, 0.4676755619, 3.9552098384, 1.0227688449]),
    ],
)
def test_a_resident_begins_at_the_top_of_its_cycle(c, cycle):
    density = played("mean-field", "strikes_back", NO_INVASION | {"c": c}).history.density[:, 0]
    assert density[: 2 * len(cycle)] == pytest.approx(2 * cycle, abs=1e-10)


@pytest.mark.parametrize("c", [7.39, 7.4, 12.5, 12.508])
def test_the_two_cycle_is_found_close_to_both_flips(c):
    xi = brentq(lambda xi: xi / math.tanh(xi / 2) - math.log(c), 1e-6, 5, xtol=1e-15)  # eq. A.2
    high = 2 * xi / (1 - math.exp(-xi))
    assert attractor({"c": c}).densities == pytest.approx([high, high * math.exp(-xi)], abs=1e-6)


@pytest.mark.parametrize(
    ("overrides", "level"),
    [
        ({"c": 7.38}, math.log(7.38)),
        ({"c": 1.01}, math.log(1.01)),
        ({"c": 3, "types.annual.age": 50}, math.log(3)),
        ({"c": 4, "nursery.kind": "beverton-holt"}, 3),
        ({"c": 2.5, "nursery.kind": "logistic"}, 1 - 1 / 2.5),
        ({"c": 9, "nursery.kind": "hassell", "nursery.b": 2}, 2),
    ],
)
def test_fixed_points(overrides, level):
    assert attractor(overrides).densities == pytest.approx([level], abs=1e-8)


@pytest.mark.parametrize(
    ("overrides", "period"),
    [
        ({"c": 14.5}, 8),
        ({"c": 22.5}, 3),
        ({"c": 20}, 0),
        ({"c": 3.2, "nursery.kind": "logistic"}, 2),
        ({"types.annual.age": 2}, 4),
        ({"types.annual.age": 4}, 8),
    ],
)
def test_periods(overrides, period):
    assert attractor(overrides).period == period


def test_a_brood_line_that_starts_empty_stays_empty():
    found = attractor({"c": 5, "types.annual.age": 2, "types.annual.start": [1.0]})
    assert found.densities == pytest.approx([math.log(5), 0])


def test_the_resident_strikes_back():
    fish = played("mean-field", "strikes_back")
    expected = {
        2: (3.791048860, 0.021697829),
        10: (3.266077866, 0.246036193),
        12: (2.902924632, 0.272915703),
        20: (1.392218108, 0.007857650),
    }
    for year, densities in expected.items():
        assert fish.history.density[year] == pytest.approx(densities, abs=1e-9)
    assert fish.log_density[60, 1] == pytest.approx(-48.10095679, abs=1e-8)
    verdict = verdicts(fish)["biennial"]
    assert (verdict["peak_year"], verdict["phase_shift_years"]) == (12, [16])


@pytest.mark.parametrize(("capacity", "year"), [(1e4, 24), (1e6, 28), (1e9, 34)])
def test_the_map_is_extinct_below_one_fish(capacity, year):
    fish = played("mean-field", "strikes_back", {"nursery.capacity": capacity})
    assert verdicts(fish)["biennial"]["extinction_year"] == year


@pytest.mark.parametrize("c", [9, 9.5])
def test_coexistence_has_no_phase_shift(c):
    assert phase_shift_years(played("mean-field", "strikes_back", {"c": c, "years": 2000})) == []


def test_fig_7_comes_back_from_below_the_smallest_float():
    fish = played("mean-field", "life_history_noise", FIG_7 | {"years": 20_000})
    assert upswing_peaks(fish) == [10, 53, 142, 341, 778, 1733, 3828, 8421, 18486]
    assert phase_shift_years(fish)[:4] == [14, 55, 146, 345]
    assert fish.log_density[[1000, 1001, 10000, 10001], 1] == pytest.approx(
        [-206.536989039, -314.009644233, -3637.10559969, -1482.23963675], abs=1e-6
    )


def test_fig_8():
    fish = played("mean-field", "life_history_noise", {"years": 1000})
    density = fish.history.density
    assert upswing_peaks(fish)[:10] == [12, 29, 48, 65, 84, 101, 120, 137, 156, 173]
    assert phase_shift_years(fish)[:10] == [14, 33, 50, 69, 86, 105, 122, 141, 158, 177]
    assert density[50] == pytest.approx([2.240461948, 0.205229935], abs=1e-9)
    assert density[100] == pytest.approx([1.264161917, 0.002971234], abs=1e-9)
    assert density[200:, 1].min() == pytest.approx(7.737e-4, abs=1e-7)
    assert density[200:, 1].max() == pytest.approx(0.29370, abs=1e-5)


def test_fig_8_when_early_fish_lay_as_annuals_do():
    fish = played("mean-field", "life_history_noise", {"types.biennial.s": {1: 1.0, 2: 0.6}})
    assert upswing_peaks(fish)[:6] == [12, 29, 46, 63, 80, 97]


def test_the_map_counts_fish_that_are_not_yet_due():
    overrides = {"types.biennial.age": {1: 0.25, 3: 0.75}, "introductions.0.count": 1000}
    history = played("mean-field", "strikes_back", overrides).history
    born = history.juveniles[:, 1]
    assert born[0] == pytest.approx(1000)
    assert history.alive[:4, 1] == pytest.approx(
        born[:4] + 0.75 * np.array([0, born[0], born[0] + born[1], born[1] + born[2]])
    )
