"""Posteriors, against least squares where that is exact and against the truth where it is not."""

import numpy as np
import pandas as pd
import pytest

import evosim
from evosim.fitting import options
from tests.fitting.samples import broods

TRUTH = {"alpha": 1.5, "b": 1e-5, "sigma": 0.5}


def miscounted(seed, years=60, error=0.3):
    """A fished stock of age 4, of which only the spawners are counted wrongly."""
    rng = np.random.default_rng(seed)
    runs, spawners = list(rng.lognormal(11.8, 0.5, 4)), []
    for _ in range(years):
        spawners.append(runs[-4] * rng.uniform(0.2, 0.8))
        growth = TRUTH["alpha"] - TRUTH["b"] * spawners[-1] + rng.normal(0, TRUTH["sigma"])
        runs.append(spawners[-1] * np.exp(growth))
    counted = spawners * rng.lognormal(0, error, years)
    return pd.DataFrame({"year": 1950 + np.arange(years), "spawners": counted, "age4": runs[4:]})


def test_with_exact_counts_and_weak_priors_the_posterior_is_that_of_least_squares(command):
    broods(n=80).to_csv("table.csv", index=False)
    flags = ("--bayes", "--prior", "autocorrelation=0,0.001", "--out", "fit")
    status, story, _ = command("fit", "table.csv", *flags)
    assert status == 0 and "autocorrelation 0 ± 0.001" in story
    fit = evosim.read("fit")
    assert fit.summary["diagnostics"]["rhat"] < 1.01
    for name in ("alpha", "b"):
        low, high = fit.summary["intervals"][name]
        ends = [fit.summary["posterior"][name][end] for end in ("low", "high")]
        assert ends == pytest.approx([low, high], abs=0.08 * (high - low))
    assert evosim.project(fit).summary["draws"] == "posterior"


def test_without_the_extra_the_way_to_install_it_is_given(monkeypatch):
    monkeypatch.setattr(options, "find_spec", lambda name: None)
    with pytest.raises(evosim.InputError, match=r"NumPyro.*\[bayes\]"):
        evosim.fit(broods(), bayes=True)
    assert evosim.fit(broods()).summary["n"] == 40


@pytest.mark.extensive
def test_a_falling_productivity_is_followed():
    table, fall = broods(n=60, ages={4: 1.0}), np.linspace(0, -1.5, 60)
    table["age4"] *= np.exp(fall)
    states = evosim.fit(table, bayes=True, trend=True).tables["states"][:60]
    assert (states["alpha_high"] - states["alpha_low"]).median() < 1
    assert ((states["alpha_low"] < 1.5 + fall) & (1.5 + fall < states["alpha_high"])).mean() > 0.9


@pytest.mark.extensive
def test_intervals_hold_the_truth_when_spawners_are_miscounted():
    held = dict.fromkeys(TRUTH, 0)
    for seed in range(100):
        fit = evosim.fit(miscounted(seed), bayes=True, spawner_cv=np.sqrt(np.expm1(0.3**2)))
        for name, truth in TRUTH.items():
            found = fit.summary["posterior"][name]
            held[name] += found["low"] <= truth <= found["high"]
        print(seed + 1, held, flush=True)
    assert min(held.values()) >= 88
