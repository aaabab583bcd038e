"""The user's own fish and reporters, in `run` and `batch`."""

import pandas as pd
import pytest
from scipy import stats

import evosim

STOCK = {
    "years": 12,
    "seed": 1,
    "c": 5,
    "nursery": {"kind": "ricker", "capacity": 500},
    "types": {"a": {"resident": True, "age": 1}},
    "harvest": {"rate": 0.3},
}


class Wary(evosim.Fish):
    def found(self):
        super().found()
        self.wary = self.unique_id % 2 == 0

    def inherit(self, mother, father):
        super().inherit(mother, father)
        self.wary = mother.wary

    def is_caught(self, rate):
        return not self.wary


class Frail(evosim.Fish):
    def egg_survival(self, chance, x):
        return chance / 2


def wary_spawners(model):
    return sum(fish.wary for fish in model.spawners)


def test_a_hook_decides_the_catch_and_attributes_reach_the_tables():
    reporters = {"wary_spawners": wary_spawners}
    run = evosim.run(STOCK, fish=Wary, model_reporters=reporters, pedigree=True, living_fish=True)
    years = run.trajectory.set_index("year")
    assert years["catch"][1] > 0 and not years["catch"][2:].any()
    assert years["wary_spawners"][1:].tolist() == years["spawners"][1:].tolist()
    assert run.pedigree["wary"].all() and run.tables["fish"]["wary"].all()


def test_a_hook_for_survival_does_what_a_viability_does():
    halved = evosim.load(STOCK, {"types.a.viability": 0.5})
    counts = [
        evosim.batch(scenario, replicates=40, trajectories=40, **options).trajectories.query(
            "year == 12"
        )["count"]
        for scenario, options in ((STOCK, {"fish": Frail}), (halved, {}))
    ]
    assert stats.ttest_ind(*counts).pvalue > 1e-3


def test_own_fish_give_the_same_rows_on_two_workers():
    options = {"replicates": 4, "fish": Wary, "model_reporters": {"wary": wary_spawners}}
    one, two = (evosim.batch(STOCK, workers=n, **options).outcomes for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    assert (one["wary"] > 0).all()


def test_an_engine_without_agents_is_refused():
    with pytest.raises(evosim.InputError, match="agents"):
        evosim.run(STOCK, fish=Wary, engine="cohorts")
