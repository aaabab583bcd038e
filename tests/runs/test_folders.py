"""No result is overwritten by accident, or left half written."""

import errno
import json
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

import evosim
from evosim.errors import EvosimError
from evosim.results.folders import write_folder
from evosim.text import folder_name


@pytest.fixture(scope="module")
def result():
    return evosim.run("demographic_noise")


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def writer(text, names=("trajectory.csv", "figure.png")):
    def write(folder):
        for name in names:
            (folder / name).write_text(text)
        summary = {"fingerprint": text, "files": [*names, "summary.json"]}
        (folder / "summary.json").write_text(json.dumps(summary))

    return write


def test_a_saved_result_reads_back_unchanged(result, tmp_path):
    stored = evosim.read(result.save(tmp_path / "deep" / "out"))
    pd.testing.assert_frame_equal(stored.trajectory, result.trajectory, check_exact=True)
    assert (stored.summary, stored.scenario) == (result.summary, result.scenario)


def test_only_a_different_result_gets_a_numbered_sibling(command, tmp_path):
    for seed in (1, 2, 1):
        command("run", "demographic_noise", "--seed", seed)
    seeds = {p.name: evosim.read(p).summary["seed"] for p in (tmp_path / "results").iterdir()}
    assert seeds == {"demographic_noise": 1, "demographic_noise-2": 2}


def test_out_is_replaced_only_by_force(command, result, tmp_path):
    before = contents(result.save(tmp_path / "out"))
    status, _, err = command("run", "demographic_noise", "--seed", 2, "--out", "out")
    assert (status, "--force" in err, contents(tmp_path / "out")) == (2, True, before)
    assert command("run", "demographic_noise", "--seed", 2, "--out", "out", "--force")[0] == 0
    assert evosim.read("out").summary["seed"] == 2


def test_a_scenario_edited_in_its_folder_is_not_overwritten(result, tmp_path):
    with (result.save(tmp_path) / "scenario.toml").open("a") as file:
        file.write("# my notes\n")
    with pytest.raises(evosim.InputError, match="different result"):
        result.save(tmp_path)


def test_two_nursery_functions_of_one_name_are_different_results(tmp_path):
    first, second = (
        evosim.run(evosim.load("life_history_noise", {"nursery.kind": "custom"} | function))
        for function in (
            {"nursery.function": lambda x: 1 / (1 + x)},
            {"nursery.function": lambda x: 1 / (1 + 2 * x)},
        )
    )
    first.save(tmp_path)
    with pytest.raises(evosim.InputError, match="different result"):
        second.save(tmp_path)


def test_force_removes_the_earlier_result_and_nothing_else(tmp_path):
    write_folder(tmp_path, writer("old", ["traits.csv"]), "old", force=False)
    (tmp_path / "thesis.tex").write_text("mine")
    write_folder(tmp_path, writer("new", ["figure.png"]), "new", force=True)
    assert sorted(contents(tmp_path)) == ["figure.png", "summary.json", "thesis.tex"]


@pytest.mark.parametrize("earlier", [False, True])
def test_a_full_disk_changes_nothing(tmp_path, earlier):
    def fill_the_disk(folder):
        writer("new")(folder)
        raise OSError(errno.ENOSPC, "No space left on device")

    if earlier:
        write_folder(tmp_path / "out", writer("old"), "old", force=False)
    before = contents(tmp_path)
    with pytest.raises(EvosimError, match="No space left"):
        write_folder(tmp_path / "out", fill_the_disk, "new", force=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", range(6))
def test_a_save_stopped_at_any_move_is_undone_and_never_looks_whole(tmp_path, monkeypatch, moves):
    write_folder(tmp_path, writer("old"), "old", force=False)
    before, calls, rename = contents(tmp_path), count(), Path.rename

    def rename_and_stop(source, target):
        rename(source, target)
        if (tmp_path / "summary.json").exists():  # what a kill at this moment would leave
            named = json.loads((tmp_path / "summary.json").read_text())["fingerprint"]
            assert {(tmp_path / n).read_text() for n in ("trajectory.csv", "figure.png")} == {named}
        if next(calls) == moves:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", rename_and_stop)
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, writer("new"), "new", force=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda folder: (folder / "summary.json").unlink(), "not a whole result"),
        (lambda folder: (folder / "summary.json").write_text("{"), "damaged"),
        (lambda folder: (folder / "trajectory.csv").unlink(), "damaged"),
        (lambda f: (f / "summary.json").write_text('{"format": 2, "kind": "run"}'), "newer evosim"),
    ],
)
def test_a_damaged_folder_is_explained(result, tmp_path, damage, words):
    damage(result.save(tmp_path))
    with pytest.raises(evosim.InputError, match=words):
        evosim.read(tmp_path)


@pytest.mark.parametrize(
    ("text", "name"), [("../../x", "x"), ("..", "result"), ("-rf", "rf"), ("NUL", "NUL_")]
)
def test_a_name_is_one_harmless_part_of_a_path(text, name):
    assert folder_name(text) == name
