"""Every engine with fish has the exact law of each draw of a year."""

import numpy as np
import pytest
from scipy import stats

from tests.engines.laws import COUNTS, ENGINES, assert_follows, exactly, histories, poisson, thinned

pytestmark = pytest.mark.parametrize("engine", ENGINES)
N, START, CAPACITY = 1200, 20, 60
PHI = 1 / (1 + (COUNTS / CAPACITY) ** 1.5)


def scenario(fish=None, **keys):
    return {
        "years": 1,
        "c": 2.5,
        "nursery": {"kind": "formula", "survival": "1 / (1 + x^1.5)", "capacity": CAPACITY},
        "types": {"a": {"resident": True, "age": 1, "start_counts": [START]} | (fish or {})},
    } | keys


def test_eggs_and_their_survivors(engine):
    found = histories(engine, scenario(nursery={"kind": "ricker", "capacity": CAPACITY}), N)
    eggs = poisson(exactly(START), 2.5 * COUNTS)
    assert_follows(np.rint(found.eggs[:, 1] * CAPACITY), eggs)
    assert_follows(found.juveniles[:, 1, 0], thinned(eggs, np.exp(-COUNTS / CAPACITY)))


def test_every_stage_together(engine):
    fish = {"sea_survival": "0.7 + 0.1 * year", "s": "0.8 * age", "viability": "1 / (1 + x)"}
    harvest = {"escapement": 8, "selectivity": "0.9 * size"}
    found = histories(engine, scenario(fish, harvest=harvest), N)
    returns = thinned(exactly(START), 0.8)
    rate = 0.9 * np.maximum(0, 1 - 8 / np.maximum(COUNTS, 1))
    eggs = poisson(thinned(returns, 1 - rate), 2.5 * 0.8 * COUNTS)
    assert_follows(found.returns[:, 1, 0], returns)
    assert_follows(found.catch[:, 1, 0], thinned(returns, rate))
    assert_follows(np.rint(found.eggs[:, 1] * CAPACITY), eggs)
    assert_follows(found.juveniles[:, 1, 0], thinned(eggs, PHI / (1 + COUNTS / CAPACITY)))


@pytest.mark.parametrize(
    "ages", [{"age": {1: 0.4, 2: 0.6}}, {"age": [1, 2], "maturity": "0.4 * age * size / (1 + x)"}]
)
def test_ages_and_the_share_that_lives_to_spawn(engine, ages):
    found = histories(engine, scenario(ages | {"survival": 0.7}), N)
    assert_follows(
        START - found.alive[:, 1, 0] + found.juveniles[:, 1, 0], thinned(exactly(START), 0.4)
    )
    returns = thinned(exactly(START), 0.4 * 0.7)
    assert_follows(found.returns[:, 1, 0], returns)
    assert_follows(np.rint(found.eggs[:, 1] * CAPACITY), poisson(returns, 2.5 / 0.7 * COUNTS))


def test_the_survivors_are_shared_by_eggs_viability_and_mutation(engine):
    half = {"resident": True, "age": 1, "start_counts": [START / 2]}
    types = {"a": half, "b": half | {"viability": 0.5}}
    mutations = [{"from": "a", "to": "b", "rate": 0.3}]
    found = histories(engine, scenario(types=types, mutations=mutations), N)
    eggs = poisson(exactly(START), 2.5 * COUNTS)
    assert_follows(found.juveniles[:, 1, 0], thinned(eggs, PHI * 0.5 * 0.7))
    assert_follows(found.juveniles[:, 1, 1], thinned(eggs, PHI * (0.5 * 0.3 + 0.5 * 0.5)))


def test_year_effects_on_survival_and_errors_of_the_fishery(engine):
    environment = {"sigma": 0.25, "acts_on": "survival"}
    harvest = {"escapement": 12, "forecast_error": 0.3, "outcome_error": 0.5}
    found = histories(engine, scenario(environment=environment, harvest=harvest), N)
    z = stats.norm.ppf((np.arange(150) + 0.5) / 150)
    set_rate = np.maximum(0, 1 - 12 / (START * np.exp(0.3 * z)))[:, None]
    odds = set_rate * np.exp(0.5 * z)
    caught = stats.binom.pmf(COUNTS[:, None], START, (odds / (1 - set_rate + odds)).ravel()).mean(
        axis=1
    )
    assert_follows(found.catch[:, 1, 0], caught)
    spawners, eggs = np.append(caught[START::-1], np.zeros(len(COUNTS) - START - 1)), 2.5 * COUNTS
    means = np.outer(np.exp(0.25 * z), eggs / (1 + (eggs / CAPACITY) ** 1.5))
    assert_follows(
        found.juveniles[:, 1, 0], np.mean([poisson(spawners, each) for each in means], axis=0)
    )
    assert not found.log_size.any()


def test_with_year_effects_on_survival_the_juveniles_are_poisson(engine):
    """So weak a year effect hides nothing of the draw's own variance."""
    found = histories(engine, scenario(environment={"sigma": 1e-9, "acts_on": "survival"}), N)
    eggs = 2.5 * COUNTS
    means = eggs / (1 + (eggs / CAPACITY) ** 1.5)
    assert_follows(found.juveniles[:, 1, 0], poisson(exactly(START), means))


def test_year_effects_on_size(engine):
    effects = histories(engine, scenario(environment={"sigma": 0.25}), N // 2).log_size[:, 1] / 0.25
    assert abs(effects.mean()) < 4 / np.sqrt(len(effects))
    assert abs(np.mean(effects**2) - 1) < 4 * np.sqrt(2 / len(effects))
