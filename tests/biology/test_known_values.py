"""Fishing, formulas and sexual traits against values computed independently, in plain NumPy."""

import math

import numpy as np
import pytest

import evosim

START = {"resident": True, "start_counts": [5e4] * 5}
MAP_A = {
    "years": 200,
    "c": 6,
    "nursery": {"kind": "ricker", "capacity": 1e6},
    "types": {"a": START | {"age": {4: 0.9, 5: 0.1}}},
    "harvest": {"escapement": 100_000, "min_rate": 0.1, "max_rate": 0.7},
}
MAP_B = {
    "years": 60,
    "c": "8 * exp(-0.02 * year)",
    "nursery": {"kind": "formula", "survival": "1 / (1 + x^1.5)", "capacity": 1e6},
    "types": {
        "a": START | {"age": {4: 0.7, 5: 0.3}, "s": "(age / 4)^3", "sea_survival": "0.8^(age - 3)"}
    },
    "harvest": {"rate": "0.5 if year >= 20 else 0", "selectivity": "0.6 if age == 4 else 1.4"},
}
# Count, returns, catch and spawners, by year.
KNOWN_A = {
    1: (206112.4635, 50000, 5000, 45000),
    5: (329286.9817, 190501.2171, 90501.2171, 100000),
    200: (329286.9817, 329286.9817, 229286.9817, 100000),
}
KNOWN_B = {
    1: (300004.6754, 37600, 0, 37600),
    19: (502982.8812, 374478.2876, 0, 374478.2876),
    20: (525693.2138, 376122.4502, 151157.0669, 224965.3833),
    60: (361131.7405, 298339.0036, 120412.2464, 177926.7572),
}
MOVING = {
    "years": 200,
    "seed": 1,
    "c": 3,
    "parameters": {"k": 0.05},
    "nursery": {"kind": "beverton-holt", "capacity": 40_000},
    "types": {
        "a": {
            "resident": True,
            "age": 1,
            "sea_survival": "exp(-(z - k * year)^2 / 8)",
            "traits": {"z": {"start": 0, "genetic_sd": 0.5, "noise": 0.5}},
        }
    },
}
# The juveniles' mean, their variance of breeding values, and the share that returned.
KNOWN_MOVING = {
    1: (0.0027778, 0.2430556, 0.9425472),
    10: (0.1249597, 0.2374410, 0.9277742),
    200: (9.1050422, 0.2374369, 0.8547149),
}


@pytest.mark.parametrize(("scenario", "known"), [(MAP_A, KNOWN_A), (MAP_B, KNOWN_B)])
@pytest.mark.parametrize("engine", ["mean-field", "cohorts", "individuals"])
def test_fished_maps(scenario, known, engine):
    years = evosim.run(scenario, engine=engine, seed=1).trajectory
    for year, row in known.items():
        found = years.loc[year, ["count", "returns", "catch", "spawners"]].tolist()
        # Counts of 300,000 have a standard error of about 600.
        assert found == pytest.approx(
            row, **({"rel": 1e-7} if engine == "mean-field" else {"abs": 3500})
        )
    assert years.loc[0, ["returns", "catch", "spawners"]].isna().all()
    np.testing.assert_allclose((years["catch"] + years["spawners"])[1:], years["returns"][1:])


def test_fishing_calms_a_cycle_and_then_ends_the_stock():
    scenario = evosim.load("strikes_back", {"introductions": None, "types.biennial": None})
    found = evosim.bifurcate(scenario, vary="harvest.rate=0:0.95").summary
    values = [each["value"] for each in found["points"]]
    for known in (1 - math.e**2 / 10.5, 1 - 1 / 10.5):
        assert min(abs(value - known) for value in values) < 1e-6


def moving_optimum(**options):
    run = evosim.run(MOVING, **options)
    years, traits = run.trajectory, run.tables["traits"]
    returned = years["returns"] / years["count"].shift()
    return np.column_stack([traits["mean"], traits["sd"] ** 2 - 0.25, returned]), run


def test_the_map_follows_a_moving_optimum():
    found, run = moving_optimum(engine="mean-field")
    np.testing.assert_allclose(found[list(KNOWN_MOVING)], list(KNOWN_MOVING.values()), atol=1e-6)
    bins = run.tables["histograms"].query("year == 200")
    middle = np.average((bins["low"] + bins["high"]) / 2, weights=bins["count"])
    assert middle == pytest.approx(KNOWN_MOVING[200][0], abs=0.01)


def test_the_fish_follow_a_moving_optimum():
    found = np.array([moving_optimum(replicate=k)[0][list(KNOWN_MOVING)] for k in range(12)])
    errors = found.std(axis=0, ddof=1) / math.sqrt(12)
    assert (abs(found.mean(axis=0) - list(KNOWN_MOVING.values())) < 4.5 * errors).all()


@pytest.mark.parametrize(
    ("name", "built_in", "formula"),
    [
        ("strikes_back", {}, {"nursery.kind": "formula", "nursery.survival": "exp(-x)"}),
        (
            "coexistence",
            {"types.biennial.tradeoff": {"per_year": 0.6, "power": 0.7}},
            {"types.biennial.s": "0.5 * 0.6^(age - 1) * age^0.7"},
        ),
        (
            "coexistence",
            {"types.biennial.age": {1: 0.3, 2: 0.7}},
            {"types.biennial.age": [1, 2], "types.biennial.maturity": "0.3 + 0 * year * x"},
        ),
    ],
)
def test_formulas_give_the_maps_of_built_in_keys(name, built_in, formula):
    maps = [
        evosim.run(evosim.load(name, each), engine="mean-field") for each in (built_in, formula)
    ]
    np.testing.assert_allclose(*(each.trajectory["density"][:120] for each in maps), rtol=1e-12)


def test_a_rare_type_in_a_fished_stock():
    """At the goal, the resident's eggs are 6 · 10⁵ / 10⁶, and its returns 6 · 10⁵ · exp(−0.6)."""
    invader = {
        "age": 1,
        "s": 0.9,
        "selectivity": 0.5,
        "sea_survival": 0.8,
        "viability": "1 - x / 3",
    }
    types = {"a": {"resident": True, "age": 1}, "b": invader}
    found = evosim.predict(MAP_A | {"types": types}).summary["invaders"]["b"]
    spawns, young = 0.8 * (1 - 0.5 * (1 - math.exp(0.6) / 6)), 6 * 0.9 * math.exp(-0.6) * 0.8
    assert found["exponents"] == pytest.approx([math.log(spawns * young)])
    (chance,) = found["establishment"]
    assert chance > 0 and chance == pytest.approx(spawns * (1 - math.exp(-young * chance)))


def test_a_rare_invader_is_fished_in_a_year_without_other_returns():
    """With one empty brood line, a biennial like the resident grows by c(1 - h) in it."""
    types = {"a": {"resident": True, "age": 2, "start": [0, 0.5]}, "b": {"age": 2}}
    nursery = {"kind": "ricker", "capacity": 1e4}
    scenario = {"years": 9, "c": 6, "nursery": nursery, "types": types, "harvest": {"rate": 0.5}}
    exponents = evosim.predict(scenario).summary["invaders"]["b"]["exponents"]
    assert max(exponents) == pytest.approx(math.log(3) / 2)
