import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evosim
from evosim.model.year_map import make_year_map
from evosim.theory.axes import Axis
from evosim.theory.family import Family, map_at

S = "types.biennial.s"


def test_boundaries_lie_on_the_papers_curves(command, tmp_path):
    grid = "--x", "c=8:12:5", "--y", f"{S}=0.1:0.9:41"
    status, out, _ = command("regions", "strikes_back", *grid, "--refine", 9, "--json")
    assert status == 0
    found = evosim.read(tmp_path / json.loads(out)["folder"])
    assert len(found.cells) == 5 * 41
    edges = found.boundaries.query("x_within == 0").groupby("outcome")
    none, steady, fluctuating = map(
        edges.get_group, ("no invasion", "steady coexistence", "fluctuating coexistence")
    )
    s = none[S]
    np.testing.assert_allclose(np.exp(-np.log(s) * (1 + s) / (1 - s)), none["c"], atol=2e-3)  # E.13
    exact = np.exp(-np.sqrt((np.log(steady["c"]) - 1) ** 2 - 1))  # E.11
    assert (np.abs(steady[S] - exact) <= steady["y_within"] + 2e-4).all()
    tangencies = {8: 0.69625, 9: 0.55894, 10: 0.4817, 11: 0.42862, 12: 0.38826}  # by bisection
    assert dict(zip(fluctuating["c"], fluctuating[S], strict=True)) == pytest.approx(
        tangencies, abs=1e-4
    )


def test_the_outcomes_of_fig_6():
    cells = evosim.regions("four_cycle", "c=13.5:14:2", f"{S}=0.28:0.38:11", refine=0).cells
    ends = cells.query("c == 13.5").set_index(cells[S][:11].round(2))["outcome"]
    assert all(ends[s].endswith("coexistence") for s in (0.28, 0.30, 0.32, 0.34))
    assert ends[0.35] == ends[0.38] == "struck back"
    assert set(cells["period"]) == {4}


def test_a_release_in_a_bad_year_never_invades():
    scenario = evosim.load("strikes_back", {"introductions.0.phase": "bad"})
    found = evosim.regions(scenario, "c=8:12:4", f"{S}=0.1:0.9:4")
    assert found.summary["outcomes"] == {"no invasion": 16}


def test_pairwise_invasibility_of_one_age_favours_the_higher_s():
    scenario = evosim.load("strikes_back", {"c": 5, "types.biennial.age": 1})
    found = evosim.regions(scenario, "types.annual.s=0.5:2:7", f"{S}=0.5:2:7", refine=0)
    cells = found.cells
    gain = np.log(cells[S] / cells["types.annual.s"])
    np.testing.assert_allclose(cells["exponent"], gain, atol=1e-8)
    expected = np.select([gain > 0, gain < 0], ["replaced", "no invasion"], "neutral")
    assert list(cells["outcome"]) == list(expected)
    assert found.plot().axes[0].get_title("left") == "Pairwise invasibility"


def test_ages_are_whole_and_only_those_that_share_a_factor_with_the_period_invade():
    cells = evosim.regions("strikes_back", "types.biennial.age=1:6", "c=10:11:2").cells
    invades = cells[cells["exponent"] > 0]["types.biennial.age"]
    assert (len(cells), sorted(set(invades))) == (12, [2, 4, 6])


def test_mixed_ages_that_share_a_two_cycle_with_the_resident_are_not_unclear():
    """Between Fig. 8 and the Neimark–Sacker point at 0.269 they oscillate; past it they do not."""
    found = evosim.regions("life_history_noise", "types.biennial.age.1=0.05:0.35:7", "c=10:10.1:2")
    assert found.summary["outcomes"] == {"fluctuating coexistence": 14}


def test_a_transient_at_the_neimark_sacker_point_is_unclear():
    critical = math.exp(1 + math.hypot(1, math.log(0.5)))
    found = evosim.regions("strikes_back", ("c", 9, critical, 2), (S, 0.4, 0.5, 2), refine=0)
    assert list(found.cells["outcome"]) == ["steady coexistence"] * 3 + ["unclear"]
    assert "a transient had not ended" in found.story()


def test_with_no_invader_the_residents_motion_is_mapped():
    ages = "types.sockeye.age.5=0.1:0.95:2"
    scenario = evosim.load("sockeye_cycle", {"types.sockeye.age.3": 0.0})
    cells = evosim.regions(scenario, "nursery.delta=4:8:11", ages, refine=0).cells
    motions = cells[cells["types.sockeye.age.5"] == 0.1]["outcome"]
    assert list(motions) == ["fixed point", "quasiperiodic", *["period 4"] * 9]


def test_cells_whose_shares_exceed_one_are_not_allowed():
    ages = {"types.biennial.age": {1: 0.1, 2: "rest", 3: 0.1}}
    x, y = (f"types.biennial.age.{age}=0:0.8:3" for age in (1, 3))
    found = evosim.regions(evosim.load("strikes_back", ages), x, y, refine=0)
    refused = found.cells["outcome"] == "not allowed"
    assert list(refused) == list(found.cells.iloc[:, :2].sum(axis=1) > 1)
    assert "must sum to 1" in found.story()


KEYS = ["c", S, "types.annual.s", "types.biennial.age.1", "mutations.0.rate", "nursery.b"]


@given(
    keys=st.lists(st.sampled_from(KEYS), min_size=2, max_size=2, unique=True),
    point=st.tuples(st.floats(0.1, 0.9), st.floats(0.1, 0.9)),
)
def test_interpolated_maps_are_those_of_the_scenario(keys, point):
    changes = {"nursery.kind": "hassell", "nursery.b": 3}
    mutation = {"mutations.0": {"from": "annual", "to": "biennial", "rate": 0.01}}
    scenario = evosim.load("life_history_noise", changes | mutation)
    family = Family(scenario, [Axis(key, 0.1, 0.9, 2) for key in keys])
    ((_, models),) = family.at(np.array([point]))
    exact = make_year_map(evosim.load(scenario, dict(zip(keys, point, strict=True))))
    for ours, theirs in zip(map_at(models.everyone, 0), exact, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)
