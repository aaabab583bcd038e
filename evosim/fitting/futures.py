"""The future of each of many draws of a stock, by the cohorts engine."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evosim.engines.base import SIMULATED, History
from evosim.engines.cohorts.state import (
    CohortModel,
    CohortState,
    cohort_model,
    empty_rows,
    empty_state,
)
from evosim.engines.cohorts.years import simulate
from evosim.engines.streams import StreamKey, noise_of
from evosim.errors import InputError
from evosim.jit import on_demand
from evosim.jit.loops import copy
from evosim.model.model import make_model, refuse_year
from evosim.model.rates import MATURITY, MOST_EGGS, C, Rates, refuse_failed_rate
from evosim.sampling.environment import FORECAST, ON_SURVIVAL, OUTCOME
from evosim.scenario import Scenario


class Futures(NamedTuple):
    """By [draw, year from 1], in fish."""

    returns: np.ndarray
    catch: np.ndarray

    @property
    def spawners(self) -> np.ndarray:
        return np.asarray(self.returns - self.catch)


class _Stocks(NamedTuple):
    """By draw: what it puts in the place of the scenario's own."""

    c: np.ndarray
    capacity: np.ndarray
    maturity: np.ndarray  # [draw, age class]
    parameters: np.ndarray  # the nursery's
    memory: np.ndarray
    founders: np.ndarray  # [draw, type, k]


def draw_luck(draws: pd.DataFrame, years: int, stride: int, rng: np.random.Generator) -> np.ndarray:
    """[draw, year, :]: residuals that go on from the last, with alpha's walk; and standard normal
    errors of the fishery. Every rule is given the same."""
    luck = rng.standard_normal((len(draws), years + 1, 4))
    residual, walk = draws["residual"].to_numpy(), 0.0
    sigma, rho, trend = (draws[name].to_numpy() for name in ("sigma", "autocorrelation", "trend"))
    for year in range(stride, years + 1, stride):
        residual = rho * residual + sigma * luck[:, year, ON_SURVIVAL]
        walk = walk + trend * luck[:, year, 0]
        luck[:, year, ON_SURVIVAL] = residual + walk
    luck[:, :, 0] = 0.0
    return luck


def futures(
    scenario: Scenario, draws: pd.DataFrame, fish_per_unit: float, luck: np.ndarray
) -> Futures:
    """`scenario` is a fitted one, with any fishery, and `draws` a `state_table`."""
    model, noise = make_model(scenario), noise_of(scenario)
    b, shares = (draws.filter(regex=name).to_numpy() for name in (r"^b\d?$", "^share_"))
    c, recruits = np.exp(draws["alpha"].to_numpy()), draws.filter(regex="^recruits_").to_numpy()
    not_yet_due = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    stocks = _Stocks(
        c=c,
        capacity=c * fish_per_unit / b[:, 0],
        maturity=np.divide(shares, not_yet_due, out=np.ones_like(shares), where=not_yet_due > 0),
        parameters=np.column_stack([np.full(len(b), b.shape[1] - 1), b[:, 1:] / b[:, :1]])[
            :, : len(model.rates.parameters)
        ],
        memory=b[:, :1] * draws.filter(regex="^spawners_").to_numpy(),
        founders=np.rint(np.minimum(fish_per_unit * recruits[:, np.newaxis, ::-1], MOST_EGGS)),
    )
    scaled = luck.copy()
    scaled[:, :, [FORECAST, OUTCOME]] *= noise.forecast_error, noise.outcome_error
    state, rows = empty_state(model, 1), empty_rows(model, 1, History._fields)
    found = Futures(*np.empty((2, len(draws), scenario.years)))
    work, arrays = (
        (cohort_model(model), state, rows),
        _Stocks(*map(np.ascontiguousarray, stocks)),
    )
    if (year := _simulate(work, arrays, scaled[..., np.newaxis], scenario.seed or 0, found)) >= 0:
        refuse_failed_rate(scenario, state.seen)
        refuse_year(scenario, year, rows.returns[year].sum(), rows.eggs[year, 0], [])
        raise InputError(
            "in some draws the stock grows past 10¹⁵ fish: the data hardly show that crowding "
            "limits it."
        )
    return found


@on_demand
def _simulate(
    work: tuple[CohortModel, CohortState, History],
    stocks: _Stocks,
    luck: np.ndarray,
    seed: int,
    out: Futures,
) -> int:
    """Returns the year in which a draw failed, or −1."""
    m, state, rows = work
    r = m.rates
    for draw in range(len(luck)):
        for row in range(len(r.table)):
            r.table[row, 0, 0, C] = stocks.c[draw]
            for k in range(len(m.ages)):
                r.table[row, 0, m.ages[k], MATURITY] = stocks.maturity[draw, k]
        copy(stocks.parameters[draw], r.parameters)
        shared = r.table, r.code, r.formulas, r.evaluator, r.survival, r.mutation, r.harvest
        rates = Rates(*shared, r.nursery, r.parameters, stocks.capacity[draw], r.luck_on_survival)
        start = stocks.founders[draw], m.founder_sizes, stocks.memory[draw]
        model = CohortModel(
            rates, m.first_class, m.ages, m.releases, *start, m.has_viability, m.extras
        )
        key, years = StreamKey(seed, 0, draw), (0, luck.shape[1] - 1)
        ending, year = simulate(model, state, 1, luck[draw], rows, key, years)
        if ending != SIMULATED:
            return year
        copy(rows.returns[1:, 0, 0], out.returns[draw])
        copy(rows.catch[1:, 0, 0], out.catch[draw])
    return -1
