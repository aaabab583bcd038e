"""The lake's map at the paper's parameters. The values were computed independently with SciPy."""

import numpy as np
import pytest

import evosim
from evosim.model.model import make_model
from tests.support import played

GAMMA = 0.2


def attractor(scenario, overrides=None):
    """Fall biomasses of fry and of trout, from the dominant year."""
    found = make_model(evosim.load(scenario, overrides)).resident.attractor
    return found.densities / GAMMA, found.states[:, -1]


def test_the_fixed_point_at_delta_4():
    fry, trout = attractor("sockeye_cycle", {"nursery.delta": 4})
    assert fry == pytest.approx([0.74554182], abs=1e-8)
    assert trout == pytest.approx([3.93980949], abs=1e-8)


def test_the_transient_ends_on_the_two_year_cycle():
    assert attractor("sockeye_transient")[0] == pytest.approx([1.20192154, 0.43184263], abs=1e-8)


def test_the_four_year_cycle_at_delta_8():
    fry, trout = attractor("sockeye_cycle")
    assert fry == pytest.approx([2.4227886, 1.26749015, 0.08117704, 0.00393608], abs=1e-8)
    assert trout == pytest.approx([5.73758534, 6.29696597, 4.87391334, 3.62036369], abs=1e-8)


def test_twenty_years_from_a_given_start():
    start = [GAMMA * biomass for biomass in (1, 0.5, 0.1, 2, 1)]
    overrides = {"types.sockeye.start": start, "nursery.trout": 4, "years": 20}
    years = evosim.run(evosim.load("sockeye_cycle", overrides), engine="mean-field").trajectory
    assert years.loc[[1, 20], ["biomass", "trout"]].to_numpy() == pytest.approx(
        np.array([[0.94888908, 3.97099053], [0.81547809, 5.4773795]]), abs=1e-8
    )


def test_fish_that_mostly_return_at_three_cycle_every_three_years():
    ages = {"types.sockeye.age": {3: 0.9, 4: 0.1}, "nursery.delta": 20}
    assert len(attractor("sockeye_cycle", ages)[0]) == 3


def test_the_transient_is_long():
    every_other = played("mean-field", "sockeye_transient").history.density[::2, 0] / GAMMA
    distance = np.abs(every_other - 1.20192154)
    assert distance[150:].max() > 0.02 > 10 * distance[700:].max()
