"""What a batch's rows and statistics hold, on every engine and kind of scenario."""

import json

import numpy as np
import pandas as pd
import pytest

import evosim
from evosim.batches import points, worker
from evosim.batches.columns import VERDICT_COLUMNS
from evosim.runs.heredity_records import final_values
from evosim.scenario.writing import to_toml

NOISY = {"nursery.capacity": 1000, "years": 40, "environment.sigma": 0.1}


def verdict_in(row):
    return {name: None if pd.isna(row[name]) else row[name] for name in VERDICT_COLUMNS}


def replayed(study, replicate, changes=None):
    return evosim.run(evosim.load(study.scenario, changes), replicate=replicate)


def test_replicates_differ_and_a_second_batch_repeats_them():
    first, again, other = (
        evosim.batch("strikes_back", replicates=100, seed=seed).outcomes for seed in (1, 1, 2)
    )
    pd.testing.assert_frame_equal(first, again)
    assert list(first["replicate"]) == list(range(100))
    assert first["peak_density"].nunique() > 80
    assert (first["peak_density"] != other["peak_density"]).mean() > 0.9


def test_no_stream_is_shared_between_seeds_points_or_replicates():
    sweep = {"seed": [1, 2], "established": [0.05, 0.06]}  # neither changes the process
    study = evosim.batch("strikes_back", replicates=100, sweep=sweep, trajectories=100)
    assert len(np.unique(study.trajectories["count"].to_numpy().reshape(400, -1), axis=0)) == 400


def test_a_point_keeps_its_rows_in_another_grid():
    small, large = (
        evosim.batch("demographic_noise", replicates=50, sweep={"c": values}).outcomes
        for values in ([10], [9.5, 10.0, 11])
    )
    pd.testing.assert_frame_equal(
        large[large["c"] == 10].reset_index(drop=True), small, check_dtype=False
    )


@pytest.mark.parametrize("engine", ["cohorts", "individuals", "agents", "mean-field"])
def test_a_run_replays_its_row_and_its_trajectory(engine):
    scenario = evosim.load("strikes_back", NOISY)
    study = evosim.batch(
        scenario, replicates=3, engine=engine, sweep={"c": [10, 11]}, trajectories=3
    )
    for _, row in study.outcomes.iloc[[1, 5]].iterrows():
        run = replayed(study, row["replicate"], {"c": row["c"]})
        assert verdict_in(run.summary["invaders"]["biennial"]) == verdict_in(row)
        kept = study.trajectories.query(f"c == {row['c']} and replicate == {row['replicate']}")
        for column in ("year", "type", "count", "density"):
            assert list(kept[column]) == list(run.trajectory[column])


def test_the_command_replays_a_row_of_a_sweep(command, tmp_path):
    sweep = ["--sweep", "nursery.capacity=1e3:1e4:3:log", "--sweep", "types.biennial.s=0.5,0.6"]
    status, out, _ = command("batch", "strikes_back", "--replicates", 20, *sweep, "--json")
    assert status == 0
    folder = tmp_path / json.loads(out)["folder"]
    row = pd.read_parquet(folder / "outcomes").iloc[77]
    point = ["--set", "nursery.capacity=3162", "--set", "types.biennial.s=0.6"]
    _, out, _ = command("run", folder / "scenario.toml", "--replicate", 17, *point, "--json")
    assert verdict_in(json.loads(out)["invaders"]["biennial"]) == verdict_in(row)
    assert (folder / "figure.png").exists()


def test_rows_do_not_depend_on_threads_files_or_the_kernel(monkeypatch):
    def study(**options):
        return evosim.batch(evosim.load("strikes_back", NOISY), replicates=300, **options)

    plain = study()
    monkeypatch.setattr(worker, "_MOST_ROWS", 7)
    threaded = study(workers=2)
    monkeypatch.setattr(points, "_MOST_DRAWS_IN_ONE_CALL", 0)
    for other in (threaded, study()):
        pd.testing.assert_frame_equal(other.outcomes, plain.outcomes)
        assert other.summary == plain.summary


def test_the_statistics_are_those_of_the_rows():
    rival = {
        "types.rival": {"age": 2, "s": 0.3},
        "introductions.1": {"type": "rival", "year": 30, "count": 2},
    }
    study = evosim.batch(
        evosim.load("demographic_noise", rival), replicates=500, sweep={"years": [40, 300]}
    )
    assert len(study.outcomes) == 2 * 500 * 2
    table = study.tables["summary"].set_index(["years", "type"])
    curves = study.tables["survival"].set_index(["years", "type", "year"])
    for (years, name), rows in study.outcomes.groupby(["years", "type"]):
        found = table.loc[years, name]
        for outcome, share in rows["outcome"].value_counts(normalize=True).items():
            assert found[f"{outcome}_low"] <= found[outcome] == share <= found[f"{outcome}_high"]
        assert found["established"] == rows["established"].mean()
        assert curves.loc[(years, name, years), "alive"] == rows["censored"].mean()
        assert list(rows["censored"]) == list(rows["extinction_year"].isna())
        mean = rows["extinction_year"].mean(skipna=False)
        assert found["extinction_mean"] == pytest.approx(mean, nan_ok=True)
    assert table["extinction_mean"].isna().any()
    assert not table["came_again"].any()


def test_files_in_which_every_invader_is_censored_still_open(tmp_path):
    study = evosim.batch("strikes_back", replicates=20, sweep={"years": [10, 60]}, out=tmp_path)
    rows = pd.read_parquet(tmp_path / "outcomes")
    pd.testing.assert_frame_equal(rows, study.outcomes)
    assert rows["extinction_year"][:20].isna().all()
    assert (rows["extinction_year"][20:] > 20).all()
    short = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    assert short[["extinction_median", "extinction_mean"]].isna().all()
    assert (short["persisted"], short["persisted_high"], short["failed_low"]) == (1, 1, 0)
    assert short["failed_high"] == pytest.approx(1 - 0.025 ** (1 / 20))
    assert "unknown" in study.story()


def test_every_replicate_has_a_row_when_all_die_in_year_one():
    scenario = {
        "years": 5,
        "c": 10.0,
        "nursery": {"kind": "logistic", "capacity": 1000},
        "types": {"only": {"age": 1, "resident": True, "start": [5.0]}},
    }
    study = evosim.batch(scenario, replicates=30)
    assert list(study.outcomes["outcome"]) == ["collapsed"] * 30
    assert list(study.outcomes["extinction_year"]) == [1] * 30
    assert "only died out in every replicate" in study.story()
    assert study.plot().axes


def test_an_invader_that_never_came_is_neither_dead_nor_censored():
    study = evosim.batch(evosim.load("strikes_back", {"introductions": None}), replicates=5)
    assert set(study.outcomes["outcome"]) == {"absent"}
    assert not study.outcomes["censored"].any()
    assert study.tables["survival"].empty
    assert "never appeared" in study.story()
    assert study.plot().axes


def test_an_invader_that_comes_again_is_judged_by_its_last_stay():
    again = {"introductions.1": {"type": "biennial", "year": 59, "count": 1}}
    study = evosim.batch(evosim.load("strikes_back", again), replicates=20)
    assert (study.outcomes["first_extinction_year"] < 59).all()
    row = study.summary["points"][0]
    assert (row["came_again"], row["censored"], row["extinction_median"]) == (1, 1, None)
    assert "came again" in study._repr_html_()


def test_the_fan_holds_the_quantiles_of_the_kept_trajectories(monkeypatch):
    monkeypatch.setattr(worker, "_MOST_CELLS", 5000)
    study = evosim.batch("strikes_back", replicates=300, trajectories=200)
    assert list(study.trajectories["replicate"].unique()) == list(range(200))
    fan = study.tables["fan"].set_index(["year", "type"])
    expected = study.trajectories.groupby(["year", "type"])["density"].quantile(0.05)
    np.testing.assert_allclose(fan["q05"], expected[fan.index])
    # The map's value in year 12, computed independently with mpmath.
    assert fan.loc[(12, "biennial"), "mean_field"] == pytest.approx(0.272915703)


def test_a_lake_gives_the_share_that_cycle_and_its_changes_of_line():
    # The four-year cycle is stable at delta = 8, and at 3 the fixed point is.
    scenario = evosim.load("sockeye_cycle", {"nursery.capacity": 1e6, "years": 400})
    study = evosim.batch(scenario, replicates=20, sweep={"nursery.delta": [3, 8]})
    steady, cycling = study.summary["points"]
    assert (steady["cycles"], cycling["cycles"], cycling["period"]) == (0, 1, 4)
    assert cycling["line_changes_per_century"] == 0

    small = evosim.batch(evosim.load(scenario, {"nursery.capacity": 200}), replicates=40)
    changes, years = small.outcomes["line_changes"], small.outcomes["last_cohort_year"]
    gone = small.outcomes["extinction_year"].dropna()
    assert len(gone) > 0
    assert (gone - years[gone.index]).between(4, 5).all()  # the ages of the last fish
    rate = small.summary["points"][0]["line_changes_per_century"]
    assert rate == pytest.approx(100 * changes.sum() / years.sum())
    assert replayed(small, changes.idxmax()).summary["lake"]["line_changes"] == changes.max() > 0
    assert "times a century" in small.story()


@pytest.mark.parametrize(
    "name",
    [
        "evolutionary_suicide",
        "diploid",
        pytest.param("mixed_strategy", marks=pytest.mark.extensive),
        pytest.param("size_threshold", marks=pytest.mark.extensive),
    ],
)
def test_what_evolved_has_columns(name):
    study = evosim.batch(evosim.load(name, {"years": 12, "nursery.capacity": 5000}), replicates=3)
    assert study.summary["engine"] == "individuals"
    run = replayed(study, 2)
    for kind, values in final_values(run.scenario, run.tables).items():
        for measure, value in values.items():
            column = study.outcomes[f"{kind}.{measure}"]
            assert column.iloc[-1] == value
            assert study.summary["points"][0][column.name] == pytest.approx(column.mean())


def test_users_text_stays_text(command, tmp_path):
    name = "=[red]$\\x^$../"
    data = evosim.load("strikes_back").to_dict()
    data["types"][name] = data["types"].pop("biennial")
    data["title"] = data["introductions"][0]["type"] = name
    (tmp_path / "odd.toml").write_text(to_toml(evosim.load(data)))
    sweeps = ["--sweep", "c=10,11", "--sweep", "title=$\\x^$,=1"]
    status, out, _ = command("batch", "odd.toml", "--replicates", 5, "--trajectories", 2, *sweeps)
    assert status == 0
    assert out.startswith(name)
    assert f",'=1,'{name}," in (tmp_path / "results/odd/summary.csv").read_text()
    assert set(evosim.read(tmp_path / "results/odd").tables["summary"]["type"]) == {name}


@pytest.mark.parametrize(
    ("sweep", "title"),
    [
        ({}, "biennial: outcome (map: struck back)"),
        ({"nursery.capacity": [1e3, 1e5]}, "biennial: median extinction year"),
        ({"introductions.0.phase": ["good", "bad"]}, "biennial: outcome, with 95% interval"),
        ({"c": [10, 11], "years": [10, 60], "established": [0.05, 0.5]}, "biennial: persisted"),
    ],
)
def test_the_figure_suits_the_sweep(sweep, title):
    figure = evosim.batch("strikes_back", replicates=10, sweep=sweep).plot()
    titles = [axes.get_title("left") for axes in figure.axes]
    assert title in titles
    assert "biennial: survival, with 95% band" in titles
