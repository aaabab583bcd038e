import json
import math

import numpy as np
import pytest

import evosim


def of_age(age, **changes):
    return evosim.load("strikes_back", {"types.annual.age": age} | changes)


@pytest.mark.parametrize(
    ("age", "periods"), [(1, [2]), (2, [4]), (3, [2, 6]), (4, [8, 8]), (5, [2, 10, 10, 10])]
)
def test_brood_lines_in_two_phases_make_these_attractors(age, periods):
    """They are the binary necklaces of `age` beads that change colour after each round."""
    summary = evosim.basins(of_age(age), samples=300).summary
    assert sorted(each["period"] for each in summary["attractors"]) == periods
    assert sum(each["share"] for each in summary["attractors"]) == pytest.approx(1)


@pytest.mark.extensive
@pytest.mark.parametrize(("age", "count"), [(6, 6), (7, 10), (8, 16)])
def test_older_residents(age, count):
    assert len(evosim.basins(of_age(age)).attractors) == count


def test_shares_follow_from_the_chance_of_each_phase(command):
    _, out, _ = command("basins", "strikes_back", "--set", "types.annual.age=3", "--json")
    summary = json.loads(out)
    x = (np.arange(100_000) + 0.5) / 100_000 * summary["box"]["annual.0"]
    for _ in range(200):
        x = 10.5 * x * np.exp(-x)
    high = np.mean(x > 2)
    alternating = high * (1 - high)  # high, low, high or low, high, low
    rare = summary["attractors"][1]
    assert rare["period"] == 2
    assert rare["share_error"] == pytest.approx(
        math.sqrt(alternating * (1 - alternating) / 4000), rel=0.1
    )
    assert rare["share"] == pytest.approx(alternating, abs=4 * rare["share_error"])


def test_each_start_leads_to_its_attractor():
    for attractor in evosim.basins(of_age(5), samples=200).summary["attractors"]:
        started = evosim.predict(evosim.load(of_age(5), attractor["start"])).summary["resident"]
        lines = [np.roll(started["cycle"], k) for k in range(attractor["period"])]
        assert any(np.allclose(line, attractor["cycle"]) for line in lines)


def test_chaotic_bands_make_attractors_as_the_two_cycle_does():
    summary = evosim.basins(of_age(3, c=15.4), samples=60).summary
    assert [each["motion"] for each in summary["attractors"]] == ["chaos"] * 2
    assert summary["unsettled"] == 0


def test_with_invaders_one_brood_line_stays():
    (attractor,) = evosim.basins("coexistence", samples=100, invaders=True).summary["attractors"]
    assert sorted(attractor["start"]["types.biennial.start"]) == pytest.approx([0, 0.0588915178])
    assert attractor["period"] == 2


def test_a_transient_that_does_not_end_is_no_attractor():
    found = evosim.basins(of_age(1, c=math.e**2), samples=20)
    assert (found.summary["attractors"], found.summary["unsettled"]) == ([], 1)
    assert "Unclear: 100.0%" in found.story()


@pytest.mark.extensive
def test_the_lake_has_a_two_cycle_beside_its_four_cycle():
    scenario = evosim.load("sockeye_cycle", {"nursery.delta": 5.45})
    four, two = evosim.basins(scenario, plane=["sockeye.0", "trout"]).summary["attractors"]
    assert (four["period"], set(two["start"])) == (4, {"types.sockeye.start", "nursery.trout"})
    # Fall biomasses, computed independently with SciPy's DOP853. A density is 0.2 times these.
    assert np.array(two["cycle"]) / 0.2 == pytest.approx([1.20192154, 0.43184263], abs=1e-7)


@pytest.mark.extensive
def test_the_heteroclinic_cycle_is_not_taken_for_the_resident_alone():
    summary = evosim.basins("heteroclinic_cycle", samples=20, invaders=True).summary
    assert (summary["attractors"], summary["unsettled"]) == ([], 1)


def test_larkins_past_eggs_are_part_of_the_state():
    scenario = of_age(1, c=3, **{"nursery.kind": "larkin", "nursery.delayed": [0.5, 0.25]})
    (attractor,) = evosim.basins(scenario, samples=20).summary["attractors"]
    level = math.log(3) / (1 + 0.5 + 0.25)
    assert attractor["start"]["types.annual.start"] == pytest.approx([level])
    assert attractor["start"]["nursery.recent"] == pytest.approx([level, level])
