"""The cache of compiled code never serves stale code, and is never a reason to fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import evosim

CALLER = """\
from evosim.callee import level
from evosim.jit import kernel

@kernel
def twice(x):
    return 2 * level(x)
"""
CALLEE = """\
from evosim.jit import kernel

@kernel
def level(x):
    return x + {}
"""
PROGRAM = """\
import logging
logging.basicConfig(level=logging.INFO)
from evosim.caller import twice
print(twice({}))
"""


@pytest.fixture
def package(tmp_path):
    """A small copy of the package, with two kernels in two files."""
    (folder := tmp_path / "evosim").mkdir()
    shutil.copytree(Path(evosim.__file__).with_name("jit"), folder / "jit")
    shutil.copy(Path(evosim.__file__).with_name("locks.py"), folder)
    (folder / "__init__.py").touch()
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(1))
    return folder


def start(package, argument=1, **environment):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")} | environment
    return subprocess.Popen(
        [sys.executable, "-B", "-c", PROGRAM.format(argument)],
        cwd=package.parent,
        env=settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """What it printed, and whether it compiled."""
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return out.strip(), "Compiling" in err


def test_code_is_compiled_once_and_again_when_a_callee_changes(package):
    assert finish(start(package)) == ("4", True)
    assert finish(start(package)) == ("4", False)
    (package / "callee.py").write_text(CALLEE.format(5))
    assert finish(start(package)) == ("12", True)


def test_workers_can_start_together_on_a_cold_cache(package):
    arguments = {"1": "4", "1.5": "5.0", "1j": "(2+2j)"}
    together = {argument: start(package, argument) for argument in arguments}
    assert {argument: finish(each)[0] for argument, each in together.items()} == arguments
    for argument, expected in arguments.items():
        assert finish(start(package, argument)) == (expected, False)


def test_a_damaged_cache_is_rebuilt(package):
    finish(start(package))
    for path in (package.parent / "cache").rglob("*.nb[ic]"):
        path.write_bytes(path.read_bytes()[:20])
    assert finish(start(package)) == ("4", True)
    assert finish(start(package)) == ("4", False)


def test_with_nowhere_to_write_it_compiles_without_a_cache(package):
    # A file in place of each folder stops even root, whom permissions do not.
    (blocked := package / "__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(blocked))
    assert finish(start(package, NUMBA_CACHE_DIR="", **homes)) == ("4", True)
    assert not list(package.parent.rglob("*.nb[ic]"))


RECORDS = """\
import numpy as np, numba
from evosim.jit import kernel

@kernel
def inner(fish):
    return fish.size

@kernel
def middle(fish):
    return inner(fish)

@kernel
def first(fish):
    return middle(fish[0])

@kernel
def second(fish):
    return middle(fish[0]) + 1

@kernel
def third(fish):
    return inner(fish[0]) + 2

def call(kernel, other_types):
    kept = [numba.from_dtype(np.dtype([(f"x{k}", "f8")])) for k in range(other_types)]
    print(kernel(np.ones(1, [("size", "f8")])))
"""


def test_a_caller_and_its_callee_may_have_been_cached_by_different_processes(package):
    """numba names a function by the numbers of its types, which differ from process to process."""
    (package / "records.py").write_text(RECORDS)
    settings = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}

    def call(name, other_types):
        program = f"from evosim.records import *; call({name}, {other_types})"
        command = [sys.executable, "-B", "-c", program]
        return float(subprocess.check_output(command, cwd=package.parent, env=settings))

    assert call("first", 0) == 1
    (callee,) = package.parent.glob("cache/*/inner-*")
    callee.unlink()
    assert call("third", 5) == 3
    assert call("second", 0) == 2
