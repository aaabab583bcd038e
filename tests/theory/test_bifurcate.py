import json
import math

import numpy as np
import pytest

import evosim
from evosim.bifurcations import continuation
from evosim.theory.tangency import tangency

S = "types.biennial.s"
ALONE = {"types.biennial": None, "introductions": None}
SECOND_FLIP = 12.509241934170  # computed independently with mpmath


def points(overrides, vary, name="strikes_back", **options):
    found = evosim.bifurcate(evosim.load(name, overrides), vary, **options)
    assert not found.summary["unclear"]["no_convergence"]
    return [(p["kind"], p["period"], p["value"]) for p in found.summary["points"]]


def near(*expected, within=1e-7):
    return [(kind, period, pytest.approx(value, abs=within)) for kind, period, value in expected]


def of_coexistence(s):
    """Mylius & Diekmann, eqs. E.13 and E.11."""
    return (
        ("transcritical", 2, math.exp(-math.log(s) * (1 + s) / (1 - s))),
        ("neimark-sacker", 2, math.exp(1 + math.hypot(1, math.log(s)))),
    )


def test_the_command_finds_the_bifurcations_of_the_paper(command, tmp_path):
    arguments = "bifurcate", "strikes_back", "--vary", "c=5:14:100", "--json"
    status, out, _ = command(*arguments)
    summary = json.loads(out)
    assert status == 0
    assert [(p["kind"], p["period"], p["value"]) for p in summary["points"]] == near(
        ("flip", 1, math.e**2), *of_coexistence(0.5), ("flip", 2, SECOND_FLIP)
    )
    assert summary["tangencies"] == [
        {"invader": "biennial", "value": pytest.approx(9.722074080656, abs=2e-12)}  # mpmath
    ]
    stored = evosim.read(tmp_path / summary["folder"])
    assert stored.story().splitlines()[2].split()[:2] == ["7.3890561", "flip"]

    # The fixed point is ln c, and is followed on where it is unstable.
    fixed = stored.branches.query("period == 1")
    assert (fixed["c"].min(), fixed["c"].max()) == pytest.approx((5, 14))
    np.testing.assert_allclose(fixed["density"], np.log(fixed["c"]), atol=1e-9)
    np.testing.assert_allclose(fixed["multiplier"], np.log(fixed["c"]) - 1, atol=1e-8)
    assert list(fixed["stable"]) == list(fixed["c"] < math.e**2 - 1e-7)
    both = stored.branches.query("type == 'biennial'")
    eq_c3 = np.log(both["c"] / 2) - np.log(both["c"] * 2) / 2
    np.testing.assert_allclose(both["density"], eq_c3, atol=1e-9)
    steady = stored.attractors.query("c < 7.3")
    np.testing.assert_allclose(steady["lyapunov"], np.log(np.log(steady["c"]) - 1), atol=1e-7)


@pytest.mark.parametrize("s", [0.3, 0.6])
def test_other_values_of_s(s):
    expected = [("flip", 1, math.e**2), *of_coexistence(s), ("flip", 2, SECOND_FLIP)]
    assert points({S: s}, "c=5:14:50") == near(*sorted(expected, key=lambda point: point[2]))


def test_an_unstable_cycle_is_followed_though_it_is_born_out_of_range():
    found = evosim.bifurcate("strikes_back", ("c", 10, 12, 20))
    assert set(found.branches.groupby("branch")["type"].nunique()) == {1, 2}
    assert set(found.branches["period"]) == {1, 2}


@pytest.mark.parametrize(
    ("c", "s"),
    # Computed independently, by bisection.
    [
        (8, 0.69625),
        (8.5, 0.61503),
        (9, 0.55894),
        (9.5, 0.51614),
        (10, 0.4817),
        (11, 0.42862),
        (12, 0.38826),
    ],
)
def test_the_curve_of_the_tangency(c, s):
    found = tangency(evosim.load("strikes_back", {"c": c}), S, 0.01, 1.0)
    assert found == pytest.approx(s, abs=5e-6)


def test_there_is_no_tangency_without_a_cycle():
    assert tangency(evosim.load("strikes_back", {"c": 6}), S, 0.01, 2.0) is None


def test_the_logistic_map_with_its_period_three_window():
    changes = ALONE | {"nursery.kind": "logistic"}
    found = points(changes, "c=0.5:3.835:700", longest_period=3)
    assert found == near(
        ("transcritical", 1, 1),
        ("flip", 1, 3),
        ("flip", 2, 1 + math.sqrt(6)),
        ("fold", 3, 1 + math.sqrt(8)),
    )


def test_the_lake_with_a_four_cycle_that_no_branch_leads_to():
    found = evosim.bifurcate("sockeye_cycle", "nursery.delta=3:9:25")
    rows = list(found.points[["kind", "period", "value"]].itertuples(index=False, name=None))
    # Computed independently with SciPy. Guill et al. give 5.356111 for the last.
    assert rows == [
        *near(("neimark-sacker", 1, 4.1034608)),
        *near(("fold", 4, 4.471725), within=1e-6),
        *near(("flip", 1, 5.0071573), ("neimark-sacker", 2, 5.3561121)),
    ]
    assert found.points["rotation"][0] == pytest.approx(3.9021, abs=5e-5)
    assert list(found.points["changes_stability"]) == [True, True, False, True]


def test_larkins_delay_gives_a_neimark_sacker_point():
    """With one delay of weight d, the multipliers solve m² − (1 − x) m + d x = 0."""
    changes = ALONE | {"nursery.kind": "larkin", "nursery.delayed": [2.0]}
    assert points(changes, "c=2:4.6:30") == near(("neimark-sacker", 1, math.exp(1.5)))


def test_a_parameter_of_a_users_own_nursery():
    def smith_slatkin(x, b):
        return 1 / (1 + x**b)

    own = {"nursery.kind": "custom", "nursery.function": smith_slatkin, "nursery.parameters.b": 2}
    found = points(ALONE | own | {"c": 5}, "nursery.parameters.b=1:2.8:30")
    assert found == near(("flip", 1, 2 / (1 - 1 / 5)))  # the multiplier is 1 − b (1 − 1 / c)


def test_a_key_that_does_not_enter_linearly():
    changes = {"c": 8, S: 0.25, "types.biennial.tradeoff.power": 0}
    found = points(changes, "types.biennial.tradeoff.power=0:1.3:20")
    assert found == near(("transcritical", 2, 1))  # where s · 2^power = 0.5


def test_mutants_are_on_every_cycle_and_move_the_flip():
    scenario = evosim.load(
        "strikes_back", {"mutations.0": {"from": "annual", "to": "biennial", "rate": 1e-3}}
    )
    found = evosim.bifurcate(scenario, "c=5:7.6:20")
    assert set(found.points["types"]) == {"annual + biennial"}
    assert 1e-3 < found.points["value"][0] - math.e**2 < 0.1


def test_a_period_past_the_limit_and_a_transient_are_reported():
    found = evosim.bifurcate(
        evosim.load("strikes_back", ALONE), ("c", math.e**2, 13, 9), longest_period=2
    )
    unclear = found.summary["unclear"]
    assert (unclear["periods_not_followed"], unclear["unsettled"]) == ([4], [math.e**2])
    assert "past the limit" in found.story()
    assert "had not settled" in found.story()


def test_a_branch_that_is_given_up_is_reported(monkeypatch):
    monkeypatch.setattr(continuation, "_MOST_STEPS", 5)
    found = evosim.bifurcate(evosim.load("strikes_back", ALONE), "c=2:6:10")
    assert found.summary["unclear"]["no_convergence"]
    assert "could not be followed" in found.story()


def test_two_identical_residents_have_no_branch_to_follow():
    twins = evosim.load("strikes_back", ALONE | {"types.twin": {"age": 1, "resident": True}})
    summary = evosim.bifurcate(twins, "c=5:10:10").summary
    assert (summary["points"], summary["branches"]) == ([], 0)
    assert summary["unclear"]["no_convergence"]


def test_a_lake_with_no_trout_is_given_none():
    found = evosim.bifurcate(
        evosim.load("sockeye_cycle", {"nursery.trout": 0}), "nursery.delta=3:9:5"
    )
    assert found.points.empty
    assert found.branches["stable"].all()
