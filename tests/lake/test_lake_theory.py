"""The theory commands on the lake, with the trout as part of the state."""

import json

import numpy as np
import pytest
from scipy import stats

import evosim
from tests.support import played


def test_bifurcate_finds_the_four_points(command):
    status, out, _ = command("bifurcate", "sockeye_cycle", "--vary", "nursery.delta=3:9", "--json")
    points = json.loads(out)["points"]
    # Computed independently with SciPy; the fold to one digit fewer.
    assert status == 0
    assert [(point["kind"], point["period"], point["value"]) for point in points] == [
        ("neimark-sacker", 1, pytest.approx(4.1034608, abs=1e-7)),
        ("fold", 4, pytest.approx(4.471725, abs=1e-6)),
        ("flip", 1, pytest.approx(5.0071573, abs=1e-7)),
        ("neimark-sacker", 2, pytest.approx(5.3561121, abs=1e-7)),
    ]


def test_the_predicted_exponent_is_the_growth_of_a_rare_invader_in_the_map():
    rare = {"introductions.0.density": 1e-30, "years": 900}
    logs = played("mean-field", "sockeye_invasion", rare).log_density[:, 1]
    exponents = evosim.predict("sockeye_invasion").summary["invaders"]["early"]["exponents"]
    assert exponents == pytest.approx([(logs[900] - logs[600]) / 300] * 4, abs=1e-6)


@pytest.mark.extensive
@pytest.mark.parametrize("point", range(4))
def test_one_juvenile_establishes_as_often_as_predicted(point):
    release = [{"type": "early", "year": 4 + point, "count": 1}]
    keys = {"years": 250, "nursery.capacity": 10**11, "introductions": release}
    alive = evosim.batch(evosim.load("sockeye_invasion", keys), replicates=3000).outcomes[
        "censored"
    ]
    chances = evosim.predict("sockeye_invasion").summary["invaders"]["early"]["establishment"]
    assert stats.binomtest(int(alive.sum()), len(alive), chances[point]).pvalue > 1e-3


@pytest.mark.extensive
@pytest.mark.parametrize(("delta", "periods"), [(4, [1]), (5.3, [4]), (5.45, [2, 4])])
def test_basins_finds_the_two_year_cycle_only_once_it_is_stable(delta, periods):
    found = evosim.basins(evosim.load("sockeye_cycle", {"nursery.delta": delta}))
    assert sorted(each["period"] for each in found.summary["attractors"]) == periods


@pytest.mark.extensive
def test_regions_lets_the_invader_in_where_its_exponent_is_positive():
    cells = evosim.regions("sockeye_invasion", "nursery.delta=6:9:3", "types.early.s=1.2:2:5").cells
    for cell in cells.to_dict("records"):
        keys = {key: cell[key] for key in ("nursery.delta", "types.early.s")}
        rare = keys | {"introductions.0.density": 1e-30, "years": 300}
        grows = played("mean-field", "sockeye_invasion", rare).log_density[300, 1] > np.log(1e-30)
        assert (cell["outcome"] != "no invasion") == grows


def test_a_batch_counts_the_runs_that_cycle_and_their_changes_of_line():
    sweep = {"nursery.delta": [3, 8], "nursery.capacity": [2000, 10**6]}
    study = evosim.batch("sockeye_cycle", replicates=40, sweep=sweep)
    points = study.tables["summary"].set_index(list(sweep))
    assert points.loc[(8, 10**6), ["cycles", "period"]].tolist() == [1, 4]
    assert points.loc[(3, 10**6), "cycles"] == 0
    assert points.loc[(8, 10**6), "line_changes_per_century"] == 0
    assert points.loc[(8, 2000), "line_changes_per_century"] > 0

    row = study.outcomes.nlargest(1, "line_changes").iloc[0]
    keys = {key: row[key].item() for key in sweep} | {"replicate": int(row["replicate"])}
    lake = evosim.run(evosim.load(study.scenario, keys), engine="cohorts").summary["lake"]
    assert (lake["line_changes"], lake["dominance"]) == (row["line_changes"], row["dominance"])
