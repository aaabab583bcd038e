"""Brood tables simulated by evosim, whose true parameters are known.

The bundled one is made by: python -m evosim.fitting.simulated > scenarios/simulated_broods.csv
"""

import sys

import pandas as pd

from evosim.engines.base import Engine
from evosim.engines.cohorts import Cohorts
from evosim.engines.streams import stream_key
from evosim.model.model import make_model
from evosim.scenario import load

TRUTH = {
    "years": 160,
    "seed": 1,
    "c": 7.0,
    "nursery": {"kind": "larkin", "capacity": 7_000_000, "delayed": [1.5, 1.2, 1.4]},
    "types": {"sockeye": {"resident": True, "s": 0.5, "age": {3: 0.01, 4: 0.95, 5: 0.04}}},
    "environment": {"sigma": 0.35},
}
_LABEL = """\
# SIMULATED, not observed: 60 broods of an imaginary sockeye stock, half of whose returns
# are caught.
# The truth: Larkin's model with c = 7 (alpha = 1.946), b = 1.0, 1.5, 1.2 and 1.4 per million
# spawners, sigma = 0.35, no autocorrelation, and 1%, 95% and 4% returning at ages 3, 4 and 5.
# Made by: python -m evosim.fitting.simulated
"""


def brood_table(engine: Engine, broods: int) -> pd.DataFrame:
    """The last broods of a run with one type, in fish of size 1.

    Its `s` stands for the share of the returns that escape the fishery and spawn.
    Recruits are split among the ages by their expected shares.
    """
    scenario, history = engine.model.scenario, engine.history
    (only,) = scenario.types.values()
    per_density = scenario.nursery.capacity / scenario.starting_c
    recruits = per_density * history.density[-broods:, 0] / only.mean_s
    columns = {"brood_year": range(engine.year - broods + 1, engine.year + 1)}
    table = pd.DataFrame(columns).assign(spawners=per_density * history.eggs[-broods:])
    for age, share in only.shares.items():
        table[f"age_{age}"] = share * recruits
    return table.round().astype(int)


def example_table() -> pd.DataFrame:
    """As an agency would publish it: the oldest fish of the last broods are still at sea."""
    scenario = load(TRUTH)
    engine = Cohorts(make_model(scenario), stream_key(scenario))
    engine.advance(scenario.years)
    table = brood_table(engine, 60).astype("Int64")
    table["brood_year"] = range(1961, 2021)
    for age in scenario.types["sockeye"].shares:
        table.loc[table["brood_year"] + age > 2023, f"age_{age}"] = pd.NA
    return table


if __name__ == "__main__":
    sys.stdout.write(_LABEL + example_table().to_csv(index=False, na_rep="NA", lineterminator="\n"))
