"""From a table to a decision, as whole commands, beside a warm `evosim run`."""

import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import evosim
from benchmarks.harness import Row, medians, python_seconds

command = partial(python_seconds, "-m", "evosim")
STOCK = {
    "years": 64,
    "seed": 1,
    "c": 4.5,
    "nursery": {"kind": "ricker", "capacity": 4.5e5},
    "types": {"stock": {"resident": True, "age": {4: 0.9, 5: 0.1}}},
    "harvest": {"rate": 0.5, "outcome_error": 0.8},
    "environment": {"sigma": 0.5, "acts_on": "survival"},
}


def measure(out: Path) -> Iterator[Row]:
    years = evosim.run(STOCK, engine="cohorts").trajectory[5:]
    table = years[["spawners"]].assign(year=1950 + years["year"])
    table = table.assign(age4=0.9 * years["count"], age5=0.1 * years["count"])
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := f"{folder}/table.csv", index=False)
        fitted = str(evosim.fit(path).save(f"{folder}/fit"))
        rules = ("--years", "50", "--sweep", "harvest.rate=0:0.9:10")
        cases = {
            "run": partial(command, "run", "strikes_back"),
            "project": partial(command, "project", fitted, *rules),
        }
        for case in cases.values():
            case()  # compiles
        cost = medians(cases)
        against = "a warm evosim run", cost["run"], "s"
        yield Row("10 rules, 4,000 draws, 50 years", cost["project"], *against, within=2)
        if not find_spec("numpyro"):
            print("The extra bayes is not installed, so the Bayesian fit is left out.")
            return
        bayes = command("fit", path, "--bayes", "--spawner-cv", "0.2", "--out", f"{folder}/bayes")
        size = evosim.read(f"{folder}/bayes").summary["diagnostics"]["ess"]
        name = f"a state-space fit, effective size {size:,.0f}"
        yield Row(name, bayes * max(1, 1000 / size), *against, within=20)
