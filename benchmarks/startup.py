"""How long the command takes, beside merely importing what it is built on."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, medians, python_seconds

IMPORTS = "import numba, pandas, matplotlib.pyplot"


def measure(out: Path) -> Iterator[Row]:
    cases = {
        "imports": partial(python_seconds, "-c", IMPORTS),
        "run": partial(python_seconds, "-m", "evosim", "run", "strikes_back"),
        "help": partial(python_seconds, "-m", "evosim", "--help"),
    }
    cases["run"]()  # compiles
    cost = medians(cases, rounds=7)
    against = "importing its libraries", cost["imports"], "s"
    yield Row("evosim run strikes_back, warm", cost["run"], *against, within=2.5)
    yield Row("evosim --help", cost["help"], *against, within=0.5)
