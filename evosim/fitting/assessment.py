"""All that is said of one stock: the entries of its summary, its tables, and its scenario."""

import math
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from evosim.brood_tables.ages import Ages, find_ages, spawning_shares
from evosim.brood_tables.broods import DELAYS, Stock
from evosim.brood_tables.names import UNITS, is_females
from evosim.errors import InputError
from evosim.fitting import checks, regression
from evosim.fitting.cycling import judge_cycling
from evosim.fitting.draws import (
    DRAWS,
    Draws,
    fixed_draws,
    least_squares_draws,
    state_table,
    with_reference_points,
)
from evosim.fitting.options import FitOptions
from evosim.fitting.reference_points import ReferencePoints
from evosim.fitting.regression import Regression
from evosim.fitting.rhythm import observed_rhythm
from evosim.fitting.scenarios import Estimates, Fishery, fishery_of, fitted_scenario, last_brood
from evosim.fitting.summary import Coefficients, FitSummary
from evosim.scenario import Scenario
from evosim.scenario.nursery import LARGEST_CAPACITY

_ESTIMATES = ("n", "alpha", "b", "sigma", "autocorrelation", "c", "capacity", "ages")
_LARGEST_LOG = 10  # of c and of the noise; past it, the columns are not what they seem
_HARDLY_FISHED = 0.9
_ANY_CAPACITY = 10**9  # for judging a stock whose own is unknown
_INTERVAL = {"median": 0.5, "low": 0.025, "high": 0.975}


class Assessment(NamedTuple):
    entries: FitSummary
    tables: dict[str, pd.DataFrame]
    scenario: Scenario | None = None
    fit: Regression | None = None


def assess(stock: Stock, options: FitOptions, *, in_full: bool = True) -> Assessment:
    """Fit the stock. Where it has no scenario, the entry `no_scenario` has a word for why.

    Only a fit `in_full` is checked by a hindcast and by forecasts.
    """
    if not (stock.spawners > 0).any():
        raise InputError(f"there is no count of spawners above 0.{stock.why_left_out()}")
    unit = options.unit or stock.unit or (None if _too_small_for_fish(stock) else "fish")
    entries: FitSummary = {
        "stock": stock.name,
        "used": stock.columns,
        "unit": unit,
        "notes": stock.notes,
    }
    if stock.recruits is None:
        entries |= _broods(stock, stock.years[np.isfinite(stock.spawners)])
        entries |= cast(FitSummary, dict.fromkeys(("model", *_ESTIMATES)))
        return Assessment(
            entries | {"observed": observed_rhythm(stock, options.age), "no_scenario": "recruits"},
            {},
        )
    fit, ages = regression.regress(stock, options.model), find_ages(stock, options.age)
    if max(abs(fit.alpha), fit.sigma) > _LARGEST_LOG:
        raise InputError(
            f"the fit gives alpha = {fit.alpha:.3g} and sigma = {fit.sigma:.3g}, which no stock "
            "has. Are the spawners and recruits in one unit, and in the columns that were used?"
        )
    fishery, held = fishery_of(stock, ages, options.female_share), regression.constrained(fit)
    entries |= _broods(stock, fit.years)
    entries |= {
        "model": options.model,
        **_estimates(fit, unit),
        "intervals": _intervals(fit, unit),
        "aicc": regression.compare_models(stock),
        "ages": ages.shares,
        "ages_from": ages.source,
        "females": is_females(stock.columns["spawners"]),
        "observed": observed_rhythm(stock, ages.usual),
        "start_year": last_brood(stock),
        "fishery": {
            "female_share": fishery.female_share,
            "female_share_from": fishery.female_share_from,
            "recent_rate": fishery.recent_rate,
            "recent_years": fishery.recent_years,
        },
        "refit": _estimates(held, unit) if fit.b[0] > 0 < held.b[0] and (fit.b < 0).any() else None,
        "cycling": None,
    }
    if min(fit.b[0], held.b[0]) <= 0 and not options.bayes:
        return Assessment(
            entries | {"no_scenario": "slope", "reference_points": None}, {}, None, fit
        )
    found = _Fitting(stock, fit, ages, fishery, options, entries)
    return Assessment(entries, found.tables, found.finish(in_full=in_full), fit)


class _Fitting:
    """From the draws of a stock to its reference points, scenario and checks. It adds to
    `entries`."""

    def __init__(
        self,
        stock: Stock,
        fit: Regression,
        ages: Ages,
        fishery: Fishery,
        options: FitOptions,
        entries: FitSummary,
    ) -> None:
        self.stock, self.fit, self.ages, self.fishery = stock, fit, ages, fishery
        self.options, self.entries, self.tables = options, entries, dict[str, pd.DataFrame]()
        self.rng = np.random.default_rng(options.seed)
        self.best = fixed_draws(stock, regression.constrained(fit), ages, checks.HINDCASTS)
        self.last_year = int(stock.years[stock.spawners > 0][-1])

    def finish(self, *, in_full: bool) -> Scenario | None:
        stock, entries = self.stock, self.entries
        if self.options.bayes:
            self._add_posterior()
        else:
            self.tables["draws"] = self._state(
                least_squares_draws(stock, self.fit, self.ages, self.rng)
            )
            entries["forecast"] = (
                checks.least_squares_forecasts(stock, self.options.model, self.ages)
                if in_full
                else None
            )
        best, names = self._state(self.best), ReferencePoints._fields
        self.tables["best"] = best
        ends = self.tables["draws"][list(names)].quantile([0.025, 0.975])
        points = self.tables["draws"].median() if self.options.bayes else best.iloc[0]
        entries["reference_points"] = {
            "umsy": points["umsy"],
            "smsy": points["smsy"],
            "sgen": points["sgen"],
            "intervals": {name: ends[name].tolist() for name in names},
            "bias_corrected": self.options.bias_correct,
        }
        entries |= {"last_year": self.last_year, "stride": stock.stride}
        scenario = self._scenario()
        if in_full:
            self._add_hindcast(scenario)
        return None if entries["no_scenario"] else scenario

    def _state(self, draws: Draws) -> pd.DataFrame:
        table = state_table(self.stock, draws, self.ages, self.last_year, self.rng)
        return with_reference_points(
            table, self.fishery.female_share, bias_correct=self.options.bias_correct
        )

    def _add_posterior(self) -> None:
        from evosim.fitting.bayes import CHAINS, sample_posterior

        found, options = (
            sample_posterior(self.stock, self.fit, self.ages, self.options),
            self.options,
        )
        table = self._state(found.draws)
        described = {
            name: dict(zip(_INTERVAL, table[name].quantile(list(_INTERVAL.values())), strict=True))
            for name in table
        }
        kept = table.filter(regex=r"^(alpha|b\d?|sigma|autocorrelation|umsy|smsy|sgen)$").columns
        posterior = {name: described[name] for name in [*kept, *["trend"] * options.trend]}
        posterior["b"] = described["b" if "b" in described else "b0"]
        self.entries |= {
            "posterior": posterior,
            "diagnostics": found.diagnostics,
            "priors": found.priors,
        }
        self.entries |= {"forecast": found.forecast, "refit": None}
        self.entries["bayes"] = {
            "form": found.form,
            "spawner_cv": options.spawner_cv,
            "catch_cv": options.catch_cv,
            "seed": options.seed,
        }
        chains = np.repeat(np.arange(CHAINS), len(table) // CHAINS)
        self.tables["draws"] = table.assign(chain=chains, diverging=found.diverging)
        yearly = {
            "alpha": found.draws.alpha,
            "spawners": found.draws.spawners[:, DELAYS:],
            "recruits": found.draws.recruits,
        }
        self.tables["states"] = pd.DataFrame(
            {"year": self.stock.years}
            | {
                f"{name}_{end}": np.quantile(values, level, axis=0)
                for name, values in yearly.items()
                for end, level in _INTERVAL.items()
            }
        )
        medians = Draws(*(np.median(each, axis=0) for each in found.draws))
        medians = medians._replace(shares=medians.shares / medians.shares.sum())
        self.best = Draws(
            *(np.broadcast_to(each, (checks.HINDCASTS, *np.shape(each))) for each in medians)
        )

    def _scenario(self) -> Scenario:
        stock, best, unit = self.stock, self.best, self.entries["unit"]
        rho = float(best.autocorrelation[0])
        yearly_rho = rho if stock.stride == 1 else max(0.0, rho) ** (1 / stock.stride)
        estimates = Estimates(
            float(best.alpha[0, -1]), best.b[0], best.sigma[0] / math.sqrt(1 - rho**2), yearly_rho
        )
        per_unit, obstacle = math.exp(estimates.alpha) / estimates.b[0], None
        fish_per_unit: float = UNITS[unit] if unit else 0
        if not 1 <= round(per_unit * fish_per_unit) <= LARGEST_CAPACITY:
            fish_per_unit, obstacle = _ANY_CAPACITY / per_unit, "capacity" if unit else "unit"
        method = f"{'Bayesian ' * self.options.bayes}{self.options.model.title()} fit"
        title = (
            f"{stock.name[:150]}: {method}{' with no b below 0' if self.entries['refit'] else ''}"
        )
        scenario = fitted_scenario(stock, estimates, self.ages, self.fishery, fish_per_unit, title)
        drawn = (
            self.tables["draws"].filter(regex=r"^(alpha|b\d?)$").to_numpy()
            if self.options.bayes
            else None
        )
        cycling = judge_cycling(
            scenario, self.fit, estimates, self.ages, self._spawning_cases(), drawn
        )
        self.entries |= {"cycling": cycling, "no_scenario": obstacle}
        return scenario

    def _spawning_cases(self) -> dict[str, float]:
        """The share of recruits that become the table's spawners, in other readings."""
        cases = {"half_female": 0.5} if self.entries["females"] else {}
        if (shares := spawning_shares(self.stock, self.ages)) is not None:
            # Growth multiplies, so it is the geometric mean that says how a stock fared.
            share = math.exp(np.nanmean(np.log(shares)))
            cases |= (
                {"as_fished": share} if share < _HARDLY_FISHED * self.fishery.female_share else {}
            )
        return cases

    def _add_hindcast(self, scenario: Scenario) -> None:
        observed = self.entries["observed"]
        period = observed["period"] if observed["marked"] else None
        self.entries["hindcast"] = None
        with suppress(InputError):  # more fish than can be counted
            if found := checks.hindcast(
                self.stock, self.best, self.ages, self.fishery, scenario, period
            ):
                self.entries["hindcast"], self.tables["hindcast"] = found


def _too_small_for_fish(stock: Stock) -> bool:
    """No stock stays under 100 spawners, and small counts are whole numbers."""
    spawners = stock.spawners[stock.spawners > 0]
    fractional = np.mean(spawners != np.round(spawners)) > 0.5
    return bool(spawners.max() < 100 or (fractional and np.median(spawners) < 1000))


def _broods(stock: Stock, years: np.ndarray) -> FitSummary:
    lacking = sorted(set(stock.years[stock.usable].tolist()) - set(years.tolist()))
    left_out = sorted(stock.left_out + [(year, "earlier spawners missing") for year in lacking])
    return {
        "years": [years[0], years[-1]],
        "left_out": [{"year": year, "reason": reason} for year, reason in left_out],
    }


def _capacity(fit: Regression, unit: str | None) -> float | None:
    return math.exp(fit.alpha) * UNITS[unit] / fit.b[0] if unit and fit.b[0] > 0 else None


def _estimates(fit: Regression, unit: str | None) -> Coefficients:
    return {
        "n": fit.n,
        "alpha": fit.alpha,
        "b": fit.b if len(fit.b) > 1 else fit.b[0],
        "sigma": fit.sigma,
        "autocorrelation": fit.autocorrelation,
        "c": math.exp(fit.alpha),
        "capacity": _capacity(fit, unit),
    }


def _intervals(fit: Regression, unit: str | None) -> dict[str, object]:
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
    alpha, b = regression.plausible_fits(fit, 10 * DRAWS, np.random.default_rng(1))[0].T[:2]
    with np.errstate(divide="ignore", over="ignore"):
        capacities = fish_per_unit * np.exp(np.maximum(alpha, -700)) / np.maximum(b, 0)
    return np.quantile(capacities, [0.025, 0.975], method="nearest")
