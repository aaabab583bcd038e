import signal
import subprocess
import sys

import numpy as np
import pytest

import evosim
from tests.support import played, replicates


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_long_run_shows_progress_and_stops_at_ctrl_c(tmp_path):
    settings = ["--set", "years=1000000", "--set", "nursery.capacity=1e7"]
    with subprocess.Popen(
        [sys.executable, "-m", "evosim", "run", "strikes_back", *settings],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert any("of 1,000,000 years" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=30)  # the whole run would take hours
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in err
    assert not list(tmp_path.iterdir())


def test_threads_do_not_change_a_run():
    scenario = evosim.load("life_history_noise", {"years": 20})
    one, two = (evosim.run(scenario, threads=threads) for threads in (1, 2))
    assert one.trajectory.equals(two.trajectory)


def convergence_slope(engine, capacities, runs, fish_only=None):
    """How the fish's error against the map falls with capacity, and the slope's standard error."""
    log_errors, variances = [], []
    for capacity in capacities:
        overrides = {"nursery.capacity": capacity, "years": 8}
        expected = played("mean-field", "life_history_noise", overrides).history.density
        played_runs = replicates(
            engine,
            "life_history_noise",
            overrides | (fish_only or {}),
            range(runs),
            seed=int(capacity),
        )
        squares = [np.mean((fish.history.density - expected) ** 2) for fish in played_runs]
        log_errors.append(np.log(np.mean(squares)) / 2)
        variances.append(np.var(squares) / np.mean(squares) ** 2 / runs / 4)
    centred = np.log(capacities) - np.mean(np.log(capacities))
    weights = centred / np.sum(centred**2)
    return weights @ log_errors, np.sqrt(weights**2 @ variances)


@pytest.mark.parametrize(
    ("engine", "capacities", "runs"),
    [("cohorts", np.logspace(4, 12, 9), 100), ("individuals", [3e3, 3e4, 3e5, 3e6], 100)],
)
def test_the_fish_converge_on_the_map_as_the_root_of_capacity(engine, capacities, runs):
    slope, error = convergence_slope(engine, capacities, runs)
    assert 3 * error < 0.05
    assert slope == pytest.approx(-0.5, abs=0.05)


def test_fish_that_lay_one_percent_too_much_do_not_converge():
    slope, _ = convergence_slope("cohorts", np.logspace(4, 12, 9), 20, {"c": 10.1})
    assert slope > -0.45
