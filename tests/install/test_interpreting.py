"""A small job gives the same numbers whether Python follows its source or numba compiles it."""

import gc

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import evosim
from evosim.jit import Kernel, inlined, interpreting, on_demand

FISHED = {"harvest.rate": "0.1 + returns / 1e8", "types.biennial.viability": "exp(-x / 50)"}
JOBS = {
    "a run": lambda: evosim.run("strikes_back", engine="cohorts"),
    "a fished run": lambda: evosim.run(evosim.load("strikes_back", FISHED), engine="cohorts"),
    "a lake": lambda: evosim.run(evosim.load("sockeye_cycle", {"years": 60}), engine="cohorts"),
    "a prediction": lambda: evosim.predict("strikes_back"),
    "chaos": lambda: evosim.regions("strikes_back", "c=12:16:2", "types.biennial.s=0.3:0.6:2"),
    "a fit": lambda: evosim.fit("simulated_broods"),
}


def allow(monkeypatch, calls):
    for each in gc.get_objects():
        if type(each) is Kernel:
            monkeypatch.setitem(vars(each), "_calls_left", calls)


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_both_ways_agree_bit_for_bit(job, monkeypatch):
    job()  # imports its kernels
    allow(monkeypatch, 0)
    compiled = job()
    allow(monkeypatch, 10**7)
    interpret, followed = interpreting.interpret, []

    def counted(*arguments):
        followed.append(interpret(*arguments))
        return followed[-1]

    monkeypatch.setattr(interpreting, "interpret", counted)
    interpreted = job()
    assert followed
    assert repr(interpreted.summary) == repr(compiled.summary)
    for name, table in compiled.tables.items():
        assert_frame_equal(interpreted.tables[name], table, check_exact=True)


@inlined
def double(values, i):
    values[i] *= 2


def double_all_and_divide(values, by):
    for i in range(len(values)):
        double(values, i)
    return 1.0 / by


@pytest.mark.parametrize(("calls", "by", "result"), [(60, 2.0, 0.5), (10**6, 0.0, np.inf)])
def test_a_job_that_python_gives_up_is_done_once_by_compiled_code(calls, by, result):
    job, values = on_demand(double_all_and_divide), np.ones(100)
    job._calls_left = calls
    assert job(values, by) == result
    assert (values == 2).all()
    assert job._calls_left == 0
