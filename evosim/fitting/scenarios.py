"""From a fit to a scenario in real fish.

With year effects on survival, a brood has c · s · spawners · exp(−x − Σ delayed[k] · x of k + 1
years ago + ε) recruits, where x is c · s · spawners over the capacity. That is the regression when
c = e^alpha, capacity = c / b[0] and delayed[k] = b[k + 1] / b[0]. s is 1, or the share of the
spawners that are effective females, if the table counts those.
"""

import math
from typing import NamedTuple

import numpy as np

from evosim.brood_tables.ages import Ages, spawning_shares
from evosim.brood_tables.broods import Stock
from evosim.brood_tables.names import is_females
from evosim.fitting.draws import filled
from evosim.scenario import Scenario, load

TYPE = "stock"
YEARS = 100
_RECENT_YEARS = 8
_HIGHEST_RATE = 0.999


class Estimates(NamedTuple):
    alpha: float
    b: np.ndarray  # by delay
    sigma: float  # of the residuals as a whole
    autocorrelation: float  # from one year to the next


class Fishery(NamedTuple):
    """What the table shows of the way from the run to the counted spawners."""

    female_share: float  # 1 unless those are effective females
    female_share_from: str | None  # "table", "given" or "assumed"
    rates: np.ndarray | None  # the harvest rate of each year; NaN where unknown
    recent_rate: float | None
    recent_years: list[int] | None  # the first and last that it is the mean of


def fishery_of(stock: Stock, ages: Ages, given_share: float | None) -> Fishery:
    share, source, yearly = 1.0, None, np.full(len(stock.years), np.nan)
    if stock.both_sexes is not None:
        yearly = stock.spawners / np.where(stock.both_sexes > 0, stock.both_sexes, np.nan)
    if given_share is not None:
        share, source = given_share, "given"
    elif np.isfinite(yearly).any():
        share, source = min(1.0, float(np.nanmean(yearly))), "table"
    elif is_females(stock.columns["spawners"]):
        share, source = 0.5, "assumed"
    if (spawning := spawning_shares(stock, ages)) is None:
        return Fishery(share, source, None, None, None)
    rates = np.clip(1 - spawning / np.where(yearly > 0, yearly, share), 0, _HIGHEST_RATE)
    recent = np.flatnonzero(np.isfinite(rates))[
        -max(_RECENT_YEARS, 2 * ages.usual) // stock.stride :
    ]
    years = stock.years[recent[[0, -1]]].tolist()
    return Fishery(share, source, rates, round(float(rates[recent].mean()), 4), years)


def last_brood(stock: Stock) -> int:
    """The brood year that becomes year 0."""
    return int(stock.years[stock.usable][-1])


def fitted_scenario(
    stock: Stock, fit: Estimates, ages: Ages, fishery: Fishery, fish_per_unit: float, title: str
) -> Scenario:
    assert stock.recruits is not None
    b, until, oldest = fit.b, last_brood(stock) - stock.years[0] + 1, max(ages.shares)
    c = math.exp(fit.alpha)
    nursery: dict[str, object] = {"kind": "ricker", "capacity": round(c * fish_per_unit / b[0])}
    if delays := len(b) - 1:
        spawners = filled(np.concatenate([stock.earlier, stock.spawners[:until]]), ages.usual)
        nursery |= {"kind": "larkin", "delayed": b[1:] / b[0], "recent": b[0] * spawners[-delays:]}
    recruits = filled(np.append(np.zeros(oldest), stock.recruits[:until]), ages.usual)
    fish = {
        "resident": True,
        "age": ages.shares if len(ages.shares) > 1 else ages.usual,
        "s": fishery.female_share,
        "start_counts": np.rint(fish_per_unit * recruits[-oldest:]),
    }
    return load(
        {
            "title": title,
            "years": YEARS,
            "seed": 1,
            "c": c,
            "engine": "cohorts",  # real stocks have too many fish to hold one by one
            "nursery": nursery,
            "types": {TYPE: fish},
            "harvest": {"rate": fishery.recent_rate or 0.0},
            "environment": {
                "sigma": fit.sigma,
                "autocorrelation": fit.autocorrelation,
                "acts_on": "survival",
            },
        }
    )
