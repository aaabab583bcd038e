"""The posterior of a stock, by NumPyro's No-U-Turn sampler."""

import logging
import math
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import MCMC, NUTS, init_to_value

from evosim.brood_tables.ages import Ages, plausible_shares, yearly_runs
from evosim.brood_tables.broods import DELAYS, Stock
from evosim.errors import InputError
from evosim.fitting import bayes_models as models
from evosim.fitting.bayes_models import UNKNOWN, BroodData, RunData, Shape
from evosim.fitting.checks import ForecastCheck, forecast_check, held_out
from evosim.fitting.draws import Draws
from evosim.fitting.options import FitOptions
from evosim.fitting.regression import MODELS, Regression, broods_for
from evosim.fitting.summary import Diagnostics

CHAINS, WARM_UP, KEPT = 4, 600, 1000
USUAL_CV = 0.05  # by return year, for the count whose CV is not given
USUAL_SAMPLE = 100  # fish, behind ages that are shares or the whole run
_log = logging.getLogger("evosim.fit")


class Posterior(NamedTuple):
    draws: Draws  # chain after chain
    diverging: np.ndarray
    diagnostics: Diagnostics
    priors: dict[str, tuple[float, float]]  # in the table's unit
    form: str  # "regression", "by brood" or "by return year"
    forecast: ForecastCheck | None


def sample_posterior(stock: Stock, fit: Regression, ages: Ages, options: FitOptions) -> Posterior:
    scale, stride = float(np.nanmax(stock.spawners)), stock.stride
    priors = {
        "alpha": (1.5, 2.5),
        "b": (0.0, 10 / scale),
        "sigma": (0.0, 2.0),
        "autocorrelation": (0.0, 0.5),
    }
    priors |= {"trend": (0.0, 0.2)} if options.trend else {}
    priors |= options.priors
    has_errors = options.spawner_cv is not None or options.catch_cv is not None
    by_return = has_errors and stock.columns["by"] == "return"
    if by_return and any(age % stride for age in ages.shares):
        raise InputError(f"the counts are {stride} years apart, and so must all ages be.")
    scaled = priors | {"b": tuple(round(each * scale, 9) for each in priors["b"])}
    steps = tuple(age // stride for age in ages.shares)
    shape = Shape(tuple(scaled.items()), MODELS[options.model], options.trend, has_errors, steps)
    data = partial(_run_data if by_return else _brood_data, stock, ages, options, scale)
    start: dict[str, float | np.ndarray] = {
        "first_alpha": fit.alpha,
        "sigma": fit.sigma + 0.05,
        "autocorrelation": 0.0,
    }
    if by_return:
        start["log_recruits"] = np.full(
            len(data(None)[0]) + np.ptp(shape.ages), math.log(np.nanmedian(stock.runs) / scale)
        )
    _log.info(f"Sampling the posterior in {CHAINS} chains. That takes about half a minute.")

    def sampled(before: int | None) -> tuple[Draws, np.ndarray]:
        found, diverging = _sample(shape, options.seed % 2**31, data(before), start)
        samples = {name: np.asarray(each, float) for name, each in found.items()}
        return _as_draws(stock, ages, samples, scale, by_return), np.asarray(diverging)

    draws, diverging = sampled(None)
    watched = np.column_stack(
        [
            draws.alpha[:, -1],
            draws.b,
            draws.sigma,
            draws.autocorrelation,
            *[draws.trend] * options.trend,
        ]
    )
    chains = watched.reshape(CHAINS, KEPT, -1)
    diagnostics = Diagnostics(
        rhat=float(split_gelman_rubin(chains).max()),
        ess=float(effective_sample_size(chains).min()),
        divergences=int(diverging.sum()),
    )
    later = held_out(stock, options.model)
    forecast = forecast_check(stock, sampled(int(later[0]))[0], later) if len(later) else None
    form = "by return year" if by_return else "by brood" if has_errors else "regression"
    return Posterior(draws, diverging, diagnostics, priors, form, forecast)


@partial(jax.jit, static_argnums=0)
def _sample(
    shape: Shape, seed: int, data: BroodData | RunData, start: dict[str, float | np.ndarray]
) -> tuple[dict[str, jax.Array], jax.Array]:
    """Compiling takes longer than sampling, so a fit and its refit share this."""
    kernel = NUTS(
        partial(models.by_return_year if isinstance(data, RunData) else models.by_brood, shape),
        target_accept_prob=0.9,
        init_strategy=init_to_value(values=start),
    )
    lengths = {"num_warmup": WARM_UP, "num_samples": KEPT, "num_chains": CHAINS}
    sampler = MCMC(kernel, **lengths, chain_method="vectorized", progress_bar=False)
    sampler.run(jax.random.PRNGKey(seed), data)
    return sampler.get_samples(), sampler.get_extra_fields()["diverging"]


def _log_error(stock: Stock, given: float | str | None, usual: float) -> np.ndarray:
    """By year. A blank in a column of CVs takes the column's median."""
    cvs = (
        stock.cvs[given]
        if isinstance(given, str)
        else np.full(len(stock.years), usual if given is None else given)
    )
    if not np.nanmax(cvs, initial=-1) >= 0 or np.nanmax(cvs) > 3:
        raise InputError(f"column '{given}' must hold CVs from 0 to 3, such as 0.2 or 20%.")
    return np.asarray(np.sqrt(np.log1p(np.nan_to_num(cvs, nan=np.nanmedian(cvs)) ** 2)))


def _logs(counts: np.ndarray, errors: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    is_known = counts > 0
    return np.log(np.where(is_known, counts / scale, 1.0)), np.where(is_known, errors, UNKNOWN)


def _counted_years(stock: Stock) -> slice:
    return slice(int(np.argmax(stock.spawners > 0)) % stock.stride, None, stock.stride)


def _brood_data(
    stock: Stock, ages: Ages, options: FitOptions, scale: float, before: int | None
) -> BroodData:
    """With `before`, broods from that place on are hidden."""
    assert stock.recruits is not None
    kept, delays = _counted_years(stock), MODELS[options.model]
    errors, runs = _log_error(stock, options.spawner_cv, 0.0), yearly_runs(stock, ages)

    def with_earlier(values: np.ndarray, earlier: np.ndarray | float) -> np.ndarray:
        return np.append(np.broadcast_to(earlier, DELAYS)[DELAYS - delays :], values[kept])

    spawners = with_earlier(stock.spawners, stock.earlier)
    has_errors = options.spawner_cv is not None or options.catch_cv is not None
    # With errors, spawners that were not counted are unknowns like the rest.
    used = (
        (stock.recruits > 0) & (stock.spawners != 0)
        if has_errors
        else broods_for(stock, options.model)
    )
    used = (used & (np.arange(len(used)) < (before or len(used))))[kept]
    log_runs = np.log(with_earlier(np.where(runs > 0, runs, np.nan), np.nan))
    has_run, recruit_error = np.isfinite(log_runs), np.zeros(len(stock.years))
    if options.catch_cv is not None:  # recruits are the catch and the spawners of later years
        spawning = (
            min(1.0, np.nanmedian(stock.spawners / np.where(runs > 0, runs, np.nan)))
            if has_run.any()
            else 0.5
        )
        recruit_error = np.hypot(
            spawning * errors, (1 - spawning) * _log_error(stock, options.catch_cv, 0.0)
        )
    log_spawners, spawner_error = _logs(
        spawners, with_earlier(np.maximum(errors, 1e-3), errors[0] + 1e-3), scale
    )
    return BroodData(
        log_spawners=np.where(spawners == 0, -20.0, log_spawners)
        if not has_errors
        else log_spawners,
        spawner_error=spawner_error,
        log_run=np.nan_to_num(log_runs - (log_runs[has_run].mean() if has_run.any() else 0)),
        has_run=has_run,
        log_recruits=_logs(stock.recruits, errors, scale)[0][kept],
        recruit_error=recruit_error[kept],
        is_used=used,
        previous=np.maximum.accumulate(np.append(-1, np.where(used, np.arange(len(used)), -1)))[
            :-1
        ],
    )


def _run_data(
    stock: Stock, ages: Ages, options: FitOptions, scale: float, before: int | None
) -> RunData:
    """With `before`, the years are hidden in which the broods from that place on come back."""
    kept, places = _counted_years(stock), np.arange(len(stock.years))
    shown = np.where(places < (before + min(ages.shares) if before else len(places)), 1.0, np.nan)
    least = 0.01 * np.nan_to_num(stock.runs, nan=np.nanmedian(stock.runs))
    catch = np.maximum(stock.runs - stock.spawners, 0) + least
    counts = (stock.spawners, options.spawner_cv), (catch, options.catch_cv)
    spawners, catches = (
        _logs(fish * shown, np.maximum(_log_error(stock, cv, USUAL_CV), 0.02), scale)
        for fish, cv in counts
    )
    aged = np.nan_to_num(np.column_stack([stock.aged[age] * shown for age in ages.shares]))
    totals = aged.sum(axis=1, keepdims=True)
    is_sample = (totals > 1.5) & (
        totals < 0.5 * np.nan_to_num(stock.runs, nan=np.inf)[:, np.newaxis]
    )
    sampled = np.where(is_sample, aged, USUAL_SAMPLE * aged / np.maximum(totals, 1e-300))
    return RunData(
        *(each[kept] for each in (*spawners, catches[0], least / scale, catches[1], sampled))
    )


def _as_draws(
    stock: Stock, ages: Ages, samples: dict[str, np.ndarray], scale: float, by_return: bool
) -> Draws:
    """Back in the table's unit, with an entry for every calendar year."""
    assert stock.recruits is not None
    count, years, delays = len(samples["sigma"]), len(stock.years), samples["b"].shape[1] - 1
    places = np.arange(years)[_counted_years(stock)]
    spawners = np.tile(np.concatenate([stock.earlier, stock.spawners]), (count, 1))
    recruits, rng = np.tile(stock.recruits, (count, 1)), np.random.default_rng(1)
    if by_return:
        spawners[:, DELAYS + places] = scale * samples["spawners"]
        recruits[:, places[: samples["recruits"].shape[1]]] = scale * samples["recruits"]
    elif "spawner_errors" in samples:
        spawners[:, DELAYS + np.append(np.arange(-delays, 0), places)] = scale * samples["spawners"]
        recruits[:, places] = np.where(
            recruits[:, places] > 0, scale * samples["recruits"], recruits[:, places]
        )
    # Before its first brood alpha is as in that one, and after its last it walks on.
    fitted, trend = places[delays * by_return :], samples.get("trend", np.zeros(count))
    steps = rng.standard_normal((count, len(fitted) - samples["alpha"].shape[1])).cumsum(axis=1)
    alpha = np.hstack([samples["alpha"], samples["alpha"][:, -1:] + trend[:, np.newaxis] * steps])
    return Draws(
        alpha=alpha[:, np.maximum(np.searchsorted(fitted, np.arange(years), "right") - 1, 0)],
        b=samples["b"] / scale,
        sigma=samples["sigma"],
        autocorrelation=samples["autocorrelation"],
        trend=trend,
        shares=samples["brood_shares"].mean(axis=1)
        if "shares" in samples
        else plausible_shares(ages, count, rng),
        spawners=spawners,
        recruits=recruits,
    )
