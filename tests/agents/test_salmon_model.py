import gc
import weakref

import mesa
import numpy as np
import pytest

import evosim
from tests.support import played

ENGINES = ["individuals", "cohorts", "agents", "mean-field"]


def small(**changes):
    return evosim.load("strikes_back", {"nursery.capacity": 600, "years": 10} | changes)


def finished(scenario, **options):
    model = evosim.SalmonModel(scenario, **options)
    model.run_model()
    return model


@pytest.mark.parametrize("engine", ENGINES)
def test_it_collects_the_trajectory_of_a_run(engine):
    scenario = small(**{"environment.sigma": 0.1})
    model = finished(scenario, engine=engine, seed=7, replicate=2)
    result = evosim.run(scenario, engine=engine, seed=7, replicate=2)
    collected = model.datacollector.get_model_vars_dataframe()
    assert isinstance(model, mesa.Model)
    assert collected["year"].tolist() == collected.index.tolist() == list(range(11))
    for name, rows in result.trajectory.groupby("type"):
        for column in ("count", "density", "mean_field"):
            np.testing.assert_allclose(collected[f"{name}.{column}"], rows[column], rtol=1e-13)
    expected = result.summary["invaders"]["biennial"]
    assert model.verdicts()["biennial"]["peak_year"] == expected["peak_year"]
    assert model.settings == result.scenario


@pytest.mark.parametrize("engine", ENGINES)
def test_it_can_step_past_the_last_year(engine):
    model = finished(small(years=2), engine=engine)
    assert not model.running
    for _ in range(8):
        model.step()
    longer = finished(small(), engine=engine)
    collected, expected = (m.datacollector.get_model_vars_dataframe() for m in (model, longer))
    np.testing.assert_allclose(collected, expected, rtol=1e-13)


def test_a_type_that_appears_late_has_a_row_for_every_year():
    model = finished(small(**{"introductions.0.year": 6}), engine="agents")
    counts = model.datacollector.get_model_vars_dataframe()["biennial.count"]
    assert counts[:7].tolist() == [0, 0, 0, 0, 0, 0, 1]  # 0.01 · 600 / 5.25, rounded


def test_a_model_without_a_seed_records_the_one_it_drew():
    first = finished(small(seed=None), engine="agents")
    again = finished(first.settings)
    assert again.living_fish().equals(first.living_fish())
    assert first.random.random() == again.random.random()


def test_seeds_and_replicates_share_no_stream():
    keys = [(1, 0), (0, 1), (2, 0), (1, 1), (2**32, 0), (2**32 + 1, 0)]
    models = [evosim.SalmonModel(small(), engine="agents", seed=s, replicate=r) for s, r in keys]
    assert len({model.rng.random() for model in models}) == len(keys)


def test_the_fish_are_its_agents():
    reporters = {
        "agent_reporters": {"due": "due"},
        "model_reporters": {"n": lambda m: len(m.agents)},
    }
    model = finished(small(years=3), engine="agents", **reporters)
    table = model.living_fish()
    assert all(isinstance(agent, evosim.Fish) for agent in model.agents)
    assert len({agent.unique_id for agent in model.agents}) == len(table) > 0
    assert (table["born"] + table["age"] > 3).all()
    assert model.datacollector.get_model_vars_dataframe()["n"].iloc[-1] == len(table)
    assert len(model.datacollector.get_agent_vars_dataframe().loc[3]) == len(table) + len(
        model.spawners
    )


@pytest.mark.parametrize("engine", ["cohorts", "mean-field"])
def test_only_some_engines_list_their_fish(engine):
    with pytest.raises(evosim.InputError, match="individuals and agents"):
        evosim.SalmonModel(small(), engine=engine).living_fish()


def test_too_many_agents_are_refused_at_once():
    with pytest.raises(evosim.InputError, match=r"agents engine needs .* cohorts"):
        evosim.SalmonModel(small(**{"nursery.capacity": 1e11}), engine="agents")


@pytest.mark.parametrize("models", [10, pytest.param(1000, marks=pytest.mark.extensive)])
@pytest.mark.parametrize("engine", ["agents", "individuals"])
def test_models_made_one_after_another_leave_nothing_behind(engine, models):
    scenario = small(years=2)
    finished(scenario, engine=engine)
    gc.collect()
    before = len(gc.get_objects())
    gone = [weakref.ref(finished(scenario, engine=engine)) for _ in range(models)]
    gc.collect()
    assert not any(model() for model in gone)
    del gone
    assert len(gc.get_objects()) - before < 200


def test_an_engine_on_its_own_leaves_nothing_behind():
    model = weakref.ref(played("agents", small(years=1)).model)
    gc.collect()
    assert model() is None
