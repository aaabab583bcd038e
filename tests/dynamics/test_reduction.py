"""Equations (3) to (7) of Mylius & Diekmann (2001) are the mean-field engine, to rounding."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evosim
from evosim.engines.mean_field import MeanField
from evosim.engines.streams import StreamKey
from evosim.model.model import make_model
from tests.support import played

NURSERIES = [
    ({"kind": "ricker"}, lambda x: math.exp(-x)),
    ({"kind": "hassell", "b": 3.5}, lambda x: (1 + x) ** -3.5),
    ({"kind": "beverton-holt"}, lambda x: 1 / (1 + x)),
    ({"kind": "logistic"}, lambda x: max(0, 1 - x)),
]
cs, ss, densities = st.floats(1.5, 20), st.floats(0.05, 1.5), st.floats(0.001, 4)
nurseries = st.sampled_from(NURSERIES)


def scenario(c, types, years, nursery=NURSERIES[0][0], **more):
    return {"c": c, "years": years, "nursery": nursery | {"capacity": 1e6}, "types": types, **more}


def annual_and_biennial(c, s, x, y1, y2, years, nursery):
    types = {
        "annual": {"age": 1, "resident": True, "start": [x]},
        "biennial": {"age": 2, "s": s, "start": [y1, y2]},
    }
    density = played("mean-field", scenario(c, types, years, nursery)).history.density
    return density[-1, 0], density[-2, 1], density[-1, 1]


def equation_4(c, s, phi, x, y1, y2):
    return c * x * phi(x + y1), y2, s * c * y1 * phi(x + y1)


def to_rounding(values):
    return pytest.approx(values, rel=1e-10, abs=1e-13)


@given(cs, st.lists(densities, min_size=1, max_size=50))
def test_equation_3(c, start):
    k, x = len(start), list(start)
    for _ in range(3 * k):
        x.append(c * x[-k] * math.exp(-x[-k]))
    fish = played("mean-field", scenario(c, {"only": {"age": k, "start": start}}, 3 * k))
    assert fish.history.density[:, 0] == to_rounding(x[k - 1 :])


@given(cs, ss, densities, densities, densities, nurseries)
def test_equations_4_and_5(c, s, x, y1, y2, nursery):
    table, phi = nursery
    once = equation_4(c, s, phi, x, y1, y2)
    assert annual_and_biennial(c, s, x, y1, y2, 1, table) == to_rounding(once)
    twice = equation_4(c, s, phi, *once)
    assert annual_and_biennial(c, s, x, y1, y2, 2, table) == to_rounding(twice)


@given(st.floats(7.6, 12.3), ss)
def test_equation_6(c, s):
    overrides = {"c": c, "types.biennial.s": s, "introductions.0.density": 1e-200, "years": 4}
    fish = played("mean-field", "strikes_back", overrides)
    high, low = fish.history.density[:2, 0]
    least_s = math.sqrt(math.exp(-high) / math.exp(-low))
    growth = math.exp(fish.log_density[2, 1] - fish.log_density[0, 1])
    assert growth == pytest.approx(s / least_s, rel=1e-9)


@given(cs, ss, densities, densities, nurseries)
def test_equation_7(c, s, x, y, nursery):
    table, phi = nursery
    shared = phi(c * x * phi(x) + y)
    expected = c**2 * x * phi(x) * shared, 0, s * c * y * shared
    assert annual_and_biennial(c, s, x, 0, y, 2, table) == to_rounding(expected)


def test_recurrent_mutation():
    overrides = {"c": 10, "types.biennial.s": 0.6, "introductions": [], "years": 100}
    overrides["mutations"] = [{"from": "annual", "to": "biennial", "rate": 1e-6}]
    density = played("mean-field", "strikes_back", overrides).history.density
    assert density[100] == pytest.approx([2.478937004, 0.281059379], abs=1e-9)  # from mpmath


@given(st.lists(st.integers(1, 40), min_size=1, max_size=6))
def test_the_years_can_be_played_in_any_strides_and_past_the_end(strides):
    overrides = {"introductions": [{"type": "biennial", "year": 3, "count": 5}], "years": 3}
    overrides["environment.sigma"] = 0.1
    stepped = MeanField(
        make_model(evosim.load("life_history_noise", overrides)), StreamKey(1, 0, 0)
    )
    for stride in [3, *strides]:
        stepped.advance(stride)
    at_once = played("mean-field", "life_history_noise", overrides | {"years": 3 + sum(strides)})
    for ours, theirs in zip(stepped.history, at_once.history, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-14)
