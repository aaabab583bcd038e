"""A user's nursery function is never run with values that have since changed."""

import math
import types

import numba
import pytest

import evosim

config = types.ModuleType("config")
B = 1.0


def plain_helper(x):
    return math.exp(-B * x)


jitted_helper = numba.njit(plain_helper)


def through_an_inner_function(x):
    def inner(y):
        return math.exp(-B * y)

    return inner(x)


def equilibrium(function):
    nursery = {"kind": "custom", "function": function, "capacity": 1000}
    scenario = {
        "years": 1,
        "c": 3,
        "nursery": nursery,
        "types": {"a": {"resident": True, "age": 1}},
    }
    return evosim.run(scenario, engine="mean-field").summary["resident"]["cycle"][0]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: math.exp(-config.B * x),
        through_an_inner_function,
        lambda x: plain_helper(x),
        lambda x: jitted_helper(x),
    ],
)
def test_a_changed_value_is_used(function, monkeypatch):
    for b in (1.0, 2.0):
        monkeypatch.setitem(globals(), "B", b)
        config.B = b
        assert equilibrium(function) == pytest.approx(math.log(3) / b)


def test_a_helper_that_cannot_be_compiled_is_named():
    config.crowding = plain_helper
    with pytest.raises(evosim.InputError, match=r"by their own name.*crowding"):
        equilibrium(lambda x: config.crowding(x))
