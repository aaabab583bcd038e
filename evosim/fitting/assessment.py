"""All that is said of one stock: the entries of its summary, and its scenario if it has one."""

import math
from typing import Any, NamedTuple

import numpy as np

from evosim.brood_tables.ages import Ages, find_ages, spawning_share
from evosim.brood_tables.broods import Stock
from evosim.brood_tables.names import UNITS, is_females
from evosim.errors import InputError
from evosim.fitting import regression
from evosim.fitting.cycling import DRAWS, judge_cycling
from evosim.fitting.regression import Regression
from evosim.fitting.rhythm import observed_rhythm
from evosim.fitting.scenarios import fitted_scenario, last_brood
from evosim.scenario import Scenario
from evosim.scenario.nursery import LARGEST_CAPACITY

_ESTIMATES = ("n", "alpha", "b", "sigma", "autocorrelation", "c", "capacity", "ages")
_LARGEST_LOG = 10  # of c and of the noise; past it, the columns are not what they seem
_HARDLY_FISHED = 0.9


class Assessment(NamedTuple):
    entries: dict[str, Any]
    scenario: Scenario | None = None
    fit: Regression | None = None


def assess(stock: Stock, model: str, unit: str | None, age: int | None) -> Assessment:
    """Fit the stock. Where it has no scenario, the entry `no_scenario` has a word for why."""
    if not (stock.spawners > 0).any():
        raise InputError(f"there is no count of spawners above 0.{stock.why_left_out()}")
    unit = unit or stock.unit or (None if _too_small_for_fish(stock) else "fish")
    entries: dict[str, Any] = {"stock": stock.name, "used": stock.columns}
    entries |= {"unit": unit, "notes": stock.notes}
    if stock.recruits is None:
        return Assessment(
            entries
            | _broods(stock, stock.years[np.isfinite(stock.spawners)])
            | dict.fromkeys(("model", *_ESTIMATES))
            | {"observed": observed_rhythm(stock, age), "no_scenario": "recruits"}
        )
    fit, ages = regression.regress(stock, model), find_ages(stock, age)
    if max(abs(fit.alpha), fit.sigma) > _LARGEST_LOG:
        raise InputError(
            f"the fit gives alpha = {fit.alpha:.3g} and sigma = {fit.sigma:.3g}, which no stock "
            "has. Are the spawners and recruits in one unit, and in the columns that were used?"
        )
    entries |= _broods(stock, fit.years) | {
        "model": model,
        **_estimates(fit, unit),
        "intervals": _intervals(fit, unit),
        "aicc": regression.compare_models(stock),
        "ages": ages.shares,
        "ages_from": ages.source,
        "females": is_females(stock.columns["spawners"]),
        "observed": observed_rhythm(stock, ages.usual),
        "start_year": last_brood(stock),
    }
    simulated, scenario = _to_scenario(stock, fit, ages, unit)
    return Assessment(entries | simulated, scenario, fit)


def _too_small_for_fish(stock: Stock) -> bool:
    """No stock stays under 100 spawners, and small counts are whole numbers."""
    spawners = stock.spawners[stock.spawners > 0]
    fractional = np.mean(spawners != np.round(spawners)) > 0.5
    return bool(spawners.max() < 100 or (fractional and np.median(spawners) < 1000))


def _broods(stock: Stock, years: np.ndarray) -> dict[str, Any]:
    lacking = sorted(set(stock.years[stock.usable].tolist()) - set(years.tolist()))
    left_out = sorted(stock.left_out + [(year, "earlier spawners missing") for year in lacking])
    return {
        "years": [years[0], years[-1]],
        "left_out": [{"year": year, "reason": reason} for year, reason in left_out],
    }


def _capacity(fit: Regression, unit: str | None) -> float | None:
    return math.exp(fit.alpha) * UNITS[unit] / fit.b[0] if unit and fit.b[0] > 0 else None


def _estimates(fit: Regression, unit: str | None) -> dict[str, Any]:
    return {
        "n": fit.n,
        "alpha": fit.alpha,
        "b": fit.b if len(fit.b) > 1 else fit.b[0],
        "sigma": fit.sigma,
        "autocorrelation": fit.autocorrelation,
        "c": math.exp(fit.alpha),
        "capacity": _capacity(fit, unit),
    }


def _intervals(fit: Regression, unit: str | None) -> dict[str, Any]:
    alpha, *b = regression.coefficient_intervals(fit)
    return {
        "alpha": alpha,
        "b": b if len(b) > 1 else b[0],
        "sigma": regression.sigma_interval(fit),
        "autocorrelation": regression.autocorrelation_interval(fit),
        "c": np.exp(np.minimum(alpha, 700)),
        "capacity": _capacity_interval(fit, UNITS[unit]) if unit and fit.b[0] > 0 else None,
    }


def _capacity_interval(fit: Regression, fish_per_unit: int) -> np.ndarray:
    """It has no upper end if the slope may be 0."""
    alpha, b = regression.plausible_coefficients(fit, 10 * DRAWS, np.random.default_rng(1)).T[:2]
    with np.errstate(divide="ignore", over="ignore"):
        capacities = fish_per_unit * np.exp(np.maximum(alpha, -700)) / np.maximum(b, 0)
    return np.quantile(capacities, [0.025, 0.975], method="nearest")


def _to_scenario(
    stock: Stock, fit: Regression, ages: Ages, unit: str | None
) -> tuple[dict[str, Any], Scenario | None]:
    held = regression.constrained(fit)
    if min(fit.b[0], held.b[0]) <= 0:
        return {"refit": None, "cycling": None, "no_scenario": "slope"}, None
    refit = _estimates(held, unit) if (fit.b < 0).any() else None
    capacity, obstacle = round(_capacity(held, unit) or 0), None
    if not 1 <= capacity <= LARGEST_CAPACITY:
        # The map is the same at any capacity, so it can still be judged.
        capacity, obstacle = 1, "capacity" if unit else "unit"
    method = "Ricker fit" if len(fit.b) == 1 else "Larkin fit"
    title = f"{stock.name[:150]}: {method}{' with no b below 0' if refit else ''}"
    scenario = fitted_scenario(stock, held, ages, capacity, title)
    cycling = judge_cycling(scenario, fit, held, ages, _fewer_spawners(stock, ages))
    entries = {"refit": refit, "cycling": cycling, "no_scenario": obstacle}
    return entries, None if obstacle else scenario


def _fewer_spawners(stock: Stock, ages: Ages) -> dict[str, float]:
    """In the scenario every recruit spawns. These are the shares that do in other readings."""
    cases = {"half_female": 0.5} if is_females(stock.columns["spawners"]) else {}
    share = spawning_share(stock, ages)
    if share is not None and share < _HARDLY_FISHED:
        cases["as_fished"] = share
    return cases
