"""Dask: real scheduler and worker processes, which these tests start on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import distributed
import pandas as pd
import psutil
import pytest

import evosim
from evosim.batches import batch as conduct
from evosim.batches import clusters, processes
from evosim.errors import EvosimError

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SWEEP = {"c": [10, 11]}


@contextmanager
def dask(folder, *arguments):
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler_in(folder):
    file = folder / "scheduler.json"
    with dask(folder, "scheduler", "--port", 0, "--scheduler-file", file) as process:
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert process.poll() is None
            time.sleep(0.05)
        yield json.loads(file.read_text())["address"], process


def worker_in(folder, address, *options):
    return dask(folder, "worker", address, "--no-nanny", "--nthreads", 1, *options)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A client of a scheduler with one worker."""
    folder = tmp_path_factory.mktemp("cluster")
    with (
        scheduler_in(folder) as (address, _),
        worker_in(folder, address),
        distributed.Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(1, timeout=60)
        yield client


def wait_until_one_worker(client):
    while len(client.nthreads()) > 1:
        time.sleep(0.05)


def assert_as_here(study, **options):
    here = evosim.batch(study.scenario, **options)
    pd.testing.assert_frame_equal(study.outcomes, here.outcomes)
    assert study.summary == here.summary


def test_a_cluster_gives_the_rows_of_one_worker(client, command, tmp_path):
    options = ["--sweep", "c=10,11", "--trajectories", 5, "--out", tmp_path]
    status, *_ = command(
        "batch", "demographic_noise", *options, "--scheduler", client.scheduler.address
    )
    assert status == 0
    assert_as_here(evosim.read(tmp_path), trajectories=5)


def test_a_users_function_reaches_workers_that_lack_its_module(client, tmp_path, monkeypatch):
    (tmp_path / "my_nursery.py").write_text(
        "import math\nRATE = 1.05\ndef survival(x):\n    return math.exp(-RATE * x)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    custom = {"nursery.kind": "custom", "nursery.function": __import__("my_nursery").survival}
    assert_as_here(evosim.batch(evosim.load("demographic_noise", custom), scheduler=client))
    assert client.status == "running"


def test_the_work_of_a_killed_worker_is_done_again(client, tmp_path):
    with worker_in(tmp_path, client.scheduler.address, "--name", "doomed") as doomed:
        client.wait_for_workers(2, timeout=60)
        workers = client.scheduler_info()["workers"]
        (address,) = (key for key, each in workers.items() if each["name"] == "doomed")

        def kill_it_at_work(done, total):
            if client.processing().get(address):
                doomed.kill()

        study = evosim.batch(
            "demographic_noise", replicates=100_000, scheduler=client, progress=kill_it_at_work
        )
        assert doomed.poll() is not None
    assert_as_here(study)


def test_a_worker_with_another_version_is_refused_before_any_work(client, tmp_path):
    (tmp_path / "older.py").write_text("import evosim\nevosim.__version__ = '0.0.1'\n")
    with worker_in(tmp_path, client.scheduler.address, "--preload", tmp_path / "older.py"):
        client.wait_for_workers(2, timeout=60)
        with pytest.raises(EvosimError, match=r"worker at tcp.* has evosim 0\.0\.1"):
            evosim.batch("strikes_back", scheduler=client, out=tmp_path / "out")
    wait_until_one_worker(client)
    assert not (tmp_path / "out").exists()


def test_another_version_that_comes_later_stops_the_batch_and_keeps_its_rows(client):
    def set_version(version):
        client.run(lambda: setattr(__import__("evosim"), "__version__", version))

    def progress(done, total):
        if done:
            set_version("0.0.1")

    try:
        with pytest.raises(EvosimError, match=r"has evosim 0\.0\.1") as error:
            evosim.batch("strikes_back", replicates=10**7, scheduler=client, progress=progress)
    finally:
        set_version(evosim.__version__)
    assert len(error.value.study.outcomes) > 0


def test_a_worker_with_another_numpy_is_refused(client):
    def set_version(version):
        client.run(lambda: setattr(__import__("numpy"), "__version__", version))

    set_version("1.0")
    try:
        with pytest.raises(EvosimError, match=r"has numpy 1\.0"):
            evosim.batch("strikes_back", scheduler=client)
    finally:
        set_version(__import__("numpy").__version__)


def test_a_worker_s_own_error_is_shown(client):
    def break_the_disk(broken):
        from evosim.batches import processes, worker

        def fail(*_):
            raise OSError("the disk is full")

        processes.simulate_task = fail if broken else worker.simulate_task

    client.run(break_the_disk, True)
    try:
        with pytest.raises(EvosimError, match="OSError: the disk is full"):
            evosim.batch("strikes_back", scheduler=client)
    finally:
        client.run(break_the_disk, False)


def test_an_unreachable_scheduler_is_explained_and_harms_no_result(command, tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    (tmp_path / "summary.json").write_text("an earlier result")
    status, _, err = command(
        "batch", "strikes_back", "--scheduler", address, "--out", ".", "--force"
    )
    assert status == 1
    assert f"No Dask scheduler answered at {address}" in err
    assert (tmp_path / "summary.json").read_text() == "an earlier result"


@pytest.mark.parametrize("scheduler", ["127.0.0.1", "carrier-pigeon://127.0.0.1:0", 8786])
def test_what_is_no_address_is_refused(scheduler):
    with pytest.raises(evosim.InputError, match="address"):
        evosim.batch("strikes_back", scheduler=scheduler)


@pytest.mark.extensive
def test_a_batch_waits_for_workers_and_explains_a_lost_scheduler(tmp_path, caplog):
    with scheduler_in(tmp_path) as (address, scheduler), worker_in(tmp_path, address):

        def progress(done, total):
            if done:
                scheduler.kill()

        with pytest.raises(EvosimError, match="was lost") as error:
            evosim.batch("strikes_back", replicates=10**8, scheduler=address, progress=progress)
    assert "Waiting for some" in caplog.text
    assert len(error.value.study.outcomes) > 0


@pytest.mark.parametrize("engine", ["cohorts", "mean-field"])
def test_a_small_batch_starts_no_cluster(monkeypatch, engine):
    monkeypatch.setattr(processes, "Processes", lambda *_: pytest.fail("it started one"))
    assert len(evosim.batch("strikes_back", replicates=20, engine=engine, workers=2).outcomes) == 20


def test_local_workers_open_no_socket_and_one_can_be_killed(monkeypatch):
    monkeypatch.setattr(conduct, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(conduct, "_SECONDS_WORTH_PROCESSES", 0)
    me, hosts, killed = psutil.Process(), set(), []
    others = set(me.children(recursive=True))

    def progress(done, total):
        if done and not killed and (started := set(me.children(recursive=True)) - others):
            hosts.update(each for process in started for each in process.net_connections("all"))
            started.pop().kill()
            killed.append(done < total)

    scenario = evosim.load("demographic_noise", {"years": 20, "engine": "agents"})
    study = evosim.batch(scenario, replicates=12, workers=2, progress=progress)
    assert killed == [True]
    assert not hosts
    assert set(me.children(recursive=True)) <= others
    assert_as_here(study)


UNGUARDED = """
import math, sys
import evosim
from evosim.batches import batch

batch._TRIAL_SECONDS = 0  # go straight to worker processes
print("began", flush=True)
changes = {"nursery.kind": "custom", "nursery.function": lambda x: math.exp(-x), "years": 10}
study = evosim.batch(evosim.load("demographic_noise", changes), replicates=8, engine="mean-field",
                     workers=2)
print(len(study.outcomes), "distributed" in sys.modules)
"""


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    ended = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (ended.stdout, ended.stderr) == ("began\n8 False\n", "")


@pytest.mark.extensive
def test_worker_processes_start_from_a_notebook():
    import nbclient
    import nbformat

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(UNGUARDED)])
    nbclient.NotebookClient(notebook, timeout=300).execute()
    assert "".join(output["text"] for output in notebook.cells[0].outputs) == "began\n8 False\n"


@pytest.mark.extensive
def test_workers_that_start_on_a_cold_cache_leave_a_good_one(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    for _ in range(2):
        with (
            scheduler_in(tmp_path) as (address, _),
            worker_in(tmp_path, address),
            worker_in(tmp_path, address),
            distributed.Client(address, set_as_default=False) as client,
        ):
            client.wait_for_workers(2, timeout=60)
            assert_as_here(evosim.batch("demographic_noise", sweep=SWEEP, scheduler=client))
        (tmp_path / "scheduler.json").unlink()
    assert list((tmp_path / "cache").rglob("*simulate_many*.nbc"))
