"""A year's exact law, worked out here from the manual's six stages, and replicates to hold to
it."""

import numpy as np
from scipy import stats

import evosim
from evosim.engines.choice import engine_class
from evosim.engines.streams import StreamKey
from evosim.model.model import make_model

ENGINES = ["cohorts", "individuals", "agents"]
MOST = 160  # counts past this have no weight in these tests
COUNTS = np.arange(MOST)


def histories(engine, scenario, replicates):
    """The columns of `History`, each by [replicate, year, …]."""
    model, found = make_model(evosim.load(scenario)), []
    for replicate in range(replicates):
        fish = engine_class(engine, model.scenario)(model, StreamKey(1, 0, replicate))
        fish.advance(model.scenario.years)
        found.append(fish.history)
    return type(found[0])(*map(np.array, zip(*found, strict=True)))


def exactly(count):
    return (count == COUNTS).astype(float)


def thinned(law, chance):
    """Each of a count is kept by a chance, which may depend on that count."""
    return law @ stats.binom.pmf(COUNTS, COUNTS[:, None], np.reshape(chance, (-1, 1)))


def poisson(law, mean):
    """`mean` has an entry for each count."""
    return law @ stats.poisson.pmf(COUNTS, np.reshape(mean, (-1, 1)))


def assert_follows(sample, law):
    """By a chi-square test, and by the mean and variance. A true law fails once in 5,000."""
    assert abs(law.sum() - 1) < 1e-6
    n, mean = len(sample), law @ COUNTS
    variance, fourth = (law @ (COUNTS - mean) ** power for power in (2, 4))
    assert abs(sample.mean() - mean) <= 4 * np.sqrt(variance / n)
    assert abs(np.mean((sample - mean) ** 2) - variance) <= 4 * np.sqrt((fourth - variance**2) / n)
    cells = np.minimum(((np.cumsum(law) - law / 2) * 12).astype(int), 11)
    seen, expected = (
        np.bincount(cells[sample.astype(int)], minlength=12),
        n * np.bincount(cells, law, 12),
    )
    used = expected > 0
    assert (
        stats.chi2.sf(np.sum((seen - expected)[used] ** 2 / expected[used]), used.sum() - 1) > 1e-4
    )
