"""A batch's folder: going on, adding replicates, and refusing to mix results."""

import errno
import json
import math
import os
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

import evosim
from evosim.batches import worker
from evosim.batches.result import Study
from evosim.errors import EvosimError

SMALL = evosim.load("demographic_noise", {"replicates": 200})
UNSEEDED = evosim.load(SMALL, {"seed": None})


@pytest.fixture(autouse=True)
def small_files_and_a_quick_figure(monkeypatch):
    monkeypatch.setattr(worker, "_MOST_ROWS", 30)
    monkeypatch.setattr("evosim.results.style.save_figure", lambda _, path: path.write_bytes(b""))
    monkeypatch.setattr(Study, "plot", lambda _: None)


def interrupted(scenario, folder, after, **options):
    def progress(done, total):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evosim.batch(scenario, out=folder, progress=progress, **options)


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("outcomes/*.parquet")}


def assert_unbroken(folder, **options):
    stored = evosim.read(folder)
    whole = evosim.batch(stored.scenario, **options)
    pd.testing.assert_frame_equal(pd.read_parquet(folder / "outcomes"), whole.outcomes)
    assert stored.summary == whole.summary
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(stored.tables[name], table)


def test_a_stopped_batch_can_be_read_and_goes_on_with_the_seed_that_it_drew(tmp_path):
    interrupted(UNSEEDED, tmp_path, after=60)
    assert not (tmp_path / "summary.json").exists()
    before, so_far = stamps(tmp_path), evosim.read(tmp_path)
    assert 60 <= len(so_far.outcomes) == so_far.summary["points"][0]["replicates"] < 200
    assert "not finished" in so_far.story()
    assert evosim.batch(UNSEEDED, out=tmp_path).summary["seed"] == so_far.summary["seed"]
    assert before.items() < stamps(tmp_path).items()
    assert_unbroken(tmp_path)


def test_more_replicates_add_only_the_new_ones_also_to_a_saved_batch(tmp_path):
    sweep = {"c": [10, 11]}
    evosim.batch(SMALL, sweep=sweep, trajectories=40).save(tmp_path)
    before = stamps(tmp_path)
    evosim.batch(SMALL, sweep=sweep, replicates=250, out=tmp_path)
    assert before.items() < stamps(tmp_path).items()
    assert_unbroken(tmp_path, trajectories=40)


def test_trajectories_can_be_asked_for_afterwards(tmp_path):
    evosim.batch(SMALL, out=tmp_path)
    study = evosim.batch(SMALL, out=tmp_path, trajectories=45)
    assert list(study.trajectories["replicate"].unique()) == list(range(45))
    assert_unbroken(tmp_path, trajectories=45)


def test_damaged_and_missing_files_are_played_again(tmp_path):
    evosim.batch(SMALL, out=tmp_path)
    cut, changed, gone, *_ = sorted(tmp_path.glob("outcomes/*.parquet"))
    cut.write_bytes(cut.read_bytes()[:100])
    changed.write_bytes(changed.read_bytes()[:60] + bytes(8) + changed.read_bytes()[68:])
    gone.unlink()
    with pytest.raises(evosim.InputError, match="damaged"):
        _ = evosim.read(tmp_path).outcomes
    evosim.batch(SMALL, out=tmp_path)
    assert_unbroken(tmp_path)


def test_a_study_never_passes_off_other_rows_as_its_own(tmp_path):
    first = evosim.batch(SMALL, out=tmp_path)
    evosim.batch(SMALL, seed=2, out=tmp_path, force=True)
    with pytest.raises(evosim.InputError, match="replaced"):
        _ = first.outcomes
    next(tmp_path.glob("outcomes/*.parquet")).unlink()
    with pytest.raises(evosim.InputError, match="lacks rows"):
        _ = evosim.read(tmp_path).outcomes


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        (evosim.load(SMALL, {"c": 10}), {}, "different scenario"),
        (SMALL, {"engine": "mean-field"}, "different scenario"),
        (SMALL, {"sweep": {"c": [10.5]}}, "different scenario"),
        (SMALL, {"seed": 2}, "another seed"),
        (UNSEEDED, {}, "another seed"),
        (SMALL, {"replicates": 10}, "more than this batch has"),
    ],
)
def test_a_different_batch_is_refused_unless_forced(tmp_path, scenario, options, words):
    evosim.batch(SMALL, out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = stamps(tmp_path)
    with pytest.raises(evosim.InputError, match=words):
        evosim.batch(scenario, out=tmp_path, **options)
    assert stamps(tmp_path) == before
    evosim.batch(scenario, out=tmp_path, force=True, **options)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert_unbroken(tmp_path)


def test_another_version_goes_on_and_the_summary_names_both(tmp_path, monkeypatch):
    interrupted(SMALL, tmp_path, after=30)
    before, version = stamps(tmp_path), evosim.__version__
    monkeypatch.setattr(evosim, "__version__", "9.9")
    study = evosim.batch(SMALL, out=tmp_path)
    assert [each["evosim"] for each in study.summary["builds"]] == [version, "9.9"]
    assert "2 builds" in study.story() and len(study.outcomes) == 200
    assert before.items() & stamps(tmp_path).items()


def test_a_study_whose_folder_was_replaced_is_not_saved(tmp_path):
    old = evosim.batch(SMALL, out=tmp_path / "a")
    evosim.batch(SMALL, seed=99, out=tmp_path / "a", force=True)
    for folder in ("a", "b"):
        with pytest.raises(evosim.InputError, match="was replaced"):
            old.save(tmp_path / folder, force=True)
    assert evosim.read(tmp_path / "a").summary["seed"] == 99 and not (tmp_path / "b").exists()


def test_a_run_is_kept_out_of_a_running_batch_and_replaces_a_stopped_one_whole(tmp_path):
    run = evosim.run(SMALL, engine="cohorts")

    def progress(done, total):
        with pytest.raises(evosim.InputError, match="another batch is writing"):
            run.save(tmp_path, force=True)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evosim.batch(SMALL, out=tmp_path, progress=progress)
    run.save(tmp_path, force=True)
    assert not {"batch.json", "outcomes"} & {path.name for path in tmp_path.iterdir()}


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    evosim.batch(SMALL, out="~/many").save("~/copy")
    assert evosim.read("~/copy").scenario == evosim.load("~/many/scenario.toml")
    assert (tmp_path / "copy" / "outcomes").is_dir()


def test_without_file_locks_a_killed_batch_does_not_block_the_next(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "not implemented")

    monkeypatch.setattr("fcntl.flock", no_locks)
    marker = tmp_path / ".lock-holder"
    marker.write_text(json.dumps([socket.gethostname(), os.getpid()]))
    with pytest.raises(evosim.InputError, match="another batch is writing"):
        evosim.batch(SMALL, out=tmp_path)
    marker.write_text(json.dumps([socket.gethostname(), 2**22 + 1]))  # above any process number
    assert len(evosim.batch(SMALL, out=tmp_path).outcomes) == 200 and not marker.exists()


def test_a_changed_function_of_the_same_name_is_a_different_scenario(tmp_path):
    def with_function(function):
        return evosim.load(SMALL, {"nursery.kind": "custom", "nursery.function": function})

    interrupted(with_function(lambda x: math.exp(-x)), tmp_path, after=30)
    assert len(evosim.read(tmp_path).outcomes) >= 30
    with pytest.raises(evosim.InputError, match="different scenario"):
        evosim.batch(with_function(lambda x: math.exp(-1.01 * x)), out=tmp_path)


def test_a_run_and_a_batch_do_not_overwrite_each_other(tmp_path):
    run = evosim.run(SMALL, engine="cohorts")
    run.save(tmp_path)
    with pytest.raises(evosim.InputError, match="different result"):
        evosim.batch(SMALL, out=tmp_path)
    evosim.batch(SMALL, out=tmp_path, force=True)
    assert not (tmp_path / "trajectory.csv").exists()
    with pytest.raises(evosim.InputError, match="different result"):
        run.save(tmp_path)
    run.save(tmp_path, force=True)
    assert not (tmp_path / "outcomes").exists()


def test_the_default_folder_is_reused_by_the_same_batch_only(command):
    def folder(*arguments):
        _, out, _ = command("batch", *arguments, "--json")
        return json.loads(out)["folder"]

    first = folder("strikes_back", "--replicates", 10)
    assert folder("strikes_back", "--replicates", 10, "--set", "c=10") == f"{first}-2"
    assert folder("strikes_back", "--replicates", 20) == first
    assert folder(f"{first}/scenario.toml") == first


def test_a_second_batch_at_once_is_refused(tmp_path):
    refusals = []

    def intrude(done, total):
        with pytest.raises(evosim.InputError, match="another batch is writing") as refusal:
            evosim.batch(SMALL, out=tmp_path, force=True)
        refusals.append(refusal)

    evosim.batch(SMALL, replicates=40, out=tmp_path, progress=intrude)
    assert refusals
    assert_unbroken(tmp_path)


def test_a_full_disk_is_explained_and_the_finished_rows_are_kept(command, tmp_path, monkeypatch):
    def fsync(file):
        if len(stamps(tmp_path)) >= 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    arguments = ("batch", "demographic_noise", "--replicates", 200, "--out", tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        status, _, err = command(*arguments)
    assert status == 1
    assert "No space left on device" in err
    assert "60 of 200 replicates are kept" in err
    assert len(pd.read_parquet(tmp_path / "outcomes")) == 60
    assert command(*arguments)[0] == 0
    assert_unbroken(tmp_path)


def test_a_replicate_that_fails_is_named_and_the_rows_before_it_are_kept(tmp_path):
    def gives_up(x):  # the map stays below 3.84, and only noise carries the fish past 4.15
        return math.exp(-x) if x < 4.15 or x > 4.6 else 2.0

    custom = {"nursery.kind": "custom", "nursery.function": gives_up, "nursery.capacity": 3000}
    with pytest.raises(EvosimError, match=r"(?s)Replicate \d+ failed.*point c=10\.5") as error:
        evosim.batch(evosim.load(SMALL, custom), replicates=5000, sweep={"c": [10.5]}, out=tmp_path)
    number, study = int(str(error.value).split()[1]), error.value.study
    assert number > 0
    assert set(study.outcomes["replicate"]) >= {number - 1}
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "outcomes"), study.outcomes)
    with pytest.raises(evosim.InputError, match="chance from 0 to 1"):
        evosim.run(study.scenario, replicate=number)


def started(folder, *arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "evosim", "batch", *arguments, "--out", folder],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)


def test_a_batch_killed_three_times_ends_with_the_rows_of_an_unbroken_one(tmp_path, monkeypatch):
    arguments = ("demographic_noise", "--set", "seed=", "--replicates", "4e5")
    for _ in range(3):
        before = len(stamps(tmp_path))
        with started(tmp_path, *arguments) as process:
            wait_for(lambda: len(stamps(tmp_path)) > before, process)  # noqa: B023
            process.kill()
    assert not (tmp_path / "summary.json").exists()
    monkeypatch.setattr(worker, "_MOST_ROWS", 50_000)
    evosim.batch(UNSEEDED, replicates=400_000, out=tmp_path)
    assert_unbroken(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_a_batch_that_would_take_days(tmp_path):
    with started(tmp_path, "strikes_back", "--replicates", "1e10", "--workers", "2") as process:
        try:
            wait_for(lambda: len(stamps(tmp_path)) > 1, process)
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=20)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "The same command goes on" in err
    assert "Traceback" not in err
