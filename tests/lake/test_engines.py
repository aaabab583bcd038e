"""Fish in the lake: every engine plays the same process, whose limit is the map."""

import itertools

import numpy as np
import pytest
from scipy import stats

import evosim
from evosim.errors import InputError
from tests.support import played, replicates

STOCHASTIC = ("cohorts", "individuals", "agents")
ENGINES = (*STOCHASTIC, "mean-field")
START = {"types.sockeye.start": [0.2, 0.1, 0.02, 0.4, 0.2], "nursery.trout": 4.0}
INVADER = {
    "types.early": {"age": {"3": 0.9, "4": 0.1}, "s": 1.8},
    "introductions": [{"type": "early", "year": 1, "density": 0.1}],
}


def distance_from_the_map(engine, capacity, runs):
    overrides = START | {"years": 12, "nursery.capacity": capacity}
    limit = played("mean-field", "sockeye_cycle", overrides).history.density
    fish = replicates(engine, "sockeye_cycle", overrides, range(runs), seed=capacity)
    squares = np.array([np.mean((each.history.density - limit) ** 2) for each in fish])
    return np.log(squares.mean()) / 2, stats.sem(squares) / squares.mean() / 2


@pytest.mark.parametrize(
    ("engine", "capacities", "runs"),
    [
        ("cohorts", (10**5, 10**7, 10**9, 10**11), 300),
        pytest.param("individuals", (10**4, 10**5, 10**6), 100, marks=pytest.mark.extensive),
    ],
)
def test_fish_converge_on_the_map_as_the_inverse_root_of_capacity(engine, capacities, runs):
    log_distance, errors = np.transpose(
        [distance_from_the_map(engine, n, runs) for n in capacities]
    )
    (slope, _), covariance = np.polyfit(
        np.log(capacities), log_distance, 1, w=1 / errors, cov="unscaled"
    )
    assert slope == pytest.approx(-0.5, abs=4 * np.sqrt(covariance[0, 0]))


def last_years(engine, overrides, runs):
    """Of each run: the last two cohorts of both types, and the trout."""
    histories = [
        fish.history for fish in replicates(engine, "sockeye_cycle", overrides, range(runs))
    ]
    return np.array([[*each.density[-2:].ravel(), each.memory[-1, 0]] for each in histories])


@pytest.mark.parametrize("runs", [50, pytest.param(400, marks=pytest.mark.extensive)])
def test_the_three_engines_agree_in_distribution(runs):
    overrides = START | INVADER | {"years": 11, "nursery.capacity": 1000}
    samples = [
        last_years(engine, overrides, runs if engine == "agents" else 20 * runs)
        for engine in STOCHASTIC
    ]
    chances = [stats.ks_2samp(*pair).pvalue for pair in itertools.combinations(samples, 2)]
    assert np.min(chances) > 0.001 / np.size(chances)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_each_fry_escapes_the_trout_on_its_own(engine):
    overrides = {
        "types.sockeye": {"resident": True, "age": 1, "start": [0.2]},
        "nursery.capacity": 5000 if engine == "agents" else 10**5,
        "nursery.trout": 4.0,
        "years": 1,
    }
    history = played(engine, "sockeye_cycle", overrides).history
    eggs, survivors = history.eggs[1] * overrides["nursery.capacity"], history.juveniles[1, 0]
    # One season from 0.2 and 4, computed independently with SciPy.
    assert stats.binomtest(int(survivors), round(eggs), 0.0389081273).pvalue > 1e-4
    size = 1.7480771444 / 0.2 / 0.0389081273
    assert np.exp(history.log_size[1]) == pytest.approx(size, rel=4 / np.sqrt(eggs))


@pytest.mark.parametrize("engine", ENGINES)
def test_with_no_trout_every_egg_becomes_a_juvenile(engine):
    overrides = START | {"nursery.trout": 0, "years": 10, "nursery.capacity": 200}
    history = played(engine, "sockeye_cycle", overrides).history
    assert not history.memory.any()
    assert history.eggs[1:].all()
    assert history.juveniles[1:, 0] == pytest.approx(200 * history.eggs[1:])


@pytest.mark.parametrize("engine", ENGINES)
def test_in_years_with_no_fry_the_trout_starve_and_the_other_line_goes_on(engine):
    one_line = {"resident": True, "age": 4, "start": [0.4]}
    overrides = {"types.sockeye": one_line, "years": 8, "nursery.capacity": 5000}
    history = played(engine, "sockeye_cycle", overrides).history
    assert np.flatnonzero(history.density[:, 0]).tolist() == [0, 4, 8]
    assert history.memory[:4, 0] == pytest.approx(4 * np.exp(-0.3 * np.arange(4)))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_season_with_no_answer_stops_the_run_by_name(engine):
    overrides = START | {"nursery.a_sz": 1e9, "nursery.capacity": 100}
    with pytest.raises(InputError, match=r"nursery: .*cannot be integrated accurately"):
        evosim.run(evosim.load("sockeye_cycle", overrides), engine=engine)
