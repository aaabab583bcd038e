import json
import math

import matplotlib.text
import pandas as pd
import pytest

import evosim
from evosim.scenario.writing import to_toml

ENGINES = ["individuals", "cohorts", "agents", "mean-field"]
FILES = ["figure.png", "scenario.toml", "summary.json", "trajectory.csv", "upswings.csv"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_resident_strikes_back(command, tmp_path):
    status, out, _ = command("run", "strikes_back")
    folder = tmp_path / "results" / "strikes_back"
    assert (status, sorted(contents(folder))) == (0, FILES)
    summary = json.loads((folder / "summary.json").read_text())
    verdict = summary["invaders"]["biennial"]
    assert (verdict["outcome"], verdict["phase_shifts"]) == ("struck_back", 1)
    assert abs(verdict["extinction_year"] - 28.39) < 4 * 1.4  # mean and sd of 200,000 runs
    assert verdict["mean_field"]["extinction_year"] == 28
    assert set(summary["versions"]) == {"evosim", "numpy", "numba"}
    for words in (
        "came in year 0",
        "peaked in year",
        "shifted in year",
        "The map says the same",
    ):
        assert words in out
    assert f"The last biennial died in year {verdict['extinction_year']}." in out


def test_in_a_bad_year_the_invasion_fails(command):
    _, out, _ = command("run", "strikes_back", "--set", "introductions.0.phase=bad", "--json")
    verdict = json.loads(out)["invaders"]["biennial"]
    assert verdict["outcome"] == verdict["mean_field"]["outcome"] == "failed"


def test_a_drawn_seed_is_recorded_and_repeats_every_file(command, tmp_path):
    command("run", "demographic_noise", "--set", "seed=", "--out", "first")
    command("run", "first/scenario.toml", "--out", "again")
    assert contents(tmp_path / "first") == contents(tmp_path / "again")
    assert (
        evosim.run(evosim.load("demographic_noise", {"seed": None})).summary["seed"]
        != (evosim.read("first").summary["seed"])
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_every_year_has_a_row_for_every_type(engine):
    late = {"years": 10, "introductions.0": {"type": "biennial", "year": 7, "count": 3}}
    table = evosim.run(evosim.load("demographic_noise", late), engine=engine).trajectory
    assert list(table)[:6] == ["year", "type", "count", "density", "mean_field", "log_mean_field"]
    assert list(table)[6:] == ["returns", "catch", "spawners"]
    assert list(table["year"]) == [year for year in range(11) for _ in range(2)]
    invader = table[table["type"] == "biennial"].set_index("year")
    assert list(invader["count"][:8]) == pytest.approx([0] * 7 + [3])
    assert list(invader.loc[7, ["density", "mean_field"]]) == pytest.approx([3 * 5.25 / 1000] * 2)


@pytest.mark.parametrize("engine", ENGINES)
def test_one_type_and_no_invader(engine):
    lone = {"types.biennial": None, "introductions": []}
    result = evosim.run(evosim.load("demographic_noise", lone), engine=engine)
    assert (len(result.trajectory), result.summary["invaders"]) == (61, {})
    assert len(result.plot().axes) == 2


@pytest.mark.parametrize("engine", ENGINES)
def test_a_lake_that_empties_in_year_1(engine, tmp_path):
    overrides = {"nursery.kind": "logistic", "c": 3, "types.annual.start": [2.0]}
    overrides |= {"introductions.0.phase": None, "types.biennial.age": 1}
    result = evosim.run(evosim.load("demographic_noise", overrides), engine=engine)
    verdict = evosim.read(result.save(tmp_path)).summary["invaders"]["biennial"]
    assert (verdict["outcome"], verdict["extinction_year"]) == ("collapsed", 1)


@pytest.mark.parametrize("name", ["=1+1", "[red]$x^$[/red]", "../../up", "NA", "007", "'a", "_b"])
def test_users_text_stays_text(command, tmp_path, name):
    data = evosim.load("demographic_noise").to_dict()
    data["types"][name] = data["types"].pop("biennial")
    data["introductions"][0]["type"], data["title"] = name, f"{name}\x1b[2J"
    (tmp_path / "mine.toml").write_text(to_toml(evosim.load(data)), encoding="utf-8")
    status, out, _ = command("run", "mine.toml")
    assert status == 0
    assert f"{name} came in year 0" in out
    assert "\x1b" not in out
    cells = pd.read_csv("results/mine/trajectory.csv", dtype=str, keep_default_na=False)["type"]
    assert not cells.str.startswith("=").any()
    result = evosim.read("results/mine")
    assert list(result.trajectory["type"].unique()) == ["annual", name]
    labels = [text.get_text().strip() for text in result.plot().findobj(matplotlib.text.Text)]
    assert name.replace("$", r"\$") in labels


@pytest.mark.filterwarnings("error")
def test_the_map_runs_a_stock_too_large_to_count():
    overrides = {"nursery.kind": "hassell", "nursery.b": 0.05, "introductions.0.phase": None}
    result = evosim.run(evosim.load("strikes_back", overrides), engine="mean-field")
    assert result.summary["resident"]["cycle"] == pytest.approx([10.5**20])


def test_a_notebook_gets_a_table_and_the_figure_with_text_escaped():
    page = evosim.run(evosim.load("demographic_noise", {"title": "<b>x</b>"}))._repr_html_()
    assert "&lt;b&gt;x" in page
    assert "<b>" not in page
    assert "<table" in page
    assert "data:image/png" in page


def test_scenarios_are_listed_printed_and_copied(command, tmp_path):
    assert "bring about its own end?" in command("scenarios")[1]
    printed = command("scenarios", "strikes_back")[1]
    assert command("scenarios", "strikes_back", "--copy", ".")[0] == 0
    assert (tmp_path / "strikes_back.toml").read_text(encoding="utf-8") == printed
    status, _, err = command("scenarios", "demographic_noise", "--copy", "strikes_back.toml")
    assert (status, "already exists" in err) == (2, True)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_users_nursery_runs_as_the_built_in_one_does(engine):
    custom = {"nursery.kind": "custom", "nursery.function": crowded, "nursery.parameters.k": 1}
    ours = evosim.run("demographic_noise", engine=engine)
    theirs = evosim.run(evosim.load("demographic_noise", custom), engine=engine)
    pd.testing.assert_frame_equal(ours.trajectory, theirs.trajectory, rtol=1e-6)


def crowded(eggs, k=2.0):
    return math.exp(-k * eggs)


def test_a_result_with_a_users_nursery_opens_but_needs_the_function_to_run(tmp_path):
    custom = {"nursery.kind": "custom", "nursery.function": crowded}
    result = evosim.run(evosim.load("demographic_noise", custom))
    assert result.summary["resident"]["cycle"][0] == pytest.approx(3.8291495347 / 2)
    stored = evosim.read(result.save(tmp_path))
    with pytest.raises(evosim.InputError, match="needs the Python function 'crowded'"):
        evosim.run(stored.scenario)
    assert evosim.run(evosim.load(stored.scenario, custom)).summary == result.summary


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: 2.0, "chance from 0 to 1"),
        (lambda x: json.dumps(x), "cannot compile"),
        (lambda x, missing: x, "missing"),
    ],
)
def test_a_faulty_nursery_is_explained(function, words):
    custom = {"nursery.kind": "custom", "nursery.function": function}
    with pytest.raises(evosim.InputError, match=words):
        evosim.run(evosim.load("demographic_noise", custom))
