"""From a table to a scenario in fish and to a projection, against a few lines of NumPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evosim
from tests.fitting.samples import broods

ALPHA, B, SIGMA = 1.5, 1e-5, 0.5
TRUE = {
    "years": 400,
    "seed": 3,
    "c": np.exp(ALPHA),
    "nursery": {"kind": "ricker", "capacity": round(np.exp(ALPHA) / B)},
    "types": {"stock": {"resident": True, "age": 1, "start_counts": [100_000]}},
    "harvest": {"rate": 0.4},
    "environment": {"sigma": SIGMA, "acts_on": "survival"},
}


@pytest.fixture(scope="module")
def fitted():
    return evosim.fit(broods(ALPHA, (B,), SIGMA, ages={4: 1.0}))


def test_a_simulated_stock_is_fitted_back():
    years = evosim.run(TRUE).trajectory[1:]
    table = years[["year", "spawners"]].assign(year=years["year"] + 1600, recruits=years["count"])
    fit = evosim.fit(table, age=1)
    for name, truth in (("alpha", ALPHA), ("b", B), ("sigma", SIGMA)):
        low, high = fit.summary["intervals"][name]
        assert abs(fit.summary[name] - truth) < high - low < 0.4 * truth
    assert fit.scenario.harvest.rate == pytest.approx(0.4, abs=0.005)
    again = evosim.run(evosim.load(fit.scenario, {"years": 400})).trajectory[1:]
    for column in ("spawners", "catch"):
        logs = np.log([years[column], again[column]])
        # The fit's own error adds as much again to that of each of the two series.
        assert abs(np.diff(logs.mean(axis=1))[0]) < 4 * 2 * SIGMA / 0.9 / 20
        assert abs(np.diff(logs.std(axis=1))[0]) < 4 * 2 * SIGMA / 28


def by_numpy(draws, rate, years, rng):
    alpha, b, sigma, phi, luck = (
        draws[name].to_numpy() for name in ("alpha", "b", "sigma", "autocorrelation", "residual")
    )
    runs = list(draws.filter(like="recruits_").to_numpy().T[-4:])
    for _ in range(years):
        spawners = runs[-4] * (1 - rate)
        luck = phi * luck + sigma * rng.normal(size=len(draws))
        runs.append(spawners * np.exp(alpha - b * spawners + luck))
    return np.array(runs[:years]).T


def test_a_projection_agrees_with_numpy_on_the_same_draws(fitted):
    draws, rng = fitted.tables["draws"], np.random.default_rng(1)
    found = evosim.project(fitted, sweep={"harvest.rate": [0.2, 0.6]}, below=20_000)
    for _, row in found.decisions.iterrows():
        rate = row["harvest.rate"]
        runs = by_numpy(draws, rate, 20, rng)
        error = np.hypot(row["mean_catch_se"], rate * stats.sem(runs.mean(axis=1)))
        assert row["mean_catch"] == pytest.approx(rate * runs.mean(), abs=4 * error)
        risk = ((1 - rate) * runs < 20_000).any(axis=1).mean()
        assert row["chance_below"] == pytest.approx(risk, abs=4 * np.sqrt(2 * 0.25 / 4000))


def test_without_uncertainty_a_projection_agrees_with_a_batch(fitted):
    changes = {"harvest.rate": 0.5}
    (row,) = evosim.project(fitted, 200, changes=changes, fixed=True).decisions.itertuples()
    scenario = evosim.load(fitted.scenario, changes | {"years": 200})
    catches = evosim.batch(scenario, replicates=4000).outcomes["mean_catch"]
    error = np.hypot(row.mean_catch_se, catches.sem())
    assert row.mean_catch == pytest.approx(catches.mean(), abs=4 * error)


def test_all_rules_meet_the_same_years(fitted):
    rules = evosim.project(fitted, sweep={"harvest.rate": [0.3, 0.30001]}).decisions
    assert abs(np.diff(rules["mean_catch"])[0]) < rules["mean_catch_se"][0] / 5


def test_reference_points_solve_their_equations(fitted):
    alpha, b = fitted.summary["alpha"], fitted.summary["b"]
    umsy, smsy, sgen = (fitted.summary["reference_points"][k] for k in ("umsy", "smsy", "sgen"))
    assert (1 - b * smsy) * np.exp(alpha - b * smsy) == pytest.approx(1, abs=1e-7)
    assert umsy == pytest.approx(b * smsy, rel=1e-7)
    assert sgen * np.exp(alpha - b * sgen) == pytest.approx(smsy, rel=1e-7) and sgen < smsy


def test_the_two_commands(command, fitted):
    broods().to_csv("table.csv", index=False)
    assert command("fit", "table.csv", "--out", "fit")[0] == 0
    pd.DataFrame({"harvest.rate": [0, 0.5]}).to_csv("rules.csv", index=False)
    status, story, _ = command("project", "fit", "--points", "rules.csv", "--out", "future")
    assert status == 0 and "1990" in story
    assert evosim.read("future").decisions["share_no_fishing"].tolist() == [1, 0]


def test_known_reference_points():
    table = broods(np.log(6), (6e-6,), sigma=0)
    found = evosim.fit(table).summary["reference_points"]
    assert [found[k] for k in ("umsy", "smsy", "sgen")] == pytest.approx(
        [0.67323757, 112_206.26, 21_243.24], rel=3e-7
    )
    larkin = evosim.fit(
        broods(np.log(6), (3e-6, 1e-6, 1e-6, 1e-6), sigma=0), model="larkin", by="brood"
    )
    assert larkin.summary["reference_points"]["smsy"] == pytest.approx(112_206.26, rel=1e-7)


def test_the_correction_adds_half_the_variance(fitted):
    corrected = evosim.fit(broods(ALPHA, (B,), SIGMA, ages={4: 1.0}), bias_correct=True)
    umsy, plain = corrected.summary["reference_points"]["umsy"], fitted.summary
    assert umsy - np.log(1 - umsy) == pytest.approx(plain["alpha"] + plain["sigma"] ** 2 / 2)
