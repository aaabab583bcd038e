"""Whether the fitted map cycles, and how sure that is.

At the equilibrium, alpha = Σ b[k] · S. Let g[k] = b[k] · S be the part of it at each delay, and
p[a] the age shares. A small disturbance grows as λ^t, where

    1 = (Σ p[a] · λ^−a) · (1 − Σ g[k] · λ^−k).

For Ricker's model and one age, that is λ^age = 1 − alpha: the equilibrium is lost at c = e².
"""

import math
from typing import cast

import numpy as np

from evosim.brood_tables.ages import Ages, plausible_shares
from evosim.fitting.draws import DRAWS
from evosim.fitting.regression import Regression, plausible_fits, without_negative_b
from evosim.fitting.scenarios import TYPE, Estimates
from evosim.fitting.summary import Cycling
from evosim.model.resident import find_resident
from evosim.scenario import Scenario, load

_ALPHAS = np.arange(1, 60_001) / 10_000  # searched for the threshold, so c up to 403
_SLOW_FADING = 0.97  # a year
_LEAST_SWING = 0.01  # less than this is a slow approach to the equilibrium
_NO_CYCLE: Cycling = {"cycles": False, "period": None, "swing_period": None}


def characteristic(coefficients: np.ndarray, shares: np.ndarray, ages: list[int]) -> np.ndarray:
    """[row, power]: the polynomial in λ, highest power first, for rows of alpha and b."""
    alpha, b = coefficients[:, :1], coefficients[:, 1:]
    response = -alpha * b / b.sum(axis=1, keepdims=True)
    response[:, 0] += 1
    polynomial = np.zeros((len(coefficients), max(ages) + b.shape[1]))
    polynomial[:, 0] = 1
    for i, age in enumerate(ages):
        polynomial[:, age : age + b.shape[1]] -= shares[:, i : i + 1] * response
    return polynomial


def has_growing_root(polynomials: np.ndarray) -> np.ndarray:
    """Whether each row has a root on or outside the unit circle, by the Schur–Cohn test."""
    growing = np.zeros(len(polynomials), bool)
    while polynomials.shape[1] > 1:
        ratio = polynomials[:, -1] / polynomials[:, 0]
        growing |= abs(ratio) >= 1
        ratio[growing] = 0
        polynomials = (polynomials - ratio[:, np.newaxis] * polynomials[:, ::-1])[:, :-1]
    return growing


def is_unstable(coefficients: np.ndarray, shares: np.ndarray, ages: list[int]) -> np.ndarray:
    """Whether each row has an equilibrium that small disturbances grow away from."""
    exists = (coefficients[:, 0] > 0) & (coefficients[:, 1:].sum(axis=1) > 0)
    stand_ins = np.where(exists[:, np.newaxis], coefficients, 1.0)
    return exists & has_growing_root(characteristic(stand_ins, shares, ages))


def judge_cycling(
    scenario: Scenario,
    plain: Regression,
    held: Estimates,
    ages: Ages,
    cases: dict[str, float],
    draws: np.ndarray | None,
) -> Cycling:
    """The verdict with no fishing, and on each case in which another share of recruits spawn.

    `held` is the fit that the scenario holds, and `plain` least squares without constraints.
    `draws` of alpha and b are a posterior's, or None for those of `plain`.
    """
    rng, listed = np.random.default_rng(1), list(ages.shares)
    if draws is None:
        persistence = max(0.0, np.nan_to_num(plain.autocorrelation))
        draws = without_negative_b(plain.design, plausible_fits(plain, DRAWS, rng, persistence)[0])
    drawn_shares, coefficients = (
        plausible_shares(ages, len(draws), rng),
        np.append(held.alpha, held.b),
    )
    shares, only_alpha = np.array([list(ages.shares.values())]), np.eye(1, draws.shape[1])

    def verdict(spawning: float) -> Cycling:
        shift = math.log(spawning) * only_alpha
        return {
            "share": spawning,
            "c": scenario.starting_c * spawning,
            **_attractor(scenario, spawning),
            "echoes": _echoes(coefficients + shift, shares, listed),
            "chance": is_unstable(draws + shift, drawn_shares, listed).mean(),
        }

    line = np.column_stack([_ALPHAS, np.tile(held.b, (len(_ALPHAS), 1))])
    unstable = is_unstable(line, shares, listed)
    threshold = math.exp(_ALPHAS[unstable.argmax()]) if unstable.any() else None
    others = {name: verdict(spawning) for name, spawning in cases.items()}
    return verdict(scenario.types[TYPE].s) | {"threshold_c": threshold} | cast(Cycling, others)


def _attractor(scenario: Scenario, spawning: float) -> Cycling:
    """Where the map leads from the last observed broods."""
    if scenario.starting_c * spawning <= 1:
        return _NO_CYCLE
    start = np.array(scenario.types[TYPE].start_counts)
    start[start == 0] = start.mean()  # a line that is merely absent makes no cycle
    changes = {f"types.{TYPE}.s": spawning, f"types.{TYPE}.start_counts": start, "harvest": None}
    attractor = find_resident(load(scenario, changes)).attractor
    densities = attractor.densities
    if np.ptp(densities) <= _LEAST_SWING * densities.mean():
        return _NO_CYCLE
    strongest = 1 + abs(np.fft.rfft(np.sqrt(densities)))[1:].argmax()
    return {
        "cycles": True,
        "period": attractor.period or None,
        "swing_period": len(densities) / strongest,
    }


def _echoes(
    coefficients: np.ndarray, shares: np.ndarray, ages: list[int]
) -> list[dict[str, float]]:
    """The swings about the equilibrium that grow, or fade slowly: period and yearly growth."""
    if coefficients[0, 0] <= 0:
        return []
    roots = np.roots(characteristic(coefficients, shares, ages)[0]).astype(complex)
    return [
        {"period": 2 * math.pi / abs(np.angle(root)), "growth": abs(root)}
        for root in sorted(roots, key=abs, reverse=True)
        if abs(root) >= _SLOW_FADING and root.imag >= 0 and np.angle(root) != 0
    ]
