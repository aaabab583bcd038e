"""Singular points whose values are known from theory, and fish that go where they are told."""

import math

import numpy as np
import pytest

import evosim

Z = "types.a.traits.z.start"


def stock(c, start, harvest=None, environment=None, **keys):
    fish = {"resident": True, "age": 1, "traits": {"z": {"start": start}}} | keys
    more = {"harvest": harvest, "environment": environment}
    nursery = {"kind": "ricker", "capacity": 1e4}
    return {"years": 100, "seed": 1, "c": c, "nursery": nursery, "types": {"a": fish}} | {
        key: value for key, value in more.items() if value
    }


def two_ages(c, s2, **more):
    return stock(c, 0.5, age=[1, 2], maturity="z", s={1: 1.0, 2: s2}, **more)


def course(scenario, low, high):
    return evosim.adapt(scenario, {Z: (low, high, 5)}).summary


TOLERANT = {"s": "exp(-z / 2)", "viability": "exp(-x / z)"}
EGGS = {"s": "1 / z", "viability": "z^2 / (1 + z^2)"}
NETS = {"rate": 0.5, "selectivity": "logistic(2 * z)"}
# The goal pins x at exp(z), so a mutant y grows by -y²/2 + 2y(x - 1), less what the resident does.
# The gradient 2(exp(z) - 1) - z rises through 0, where the curvature is -1.
PINNED = {"s": "exp(z)", "harvest": {"escapement": 500}}
EDEN = "min(1, exp(-1 - z - z^2 / 2 + 2 * z * (x - 1)))"


@pytest.mark.parametrize(
    ("scenario", "ends", "value", "kind", "curvature"),
    [
        (two_ages(10, 0.6), (0.6, 1), 0.917602, "branching", 0.644),
        (two_ages(12, 0.5), (0.6, 1), 0.836499, "branching", 0.771),
        (stock(10.5, 1, **TOLERANT), (0.5, 3), 1.38805, "stable", None),
        (stock(60, 1, **TOLERANT), (1, 3), math.sqrt(1 + 2 * math.log(60)) - 1, "stable", None),
        (stock(10, 2, **EGGS), (0.3, 3), 1, "stable", -1),
        (stock(5, 0, NETS, s="exp(-z^2 / 2)"), (-1, 1), -0.282254, "stable", None),
        (stock(5, 0.5, s="exp(-z^2 / 2)"), (-1, 1), 0, "stable", -1),
        (stock(3, 0.1, s="exp((z - 0.2)^2 / 2)"), (-0.5, 0.5), 0.2, "repeller", 1),
        (stock(20, 0.1, viability=EDEN, **PINNED), (-0.2, 0.3), 0, "garden-of-eden", -1),
    ],
)
def test_singular_points(scenario, ends, value, kind, curvature):
    (point,) = course(scenario, *ends)["singular"]
    assert (point["value"], point["kind"]) == (pytest.approx(value, abs=1e-4), kind)
    if curvature:
        assert point["curvature"] == pytest.approx(curvature, rel=0.05)


def test_year_effects_make_a_mixture_of_ages_stable():
    (point,) = course(two_ages(4, 0.8, environment={"sigma": 0.8}), 0.1, 0.95)["singular"]
    assert (point["value"], point["kind"]) == (pytest.approx(0.567, abs=0.01), "stable")
    assert point["curvature"] == pytest.approx(-0.45, rel=0.05)


def test_a_share_of_an_age_can_be_the_trait():
    scenario = stock(10, 0, age={1: 0.5, 2: 0.5}, s={1: 1.0, 2: 0.6}, traits={})
    (point,) = evosim.adapt(scenario, {"types.a.age.1": (0.6, 1, 5)}).summary["singular"]
    assert point["value"] == pytest.approx(0.917602, abs=1e-4)


def test_evolution_runs_into_an_end():
    found = course(two_ages(9, 0.6), 0.5, 1)
    assert (found["singular"], found["ends"]) == ([], [1])


def test_evolutionary_suicide():
    found = course(stock(20, 0.1, viability=f"0 if x > 1.2 else {EDEN}", **PINNED), 0.05, 0.3)
    assert found["suicide"] == [pytest.approx(math.log(1.2), abs=1e-3)]


@pytest.mark.parametrize("c", [3, 10.5, 20])
def test_a_trait_that_changes_nothing_is_neutral(c):
    found = evosim.adapt(stock(c, 0, s="1 + 0 * z"), {Z: (-1, 1, 5)})
    assert found.summary["is_neutral"] and not found.summary["singular"]
    assert "The trait is neutral" in found.story()


def test_a_flat_stretch_is_neutral():
    found = course(stock(3, 0.5, s="exp(-max(0, z)^2)"), -1, 1)
    assert not found["singular"]
    assert found["neutral"] == [pytest.approx([-1, 0], abs=0.04)]


def test_fish_walk_to_a_stable_point():
    run = evosim.run("egg_size", living_fish=True)
    eggs = run.tables["fish"]["egg"]
    assert abs(eggs.mean() - 1) < eggs.std() < 0.2
    assert "stable point" in run.story()


def test_fish_split_at_a_branching_point():
    run = evosim.run("branching", living_fish=True)
    early = run.tables["fish"]["early"]
    assert np.mean(abs(early - 0.8365) < 0.05) < 0.05
    assert min(np.mean(early < 0.8365), np.mean(early > 0.8365)) * len(early) > 500
    assert "branching point" in run.story() and "clusters" in run.story()


def test_the_command_saves_a_folder_that_opens(command):
    status, story, _ = command(
        "adapt", "egg_size", "--trait", "types.salmon.traits.egg.start=0.3:3:9", "--out", "eggs"
    )
    assert status == 0 and "stable point" in story
    invasion = evosim.read("eggs").tables["invasion"]
    fitness = invasion[["resident", "mutant"]].map(lambda z: math.log(z / (1 + z * z)))
    assert invasion["exponent"].to_numpy() == pytest.approx(
        (fitness["mutant"] - fitness["resident"]).to_numpy(), abs=1e-7
    )
