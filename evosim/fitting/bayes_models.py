"""The Bayesian models of a stock, for NumPyro. Counts are over the largest count of spawners.

Time goes in the stock's own stride. A residual is ln(R/S) less what the spawners predict, and the
residuals are a stationary AR(1) series.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

Array = Any  # of NumPy or of JAX
UNKNOWN = 1e3  # the log error of a count that is missing


class Shape(NamedTuple):
    """What is the same in a fit and in its refit to the earlier years."""

    priors: tuple[tuple[str, tuple[float, ...]], ...]  # by name, a mean and a standard deviation
    delays: int
    has_trend: bool
    has_errors: bool
    ages: tuple[int, ...]  # in strides


class BroodData(NamedTuple):
    """Spawners begin `delays` years before the broods."""

    log_spawners: Array
    spawner_error: Array  # the standard deviation of its logarithm
    log_run: Array  # about its mean; 0 where unknown
    has_run: Array
    log_recruits: Array
    recruit_error: Array
    is_used: Array
    previous: Array  # the last brood before it that is used, or −1


class RunData(NamedTuple):
    """By year of return."""

    log_spawners: Array
    spawner_error: Array
    log_catch: Array  # with `least_catch` added, so that a year with no fishing has a logarithm
    least_catch: Array
    catch_error: Array
    sampled: Array  # [year, age]: fish that were aged


def by_brood(shape: Shape, data: BroodData) -> None:
    log_spawners, log_recruits = data.log_spawners, data.log_recruits
    if shape.has_errors:
        log_spawners = _true_spawners(data)
        log_recruits += data.recruit_error * _standard_normal("recruit_errors", len(log_recruits))
    numpyro.deterministic("spawners", jnp.exp(log_spawners))
    numpyro.deterministic("recruits", jnp.exp(log_recruits))
    _recruitment(shape, log_spawners, log_recruits, data.is_used, data.previous)


def by_return_year(shape: Shape, data: RunData) -> None:
    """Broods begin as many years before the runs as the oldest fish has, and end with the last
    that has come back at all."""
    years, oldest, ages = len(data.log_spawners), max(shape.ages), len(shape.ages)
    broods = years + oldest - min(shape.ages)
    log_recruits = numpyro.sample(
        "log_recruits", dist.ImproperUniform(dist.constraints.real, (), (broods,))
    )
    shares = jnp.ones((broods, 1))
    if ages > 1:
        usual = numpyro.sample("shares", dist.Dirichlet(jnp.ones(ages)))
        steadiness = numpyro.sample("steadiness", dist.LogNormal(3.0, 1.5))
        # The 0.5 keeps a rare age from sinking without end.
        shares = numpyro.sample(
            "brood_shares", dist.Dirichlet(0.5 + steadiness * usual).expand([broods])
        )
    born = np.arange(years)[:, np.newaxis] + oldest - np.array(shape.ages)
    by_age = jnp.exp(log_recruits)[born] * shares[born, np.arange(ages)]
    run, rate = (
        by_age.sum(axis=1),
        numpyro.sample("harvest_rate", dist.Uniform(0, 1).expand([years])),
    )
    log_spawners, log_catch = (
        jnp.log(run) + jnp.log1p(-rate),
        jnp.log(run * rate + data.least_catch),
    )
    numpyro.sample("counted", dist.Normal(log_spawners, data.spawner_error), obs=data.log_spawners)
    numpyro.sample("caught", dist.Normal(log_catch, data.catch_error), obs=data.log_catch)
    numpyro.factor("aged", jnp.sum(data.sampled * jnp.log(by_age / run[:, np.newaxis])))
    numpyro.deterministic("spawners", jnp.exp(log_spawners))
    numpyro.deterministic("recruits", jnp.exp(log_recruits[oldest:]))
    first, fitted = oldest + shape.delays, broods - oldest - shape.delays
    numpyro.factor("first_broods", dist.Normal(0.0, 3.0).log_prob(log_recruits[:first]).sum())
    _recruitment(
        shape, log_spawners, log_recruits[first:], np.ones(fitted, bool), np.arange(fitted) - 1
    )


def _recruitment(
    shape: Shape, log_spawners: Array, log_recruits: Array, is_used: Array, previous: Array
) -> None:
    count, delays, priors = len(log_recruits), shape.delays, dict(shape.priors)
    alpha = numpyro.sample("first_alpha", dist.Normal(*priors["alpha"])) * jnp.ones(count)
    b = numpyro.sample("b", dist.TruncatedNormal(*priors["b"], low=0.0).expand([delays + 1]))
    sigma = numpyro.sample("sigma", dist.TruncatedNormal(*priors["sigma"], low=0.0))
    rho = numpyro.sample(
        "autocorrelation", dist.TruncatedNormal(*priors["autocorrelation"], low=-0.99, high=0.99)
    )
    if shape.has_trend:
        step = numpyro.sample("trend", dist.TruncatedNormal(*priors["trend"], low=0.0))
        walk = step * jnp.cumsum(_standard_normal("steps", count))
        alpha += walk - walk.mean()
    numpyro.deterministic("alpha", alpha)
    spawners = jnp.exp(log_spawners)
    crowding = sum(b[k] * spawners[delays - k :][:count] for k in range(delays + 1))
    residuals = log_recruits - log_spawners[delays:][:count] - alpha + crowding
    gaps = np.arange(count) - previous
    memory = jnp.where(
        previous < 0,
        0.0,
        jnp.where(rho < 0, (-1.0) ** (gaps % 2), 1.0) * (rho**2 + 1e-12) ** (gaps / 2),
    )
    law = dist.Normal(
        memory * residuals[previous], sigma * jnp.sqrt((1 - memory**2) / (1 - rho**2))
    )
    numpyro.factor("residuals", jnp.sum(is_used * law.log_prob(residuals)))


def _true_spawners(data: BroodData) -> Array:
    """Their logarithms scatter about a line in the year's log run, which fits a fixed harvest rate
    and an escapement goal alike. Each is drawn given its count, so the sampler meets no funnel."""
    level, slope = (
        numpyro.sample("level", dist.Normal(-1.5, 3.0)),
        numpyro.sample("slope", dist.Normal(0.5, 1.0)),
    )
    scatter = numpyro.sample("scatter", dist.HalfNormal(2.0).expand([2]))[data.has_run.astype(int)]
    usual, total = level + slope * data.log_run, jnp.sqrt(scatter**2 + data.spawner_error**2)
    numpyro.sample("counted", dist.Normal(usual, total), obs=data.log_spawners)
    middle = usual + (scatter / total) ** 2 * (data.log_spawners - usual)
    return middle + scatter * data.spawner_error / total * _standard_normal(
        "spawner_errors", len(usual)
    )


def _standard_normal(name: str, count: int) -> Array:
    return numpyro.sample(name, dist.Normal(0.0, 1.0).expand([count]))
