"""Comparing samples from two engines, in standard errors."""

import numpy as np

# Each test makes up to a hundred comparisons. One passes this by chance once in 60,000 times.
LIMIT = 4.3


def gap_in_means(first, second):
    """The largest difference between column means, in standard errors. Rows are replicates."""
    first, second = np.asarray(first, float), np.asarray(second, float)
    # The pooled variance holds if the engines agree, and is steadier for skewed counts.
    variance = np.concatenate([first, second]).var(axis=0, ddof=1)
    error = np.sqrt(variance * (1 / len(first) + 1 / len(second)))
    rounding = 1e-6 * (1 + abs(first.mean(axis=0)))  # traits may be held in single precision
    return float(np.max(abs(first.mean(axis=0) - second.mean(axis=0)) / (error + rounding)))


def gap_in_variances(first, second):
    first, second = np.asarray(first, float), np.asarray(second, float)
    return gap_in_means((first - first.mean(axis=0)) ** 2, (second - second.mean(axis=0)) ** 2)


def gap_from(sample, expected):
    """How many standard errors the mean of a sample is from what theory expects."""
    sample = np.asarray(sample, float)
    error = sample.std(axis=0, ddof=1) / np.sqrt(len(sample))
    return float(np.max(abs(sample.mean(axis=0) - expected) / error))


def lone_type(fish, *, c=5.0, capacity=100, years=10, nursery="beverton-holt", **more):
    """A scenario with one resident type, called salmon."""
    return {
        "c": c,
        "years": years,
        "nursery": {"kind": nursery, "capacity": capacity},
        "types": {"salmon": {"resident": True, **fish}},
        **more,
    }
