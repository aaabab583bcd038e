"""From a regression to a scenario.

The map is d = c · x · exp(−x − Σ delayed[k] · x of k + 1 years ago), where x is c · spawners over
the capacity and d is c · recruits over the capacity. That is the regression when c = e^alpha,
capacity = c / b[0] and delayed[k] = b[k + 1] / b[0]. Then x is b[0] · S, and d is b[0] · R.
"""

import math
from typing import Any

import numpy as np

from evosim.brood_tables.ages import Ages
from evosim.brood_tables.broods import Stock
from evosim.fitting.regression import Regression
from evosim.scenario import Scenario, load

TYPE = "stock"
YEARS = 100


def last_brood(stock: Stock) -> int:
    """The brood year that becomes year 0."""
    return int(stock.years[stock.usable][-1])


def fitted_scenario(
    stock: Stock, fit: Regression, ages: Ages, capacity: int, title: str
) -> Scenario:
    assert stock.recruits is not None
    b, until = fit.b, last_brood(stock) - stock.years[0] + 1
    nursery: dict[str, Any] = {"kind": "ricker", "capacity": capacity}
    if delays := len(b) - 1:
        spawners = np.concatenate([stock.earlier, stock.spawners[:until]])
        recent = b[0] * _last_years(spawners, delays, ages.usual)
        nursery |= {"kind": "larkin", "delayed": b[1:] / b[0], "recent": recent}
    fish = {
        "resident": True,
        "age": ages.shares if len(ages.shares) > 1 else ages.usual,
        "start": b[0] * _last_years(stock.recruits[:until], max(ages.shares), ages.usual),
    }
    return load(
        {
            "title": title,
            "years": YEARS,
            "seed": 1,
            "c": math.exp(fit.alpha),
            "engine": "cohorts",  # real stocks have too many fish to hold one by one
            "nursery": nursery,
            "types": {TYPE: fish},
            "environment": {
                "sigma": fit.sigma,
                "autocorrelation": np.nan_to_num(fit.autocorrelation),
            },
        }
    )


def _last_years(values: np.ndarray, count: int, lines: int) -> np.ndarray:
    """The last values, oldest first. A gap takes the one before it in its brood line, or 0."""
    filled = np.concatenate([np.zeros(count + lines), values])
    for year in np.flatnonzero(np.isnan(filled)):
        filled[year] = filled[year - lines]
    return filled[-count:]
