import pandas as pd
import pytest

import evosim
from analysis.papers import __main__ as papers
from analysis.papers import mylius_curves
from analysis.papers.frame import Check

GRID = "--x c=8:9:3 --y types.biennial.s=0.4:0.6:3"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("bifurcate strikes_back --vary c", "KEY=LOW:HIGH"),
        ("bifurcate strikes_back --vary c=5", "KEY=LOW:HIGH"),
        ("bifurcate strikes_back --vary c=9:5", "must rise"),
        ("bifurcate strikes_back --vary c=5:nan", "must rise"),
        ("bifurcate strikes_back --vary c=5:inf", "must rise"),
        ("bifurcate strikes_back --vary c=5:9:1e9", "number of values"),
        ("bifurcate strikes_back --vary c=-1:9", "strikes_back: c:"),
        ("bifurcate strikes_back --vary cc=5:9", "Did you mean 'c'"),
        ("bifurcate strikes_back --vary nursery.capacity=10:100", "does not change the map"),
        ("bifurcate strikes_back --vary types.annual.age=1:3", "only whole numbers"),
        ("bifurcate strikes_back --vary c=5:9 --longest-period 0", "longest_period"),
        (
            "bifurcate strikes_back --vary c=5:9 --set types.annual.resident=false",
            "needs a resident",
        ),
        ("regions strikes_back --x c=5:9 --y c=5:9", "two different keys"),
        ("regions strikes_back --x c=5:9 --y types.biennial.s=0:1", "types.biennial.s"),
        (f"regions strikes_back {GRID} --invader bienial", "Did you mean 'biennial'"),
        (f"regions strikes_back {GRID} --refine -1", "refine"),
        ("basins strikes_back --samples 0", "samples"),
        ("basins strikes_back --plane annual.0 trout", "no 'trout'"),
    ],
)
def test_bad_input_is_refused_by_name_and_nothing_is_written(command, tmp_path, arguments, cause):
    status, out, error = command(*arguments.split())
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert cause in error


def test_a_folder_takes_the_same_result_again_and_no_other(command):
    arguments = f"regions strikes_back {GRID} --out here".split()
    assert [command(*arguments)[0], command(*arguments, "--json")[0]] == [0, 0]
    status, _, error = command(*arguments, "--refine", 1)
    assert status == 2
    assert "--force" in error


@pytest.mark.parametrize(
    "analyse",
    [
        evosim.predict,
        lambda scenario: evosim.bifurcate(scenario, "c=7:8.5:10"),
        lambda scenario: evosim.basins(scenario, samples=10, invaders=True),
    ],
)
def test_results_read_back_and_names_stay_text(analyse, tmp_path):
    types = {r"=$\bad{$": {"age": 1, "resident": True}, "_[b]$x^$": {"age": 2, "s": 0.5}}
    changes = {"types": types, "introductions": None, "title": "$\\oops$ \x1b[31m"}
    result = analyse(evosim.load("coexistence", changes))
    stored = evosim.read(result.save(tmp_path / "out"))
    assert (stored.summary, stored.story()) == (result.summary, result.story())
    assert "\x1b" not in result.story()
    for name, table in result.tables.items():
        ours, read = (t.astype(object).where(t.notna(), None) for t in (table, stored.tables[name]))
        pd.testing.assert_frame_equal(read, ours)


def test_progress_is_told_and_can_stop_the_work():
    told = []
    grid = "c=8:9:60", "types.biennial.s=0.1:0.4:60"
    evosim.regions("strikes_back", *grid, progress=lambda *both: told.append(both))
    done = [each for each, _ in told]
    assert len(set(done)) > 3
    assert done == sorted(done)
    assert told[-1][0] == told[-1][1]
    with pytest.raises(ZeroDivisionError):
        evosim.regions("strikes_back", *grid, progress=lambda *_: 1 / 0)


def test_the_papers_command_fails_when_a_number_disagrees(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(mylius_curves, "C_B", 12.6)
    assert papers.main(["--only", "mylius-diekmann-1", "--out", str(tmp_path)]) == 1
    assert "3 of 4 agree" in capsys.readouterr().out
    assert (tmp_path / "mylius-diekmann-1.png").is_file()
    assert not Check("", 1.0, None).agrees
    assert not Check("", 1.0, float("nan"), 1.0).agrees


@pytest.mark.extensive
def test_every_figure_of_mylius_and_diekmann_agrees(tmp_path):
    assert papers.main(["--only", "mylius-diekmann", "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("*.png"))) == 8
