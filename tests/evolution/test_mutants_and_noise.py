"""Mutation between types, and the year effect."""

import numpy as np
import pytest
from scipy import signal

import evosim
from evosim.engines.streams import StreamKey, luck_by_year
from tests.agents.samples import LIMIT, gap_from, lone_type
from tests.support import played, replicates


def test_recurrent_mutation_in_the_map():
    """Computed independently with NumPy."""
    density = played("mean-field", "recurrent_mutants").history.density
    assert density[100] == pytest.approx([2.478937004, 0.281059379], abs=1e-9)
    peaks, _ = signal.find_peaks(density[:, 1], height=0.1, distance=15)
    assert peaks.tolist() == [32, 65, 98, 133, 166, 201, 234]


def test_the_fish_converge_on_the_map_of_recurrent_mutation():
    limit = played("mean-field", "recurrent_mutants", {"years": 120}).history.density
    capacities, errors = [1e9, 1e10, 1e11, 1e12], []
    for capacity in capacities:
        changes = {"nursery.capacity": capacity, "years": 120}
        runs = replicates("cohorts", "recurrent_mutants", changes, range(200), seed=int(capacity))
        errors.append(np.sqrt(np.mean([(fish.history.density - limit) ** 2 for fish in runs])))
    # Each error is known to 1 / √400, which gives the slope to 0.01.
    assert np.polyfit(np.log(capacities), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.04)
    assert errors[-1] < 2e-3


@pytest.mark.parametrize("engine", ["individuals", "cohorts", "agents"])
def test_the_rate_is_per_egg_and_the_mutant_is_an_invader(engine):
    changes = {"nursery.capacity": 30_000, "years": 1, "mutations.0.rate": 0.2}
    result = evosim.run(evosim.load("recurrent_mutants", changes), engine=engine)
    annuals, mutants = result.trajectory["count"][-2:]
    young = annuals + mutants
    assert abs(mutants - 0.2 * young) < LIMIT * np.sqrt(young * 0.2 * 0.8)
    assert result.summary["invaders"]["biennial"]["arrival_year"] == 1


@pytest.mark.parametrize("autocorrelation", [0.0, 0.8, -0.5])
def test_year_effects_are_stationary_from_year_one(autocorrelation):
    changes = {"environment.sigma": 0.3, "environment.autocorrelation": autocorrelation}
    scenario = evosim.load("noisy_environment", changes)
    effects = np.array([luck_by_year(scenario, StreamKey(1, 0, k), 6)[1:, 0] for k in range(4000)])
    assert gap_from(effects, 0) < LIMIT
    for lag in range(3):
        products = effects[:, lag:] * effects[:, : 6 - lag]
        assert gap_from(products, 0.09 * autocorrelation**lag) < LIMIT


@pytest.mark.parametrize(
    ("engine", "capacity", "years"),
    [
        ("mean-field", 1, 2000),
        ("cohorts", 1e9, 2000),
        ("individuals", 1e5, 400),
        ("agents", 800, 80),
    ],
)
def test_one_type_has_the_residuals_of_the_fisheries_ricker_model(engine, capacity, years):
    """ln(R / S) = ln c − S + ε, with the same ε on every engine."""
    scenario = lone_type({"age": 1}, c=4.0, capacity=capacity, years=years, nursery="ricker")
    scenario |= {"environment": {"sigma": 0.3}, "seed": 1}
    rows = evosim.run(scenario, engine=engine).trajectory
    spawners, recruits = rows["density"].to_numpy()[:-1], rows["density"].to_numpy()[1:]
    residuals = np.log(recruits / spawners) - np.log(4) + spawners
    assert abs(residuals.std() - 0.3) < LIMIT * 0.3 / np.sqrt(2 * years)
    assert abs(residuals.mean()) < LIMIT * 0.3 / np.sqrt(years)
    # What is left is demographic: Poisson eggs, and binomial survivors of them.
    variance = ((1 - spawners) ** 2 + np.expm1(spawners)) / (capacity * spawners)
    left = residuals - rows["year_effect"].to_numpy()[1:]
    if engine == "mean-field":
        assert abs(left).max() < 1e-12
    else:
        assert abs(np.mean(left**2 / variance) - 1) < LIMIT * np.sqrt(2 / years)


@pytest.mark.parametrize("engine", ["individuals", "cohorts", "agents", "mean-field"])
def test_with_no_mutation_and_no_noise_the_plain_model_is_left(engine):
    def density(name, changes):
        runs = replicates(engine, name, changes | {"nursery.capacity": 600, "years": 6}, [0])
        return next(runs).history.density

    plain = density("strikes_back", {})
    quiet = {"environment.sigma": 0.0, "environment.autocorrelation": 0.7}
    assert (density("noisy_environment", quiet) == plain).all()
    never = {"mutations": [{"from": "annual", "to": "biennial", "rate": 0.0}]}
    assert (density("strikes_back", never) == plain).all()
