"""How long the command takes, beside merely importing what it is built on."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, medians, python_seconds

IMPORTS = "import numba, pandas, matplotlib.pyplot"
FIRST_USES = {
    "run strikes_back": 8,
    "batch strikes_back": 6,
    "predict strikes_back": 6,
    "bifurcate strikes_back --vary c=5:14:20": 6,
    "rare strikes_back --set years=8 --precision 1": 6,
    "fit simulated_broods": 6,
}
evosim = partial(python_seconds, "-m", "evosim")


def measure(out: Path) -> Iterator[Row]:
    cases = {
        "imports": partial(python_seconds, "-c", IMPORTS),
        "run": partial(evosim, "run", "strikes_back"),
        "help": partial(evosim, "--help"),
        "numba": partial(python_seconds, "-c", "import numba"),
        "formula": lambda: evosim("run", "strikes_back", "--set", f"c=10.5+year/{time.time_ns()}"),
    }
    for case in cases.values():
        case()  # compiles
    cost = medians(cases, rounds=7)
    against = "importing its libraries", cost["imports"], "s"
    yield Row("evosim run strikes_back, warm", cost["run"], *against, within=1.6)
    yield Row("evosim --help", cost["help"], *against, within=0.5)
    added = max(1e-3, cost["formula"] - cost["run"])
    yield Row("what a new formula adds", added, "importing numba", cost["numba"], "s", within=1)
    with tempfile.TemporaryDirectory() as cache:
        for command, within in FIRST_USES.items():
            first = evosim(*command.split(), cache=cache)
            yield Row(f"the first evosim {command.split()[0]}", first, *against, within=within)
            again = evosim(*command.split(), cache=cache)
            yield Row("  of which is not compiling", again, *against)
