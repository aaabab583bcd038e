"""Copying a population: forks, pickles and saved states."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evosim

STOCK = {
    "years": 40,
    "seed": 1,
    "c": 5,
    "lineages": True,
    "nursery": {"kind": "larkin", "capacity": 400, "delayed": [0.3]},
    "environment": {"sigma": 0.3, "autocorrelation": 0.6},
    "types": {"a": {"resident": True, "age": {1: 0.5, 2: 0.5}}, "b": {"age": 2}},
    "introductions": [{"type": "b", "count": 5, "year": year} for year in (30, 31)],
}
WITH_SEX = {
    "types.a.traits.z": {"start": 0, "genetic_sd": 0.5, "noise": 0.3},
    "types.a.sea_survival": "logistic(2 + z)",
    "types.b.genes": {"frequency": 0.4, "loci": 2},
}
CASES = [(engine, {}) for engine in ("cohorts", "individuals", "agents", "mean-field")]
CASES += [(engine, WITH_SEX) for engine, _ in CASES[1:]]
every_case = pytest.mark.parametrize(("engine", "changes"), CASES)


def in_year(year, engine, changes=None, **options):
    model = evosim.SalmonModel(evosim.load(STOCK, changes), engine=engine, **options)
    for _ in range(year):
        model.step()
    return model


def ended(model):
    model.run_model()
    return {"years": model.datacollector.get_model_vars_dataframe(), **model.tables()}


def assert_same(first, second):
    assert first.keys() == second.keys()
    for name in first:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True)


@every_case
def test_a_copy_goes_on_as_the_model_does(engine, changes):
    model = in_year(30, engine, changes)
    copies = [copy.deepcopy(model), pickle.loads(pickle.dumps(model)), model.fork()]
    engine = model._engine
    restored = type(engine)(engine.model, engine.key, 2, engine.state())
    restored.advance(10)
    whole = ended(in_year(0, model.settings.engine, changes))
    for each in (*copies, model):
        assert_same(ended(each), whole)
    np.testing.assert_array_equal(restored.history.density, engine.history.density)


def test_a_pickle_goes_on_in_another_process(tmp_path):
    models = [in_year(30, *case) for case in CASES]
    (tmp_path / "in").write_bytes(pickle.dumps(models))
    script = (
        "import pickle; models = pickle.load(open('in', 'rb')); [m.run_model() for m in models]; "
        "pickle.dump([m.datacollector.get_model_vars_dataframe() for m in models], "
        "open('out', 'wb'))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    for model, years in zip(models, pickle.loads((tmp_path / "out").read_bytes()), strict=True):
        pd.testing.assert_frame_equal(years, ended(model)["years"], check_exact=True)


@every_case
def test_a_fishery_opens_in_a_fork_and_the_past_stays(engine, changes):
    model = in_year(30, engine, changes)
    fished = ended(model.fork(changes={"harvest.rate": 0.6}))["years"]
    plain = ended(model)["years"]
    pd.testing.assert_frame_equal(fished[:31], plain[:31])
    assert fished["a.returns"][31] == pytest.approx(
        plain["a.returns"][31], rel=0.1 if changes else 1e-9
    )
    returns = fished["a.returns"][31:].sum()
    assert fished["a.catch"].sum() == pytest.approx(0.6 * returns, abs=4 * np.sqrt(0.24 * returns))


@pytest.mark.parametrize(
    ("engine", "count"), [("cohorts", 1000), ("individuals", 300), ("agents", 30)]
)
def test_forks_have_futures_of_their_own_with_the_right_law(engine, count):
    model = in_year(10, engine, {"years": 12, "introductions": None})._engine
    forks = [
        model.forked(model.model, model.key._replace(seed=seed)) for seed in range(2, count + 2)
    ]
    for each in forks:
        each.advance(2)
    assert len({each.luck[11, 0] for each in forks}) == count
    # The AR(1) step from the year of the fork, and Poisson eggs of the fish that were due.
    steps = [(each.luck[11, 0] - 0.6 * model.luck[10, 0]) / (0.3 * 0.8) for each in forks]
    assert stats.kstest(steps, "norm").pvalue > 1e-3
    eggs = 400 * np.array([each.history.eggs[11] for each in forks])
    assert abs(eggs.var(ddof=1) / eggs.mean() - 1) < 4 * np.sqrt(2 / count)


def test_forks_of_different_runs_have_the_distribution_of_unbroken_runs():
    changes = {"years": 14, "introductions": None}
    forked = [
        ended(in_year(10, "cohorts", changes, seed=k).fork(seed=k + 1000)) for k in range(150)
    ]
    study = evosim.batch(evosim.load(STOCK, changes), replicates=2000, trajectories=2000)
    whole = study.trajectories.query("year == 14 and type == 'a'")["density"]
    assert stats.ks_2samp([each["years"]["a.density"][14] for each in forked], whole).pvalue > 1e-3


@pytest.mark.parametrize(
    "change", [{"types.a.age": 3}, {"types.a.survival": 0.5}, {"engine": "agents"}]
)
def test_what_living_fish_were_made_by_cannot_change(change):
    with pytest.raises(evosim.InputError, match=f"{next(iter(change))}: a fork keeps"):
        in_year(1, "cohorts").fork(changes=change)


def test_a_pickle_that_holds_the_map_under_its_earlier_name_goes_on():
    model = evosim.SalmonModel("demographic_noise", engine="cohorts")
    vars(model)["_beside"] = vars(model).pop("_mean_field")
    opened = pickle.loads(pickle.dumps(model))
    opened.step()
    assert opened.datacollector.get_model_vars_dataframe()["annual.mean_field"].notna().all()
