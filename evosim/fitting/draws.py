"""Plausible versions of a fitted stock: its parameters, and the broods that are at sea now.

Least squares and the posterior both give a table of these, in the unit of the brood table.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from evosim.brood_tables.ages import Ages, plausible_shares
from evosim.brood_tables.broods import DELAYS, Stock
from evosim.fitting.reference_points import reference_points
from evosim.fitting.regression import Regression, plausible_fits, without_negative_b

DRAWS = 4000


class Draws(NamedTuple):
    """Each has a row for each draw."""

    alpha: np.ndarray  # [draw, year of the stock]
    b: np.ndarray  # [draw, delay]
    sigma: np.ndarray  # of the part of a residual that is new
    autocorrelation: np.ndarray  # from one brood to the next
    trend: np.ndarray  # the standard deviation of alpha's step
    shares: np.ndarray  # [draw, age]
    spawners: np.ndarray  # [draw, year], from `DELAYS` years before the first; NaN where unknown
    recruits: np.ndarray  # [draw, year]


def fixed_draws(stock: Stock, fit: Regression, ages: Ages, count: int) -> Draws:
    """The best estimates, so many times."""
    assert stock.recruits is not None
    rho = float(np.nan_to_num(fit.autocorrelation))
    one = (
        np.full(len(stock.years), fit.alpha),
        fit.b,
        fit.sigma * math.sqrt(1 - rho**2),
        rho,
        0.0,
        list(ages.shares.values()),
        np.concatenate([stock.earlier, stock.spawners]),
        stock.recruits,
    )
    return Draws(*(np.broadcast_to(each, (count, *np.shape(each))) for each in one))


def least_squares_draws(
    stock: Stock, fit: Regression, ages: Ages, rng: np.random.Generator
) -> Draws:
    """From the errors of the estimates. Draws in which crowding does no harm are left out."""
    best, rho = fixed_draws(stock, fit, ages, DRAWS), float(np.nan_to_num(fit.autocorrelation))
    coefficients, sigmas = plausible_fits(fit, DRAWS, rng, max(0.0, rho))
    coefficients = without_negative_b(fit.design, coefficients)
    pairs = len(fit.neighbours)
    rhos = (
        np.tanh(math.atanh(rho) + rng.standard_normal(DRAWS) / math.sqrt(pairs - 3))
        if pairs > 3
        else best.autocorrelation
    )
    draws = best._replace(
        alpha=np.broadcast_to(coefficients[:, :1], best.alpha.shape),
        b=coefficients[:, 1:],
        sigma=sigmas * np.sqrt(1 - rhos**2),
        autocorrelation=rhos,
        shares=plausible_shares(ages, DRAWS, rng),
    )
    return Draws(*(each[draws.b[:, 0] > 0] for each in draws))


def expected_log_recruits(draws: Draws, spawners: np.ndarray) -> np.ndarray:
    """[draw, year], for spawners that begin `DELAYS` years earlier."""
    years = spawners.shape[1] - DELAYS
    crowding = sum(
        b[:, np.newaxis] * spawners[:, DELAYS - k :][:, :years] for k, b in enumerate(draws.b.T)
    )
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(spawners[:, DELAYS:]) + draws.alpha[:, :years] - crowding)


def filled(values: np.ndarray, generation: int) -> np.ndarray:
    """Along the last axis, a gap takes the value before it in its brood line, or 0."""
    found = np.array(values)
    for year in np.flatnonzero(np.isnan(found).reshape(-1, found.shape[-1]).any(axis=0)):
        found[..., year] = found[..., year - generation] if year >= generation else 0.0
    return found


def state_table(
    stock: Stock, draws: Draws, ages: Ages, year: int, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each draw, as things stand after the spawning of `year`.

    Broods that are not yet counted are drawn from their spawners, going on from the last residual.
    """
    last, count = year - int(stock.years[0]), len(draws.b)
    spawners = filled(draws.spawners[:, : DELAYS + last + 1], ages.usual)
    expected, recruits = (
        expected_log_recruits(draws, spawners),
        np.array(draws.recruits[:, : last + 1]),
    )
    residual = draws.sigma / np.sqrt(1 - draws.autocorrelation**2) * rng.standard_normal(count)
    for k in range(last % stock.stride, last + 1, stock.stride):
        if recruits[0, k] > 0 and draws.spawners[0, DELAYS + k] > 0:
            residual = np.log(recruits[:, k]) - expected[:, k]
        else:
            residual = draws.autocorrelation * residual + draws.sigma * rng.standard_normal(count)
            recruits[:, k] = np.where(
                np.isnan(recruits[:, k]), np.exp(expected[:, k] + residual), recruits[:, k]
            )
    oldest, names = max(ages.shares), ["b"] if draws.b.shape[1] == 1 else ["b0", "b1", "b2", "b3"]
    at_sea = np.pad(np.nan_to_num(recruits), [(0, 0), (oldest, 0)])
    return pd.DataFrame(
        {"alpha": draws.alpha[:, last], **dict(zip(names, draws.b.T, strict=True))}
        | {"sigma": draws.sigma, "autocorrelation": draws.autocorrelation, "trend": draws.trend}
        | {"residual": residual}
        | {f"share_{age}": share for age, share in zip(ages.shares, draws.shares.T, strict=True)}
        | {f"recruits_{year - k}": at_sea[:, -1 - k] for k in reversed(range(oldest))}
        | {f"spawners_{year - k}": spawners[:, -1 - k] for k in reversed(range(len(names) - 1))}
    )


def with_reference_points(
    table: pd.DataFrame, female_share: float, *, bias_correct: bool
) -> pd.DataFrame:
    """A harvest takes both sexes, so effective females have fewer recruits to spare."""
    alpha = table["alpha"] + math.log(female_share)
    if bias_correct:
        alpha = alpha + table["sigma"] ** 2 / (1 - table["autocorrelation"] ** 2) / 2
    found = reference_points(alpha.to_numpy(), table.filter(regex=r"^b\d?$").sum(axis=1).to_numpy())
    return table.assign(**found._asdict())
