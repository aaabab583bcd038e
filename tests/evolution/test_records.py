"""The bundled evolving scenarios, and what their runs record, say and draw."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evosim
from evosim.runs.upswings import find_upswings, upswing_table
from tests.agents.samples import LIMIT, lone_type
from tests.evolution.features import FEATURES, with_feature
from tests.support import played

NONE = math.nan


@pytest.fixture(scope="module")
def suicide():
    return evosim.run("evolutionary_suicide")


def test_s_climbs_past_the_tangency_and_the_biennial_dies_out(suicide):
    entry, verdict = (
        suicide.summary["evolution"]["biennial"],
        suicide.summary["invaders"]["biennial"],
    )
    assert entry["tangency"] == pytest.approx(0.55894, abs=1e-5)  # computed independently
    assert entry["start"]["mean_s"] == pytest.approx(0.4)
    assert entry["final"]["mean_s"] > 0.51  # four standard deviations below the mean of 60 runs
    assert 200 < entry["tangency_year"] < verdict["extinction_year"] < 1000
    assert verdict["outcome"] == "struck_back"
    assert f"was first past it in year {entry['tangency_year']}" in suicide.story()


def test_the_figure_draws_the_tangency_across_the_trait(suicide):
    (axes,) = (each for each in suicide.plot().axes if each.get_ylabel() == "s")
    tangency = suicide.summary["evolution"]["biennial"]["tangency"]
    assert any(list(line.get_ydata()) == [tangency] * 2 for line in axes.lines)
    assert axes.get_ylim()[0] < 0.4 < tangency < axes.get_ylim()[1]
    shares = axes.collections[0].get_array()
    assert shares[:, :100].sum(axis=0).filled(0) == pytest.approx(1, abs=1e-3)


@pytest.mark.extensive
@pytest.mark.parametrize(
    ("c", "mean", "sd"), [(9.0, (737.6, 0.5830), (64, 0.018)), (9.5, (547.6, 0.5336), (51, 0.020))]
)
def test_suicide_comes_when_an_independent_simulation_says(c, mean, sd):
    """The extinction year and the last mean s in 60 runs of a separate simulation in NumPy."""
    scenario = evosim.load("evolutionary_suicide", {"c": c, "years": 1200})
    ends = [
        (
            end["invaders"]["biennial"]["extinction_year"],
            end["evolution"]["biennial"]["final"]["mean_s"],
        )
        for end in (evosim.run(scenario, seed=seed).summary for seed in range(16))
    ]
    error = np.array(sd) * math.sqrt(1 / 16 + 1 / 60)
    assert (abs(np.mean(ends, axis=0) - mean) < LIMIT * error).all()


def test_mutation_alone_moves_nothing():
    """Where the trait has no effect on eggs, its mean only drifts."""
    trait = {"rate": 0.01, "step": 0.01, "max": 4.0}
    fish = {"age": 1, "maturation": {"threshold": 2.0}, "traits": {"threshold": trait}}
    run = played("individuals", lone_type(fish, capacity=50_000, years=200))
    last = run.tables()["traits"].iloc[-1]
    variance = 200 * 0.01 * 0.01**2
    drift = math.sqrt(variance / 2 * 200 / last["count"])
    assert abs(last["mean"] - 2) < LIMIT * drift
    assert last["sd"] ** 2 == pytest.approx(variance, rel=0.5)


def test_upswings_of_the_five_percent_case():
    """The peaks, and the shifts from year 14 to 177, were computed independently with NumPy."""
    table = upswing_table(played("mean-field", "life_history_noise", {"years": 185}))
    assert table["peak_year"].tolist() == [12, 29, 48, 65, 84, 101, 120, 137, 156, 173]
    assert table["phase_shifted"].tolist() == [True] * 10
    assert table["start"][1:].tolist() == table["end"][:-1].tolist()
    assert table["end"].isna().tolist() == [False] * 9 + [True]


def test_an_upswing_runs_from_arrival_to_extinction():
    (row,) = upswing_table(played("mean-field", "strikes_back")).to_dict("records")
    assert row.pop("peak_density") == pytest.approx(0.272915703)
    assert list(row.values()) == ["biennial", 0, 12, 28, True]
    assert upswing_table(
        played("mean-field", "strikes_back", {"introductions.0.phase": "bad"})
    ).empty


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ([1, 4, 6, 4, 6, 4], [(0, 2, None)]),  # noise about the threshold
        ([NONE, 1, 9, 2, 1, 8, 3, NONE], [(1, 2, 4), (4, 5, 7)]),
        ([3, 1, 4, NONE, 2, 1, 5], [(5, 6, None)]),
        ([9, NONE, 7, NONE], [(0, 0, 1), (2, 2, 3)]),
    ],
)
def test_where_upswings_begin_and_end(level, expected):
    assert list(find_upswings(level, 5)) == expected


@given(st.lists(st.floats(0, 10) | st.just(NONE), max_size=40))
def test_upswings_are_in_order_and_hold_the_highest_point(level):
    found = list(find_upswings(level, 5))
    years = [year for upswing in found for year in upswing if year is not None]
    assert years == sorted(years)
    top = np.nanmax([0, *level])
    assert max((level[peak] for _, peak, _ in found), default=None) == (top if top >= 5 else None)


def test_a_dominant_late_allele_is_struck_back_and_an_additive_one_stays():
    def frequency(dominance):
        changes = {"types.salmon.genes.dominance": dominance}
        return played("mean-field", "diploid", changes).tables()["alleles"]["frequency"]

    assert frequency(0.5)[60:].min() > 0.04
    assert frequency(1.0)[:20].max() > 0.05 > 1e-5 > frequency(1.0)[60:100].min()


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("recurrent_mutants", {"upswings"}),
        ("mixed_strategy", {"traits", "histograms", "ages"}),
        ("diploid", {"alleles", "genotypes", "ages"}),
        ("size_threshold", {"traits", "histograms", "ages"}),
        ("noisy_environment", {"upswings"}),
    ],
)
def test_a_bundled_scenario_runs_and_reads_back(command, tmp_path, name, tables):
    small = ["--set", "nursery.capacity=2e4", "--set", "years=40"]
    status, out, _ = command("run", name, *small, "--out", "out", "--json", "--living-fish")
    assert status == 0
    saved = evosim.read(tmp_path / "out")
    assert set(saved.tables) == tables | {"trajectory", "fish"}
    assert saved.summary.get("evolution") == json.loads(out).get("evolution")
    again = evosim.run(saved.scenario)
    assert again.story() == saved.story()
    for table in tables:
        assert again.tables[table].to_csv() == saved.tables[table].to_csv()


@pytest.mark.parametrize("feature", FEATURES)
def test_a_type_that_never_has_fish_is_recorded_and_drawn(feature):
    scenario = with_feature(feature, capacity=100) | {"introductions": [], "mutations": []}
    scenario["types"] = {"$^ [red]": FEATURES[feature], "plain": {"age": 1, "resident": True}}
    result = evosim.run(scenario, engine="agents", seed=1)
    assert set(result.summary["evolution"]["$^ [red]"]["final"].values()) == {None}
    assert "the mean" not in result.story()
    result.plot().draw_without_rendering()


def test_a_long_run_pools_its_histograms():
    fish = {"age": 1, "s": 0.5, "traits": {"s": {"rate": 0.0, "step": 0.0}}}
    tables = played("individuals", lone_type(fish, c=20.0, years=25_000)).tables()
    assert tables["histograms"]["year"].tolist() == list(range(0, 25_001, 3))
    assert tables["histograms"]["count"].sum() == tables["traits"]["count"].sum()


def test_records_past_the_limit_of_rows_are_refused():
    scenario = lone_type({"age": 1, "genes": {"loci": 32, "frequency": 0.5}}, years=10**6)
    with pytest.raises(evosim.InputError, match=r"years: .* 98 rows a year.* 102,040 years"):
        evosim.run(scenario)


def test_the_final_mean_pools_the_last_generation():
    result = evosim.run(with_feature("s and age", capacity=300), engine="agents", seed=1)
    last = result.tables["traits"].query("trait == 's' and year >= 4")
    mean = np.average(last["mean"], weights=last["count"])
    assert result.summary["evolution"]["salmon"]["final"]["mean_s"] == pytest.approx(mean)
    assert f"to {mean:.3g}" in result.story()
