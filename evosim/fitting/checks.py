"""How well a fit does on its own data: a hindcast of the past, and forecasts of later broods."""

import numpy as np
import pandas as pd

from evosim.brood_tables.ages import Ages
from evosim.brood_tables.broods import DELAYS, Stock
from evosim.errors import InputError
from evosim.fitting import regression
from evosim.fitting.draws import Draws, expected_log_recruits, least_squares_draws, state_table
from evosim.fitting.futures import draw_luck, futures
from evosim.fitting.rhythm import LEAST_EXPLAINED, explained_by_period
from evosim.fitting.scenarios import Fishery
from evosim.fitting.summary import ForecastCheck, Hindcast
from evosim.scenario import Scenario, load

HINDCASTS = 400
_MOST_HELD_OUT, _FEWEST_FITTED = 12, 10
BAND = {"low": 0.05, "median": 0.5, "high": 0.95}


def hindcast(
    stock: Stock,
    best: Draws,
    ages: Ages,
    fishery: Fishery,
    scenario: Scenario,
    period: float | None,
) -> tuple[Hindcast, pd.DataFrame] | None:
    """The fitted stock from its first broods on, under each year's observed harvest rate."""
    first = int(np.argmax(stock.usable)) + (max(ages.shares) - 1) // stock.stride * stock.stride
    years = int(np.flatnonzero(stock.spawners > 0)[-1]) - first
    if fishery.rates is None or years < 2 * ages.usual:
        return None
    rng, mean_rate = np.random.default_rng(1), float(np.nanmean(fishery.rates))
    rates = np.nan_to_num(fishery.rates[first : first + years + 1], nan=mean_rate)
    fished = load(
        scenario, {"years": years, "parameters.observed": rates, "harvest.rate": "observed"}
    )
    start = state_table(stock, best, ages, int(stock.years[first]), rng)
    luck = draw_luck(start.assign(trend=0.0), years, stock.stride, rng)
    luck[:, :, 1] += best.alpha[:, first : first + years + 1] - best.alpha[:, first : first + 1]
    fish_per_unit = scenario.nursery.capacity * best.b[0, 0] / scenario.starting_c
    spawners = (
        futures(fished, start, fish_per_unit, luck).spawners * fishery.female_share / fish_per_unit
    )
    observed, calendar = (
        each[first + 1 : first + years + 1] for each in (stock.spawners, stock.years)
    )
    seen, bands = observed > 0, np.quantile(spawners, list(BAND.values()), axis=0)
    swings = explained_by_period(calendar[seen], spawners[:, seen], period) if period else None
    summary = Hindcast(
        years=[int(calendar[0]), int(calendar[-1])],
        mean_rate=mean_rate,
        inside_band=float(np.mean(((bands[0] <= observed) & (observed <= bands[2]))[seen])),
        died_out=float(np.mean(~spawners[:, -max(ages.shares) :].any(axis=1))),
        keeps_swing=None if swings is None else float(np.mean(swings >= LEAST_EXPLAINED)),
    )
    table = pd.DataFrame({"year": calendar, "harvest_rate": rates[1:], "observed": observed})
    return summary, table.assign(**dict(zip(BAND, bands, strict=True)))


def held_out(stock: Stock, model: str) -> np.ndarray:
    """The places of the last broods, which a fit to the earlier ones is to forecast."""
    broods = np.flatnonzero(regression.broods_for(stock, model))
    count = min(_MOST_HELD_OUT, len(broods) // 3, len(broods) - _FEWEST_FITTED)
    return broods[len(broods) - count :] if count >= 3 else broods[:0]


def least_squares_forecasts(stock: Stock, model: str, ages: Ages) -> ForecastCheck | None:
    if not len(later := held_out(stock, model)):
        return None
    earlier = regression.broods_for(stock, model) & (np.arange(len(stock.years)) < later[0])
    try:
        fit = regression.regress(stock, model, earlier)
    except InputError:
        return None
    draws = least_squares_draws(stock, fit, ages, np.random.default_rng(1))
    return forecast_check(stock, draws, later) if len(draws.b) > 100 else None


def forecast_check(stock: Stock, draws: Draws, later: np.ndarray) -> ForecastCheck:
    """Forecast each later brood from its counted spawners, by draws that saw none of them."""
    assert stock.recruits is not None
    rng, counted = np.random.default_rng(1), np.concatenate([stock.earlier, stock.spawners])
    spawners = np.where(np.arange(len(counted)) < DELAYS + later[0], draws.spawners, counted)
    expected = expected_log_recruits(draws, spawners)
    last = int(
        np.flatnonzero(
            np.isfinite(expected[0]) & stock.usable & (stock.years < stock.years[later[0]])
        )[-1]
    )
    memory = draws.autocorrelation[:, np.newaxis] ** ((later - last) // stock.stride)
    residual = np.log(draws.recruits[:, last]) - expected[:, last]
    spread = (draws.sigma / np.sqrt(1 - draws.autocorrelation**2))[:, np.newaxis] * np.sqrt(
        1 - memory**2
    )
    forecasts = (
        expected[:, later]
        + memory * residual[:, np.newaxis]
        + spread * rng.standard_normal(memory.shape)
    )
    off_centre = abs((forecasts < np.log(stock.recruits[later])).mean(axis=0) - 0.5)
    inside = (int(np.sum(off_centre <= half)) for half in (0.25, 0.45))
    return ForecastCheck(
        broods=len(later),
        first_year=int(stock.years[later[0]]),
        inside_50=next(inside),
        inside_90=next(inside),
    )
