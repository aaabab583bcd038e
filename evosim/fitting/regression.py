"""Least squares for ln(R/S) = alpha − Σ b[k] · (the spawners of k years before) + noise.

Ricker's model has b[0] alone. Larkin's adds the three years before.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from evosim.brood_tables.broods import DELAYS, Stock
from evosim.errors import InputError

MODELS = {"ricker": 0, "larkin": DELAYS}  # the delays of each
_TAILS = np.array([0.025, 0.975])
_MOST_AUTOCORRELATION = 0.99


@dataclass(frozen=True)
class Regression:
    years: np.ndarray
    design: np.ndarray  # [brood, coefficient]: 1, and minus the spawners at each delay
    response: np.ndarray  # ln(R/S)
    coefficients: np.ndarray  # alpha, then each b

    @property
    def n(self) -> int:
        return len(self.years)

    @property
    def alpha(self) -> float:
        return float(self.coefficients[0])

    @property
    def b(self) -> np.ndarray:
        return self.coefficients[1:]

    @property
    def freedom(self) -> int:
        return self.n - len(self.coefficients)

    @property
    def residuals(self) -> np.ndarray:
        return np.asarray(self.response - self.design @ self.coefficients)

    @property
    def sigma(self) -> float:
        """The residual standard error."""
        return math.sqrt(self.residuals @ self.residuals / self.freedom)

    @property
    def neighbours(self) -> np.ndarray:
        """The broods whose next year is fitted too."""
        return np.flatnonzero(np.diff(self.years) == 1)

    @property
    def autocorrelation(self) -> float:
        """Of the residuals one year apart: with no gaps, Σ e(t) e(t + 1) / Σ e(t)². Or NaN."""
        residuals, first = self.residuals, self.neighbours
        if len(first) < 3 or self.sigma < 1e-12:
            return math.nan
        covariance = residuals[first] @ residuals[first + 1] / (len(first) + 1)
        found = covariance / np.mean(residuals**2)
        return float(np.clip(found, -_MOST_AUTOCORRELATION, _MOST_AUTOCORRELATION))

    @property
    def aicc(self) -> float:
        """With sigma counted as a parameter. NaN if there are too few broods, or no noise."""
        n, k = self.n, len(self.coefficients) + 1
        if n <= k + 1 or self.sigma < 1e-12:
            return math.nan
        deviance = n * (math.log(2 * math.pi * np.mean(self.residuals**2)) + 1)
        return deviance + 2 * k * n / (n - k - 1)


def broods_for(stock: Stock, model: str) -> np.ndarray:
    """The usable broods for which the spawners are known at each of the model's delays."""
    return np.asarray(stock.usable & np.isfinite(_design(stock, model)).all(axis=1))


def regress(stock: Stock, model: str, broods: np.ndarray | None = None) -> Regression:
    """Fit the model to some broods, or to all that it can use."""
    assert stock.recruits is not None
    broods = broods_for(stock, model) if broods is None else broods
    design = _design(stock, model)[broods]
    if len(design) < (fewest := design.shape[1] + 2):
        also = f", each with the spawners of the {DELAYS} years before" if MODELS[model] else ""
        raise InputError(
            f"a {model.title()} fit needs at least {fewest} complete broods{also}, and there are "
            f"{len(design)}.{stock.why_left_out()}"
        )
    if np.linalg.matrix_rank(design / _scales(design), rtol=1e-9) < design.shape[1]:
        raise InputError(f"the spawners vary too little for a {model.title()} fit.")
    response = np.log(stock.recruits[broods] / stock.spawners[broods])
    return Regression(stock.years[broods], design, response, _solver(design) @ response)


def compare_models(stock: Stock) -> dict[str, float] | None:
    """Each model's AICc on the broods that both can use, or None if it cannot be had."""
    broods = broods_for(stock, "larkin")
    try:
        scores = {model: regress(stock, model, broods).aicc for model in MODELS}
    except InputError:
        return None
    return None if math.isnan(scores["larkin"]) else {"n": int(broods.sum())} | scores


def _design(stock: Stock, model: str) -> np.ndarray:
    delayed = [-stock.spawners_before(delay) for delay in range(MODELS[model] + 1)]
    return np.column_stack([np.ones(len(stock.years)), *delayed])


def _scales(design: np.ndarray) -> np.ndarray:
    """Of the columns, which must not lie millions of times apart."""
    norms = np.linalg.norm(design, axis=0)
    return np.where(norms > 0, norms, 1.0)


def _solver(design: np.ndarray) -> np.ndarray:
    """The matrix that turns responses into coefficients."""
    scales = _scales(design)
    return np.asarray(np.linalg.pinv(design / scales) / scales[:, np.newaxis])


def coefficient_intervals(fit: Regression) -> np.ndarray:
    """[coefficient, lower and upper]: the usual 95% t intervals."""
    errors = fit.sigma * np.linalg.norm(_solver(fit.design), axis=1)
    return fit.coefficients[:, np.newaxis] + np.outer(errors, special.stdtrit(fit.freedom, _TAILS))


def sigma_interval(fit: Regression) -> np.ndarray:
    return np.asarray(fit.sigma * np.sqrt(fit.freedom / special.chdtri(fit.freedom, _TAILS)))


def autocorrelation_interval(fit: Regression) -> np.ndarray | None:
    """By Fisher's transformation."""
    if math.isnan(fit.autocorrelation) or len(fit.neighbours) <= 3:
        return None
    spread = special.ndtri(_TAILS) / math.sqrt(len(fit.neighbours) - 3)
    return np.asarray(np.tanh(math.atanh(fit.autocorrelation) + spread))


def plausible_fits(
    fit: Regression, draws: int, rng: np.random.Generator, autocorrelation: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """[draw, coefficient] and sigma, from the estimates' multivariate t distribution under AR(1)
    noise."""
    solver, scales = _solver(fit.design), _scales(fit.design)
    scaled = solver * scales[:, np.newaxis]
    correlation = autocorrelation ** abs(np.subtract.outer(fit.years, fit.years))
    root = np.linalg.cholesky(scaled @ correlation @ scaled.T)
    errors = rng.standard_normal((draws, len(scales))) @ root.T / scales
    sigmas = fit.sigma * np.sqrt(fit.freedom / rng.chisquare(fit.freedom, draws))
    return fit.coefficients + sigmas[:, np.newaxis] * errors, sigmas


def without_negative_b(design: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """For each row of coefficients, those that predict most nearly the same with no b below 0."""
    means, scales = design[:, 1:].mean(axis=0), _scales(design)[1:]
    centred = np.linalg.qr((design[:, 1:] - means) / scales, mode="r")  # alpha stays free
    allowed = coefficients.copy()
    for row in np.flatnonzero((coefficients[:, 1:] < 0).any(axis=1)):
        b = coefficients[row, 1:]
        allowed[row, 1:] = optimize.nnls(centred, centred @ (b * scales))[0] / scales
        allowed[row, 0] += means @ (b - allowed[row, 1:])
    return allowed


def constrained(fit: Regression) -> Regression:
    """The least-squares fit among those that a nursery can hold: no egg gains from crowding."""
    return replace(
        fit, coefficients=without_negative_b(fit.design, fit.coefficients[np.newaxis])[0]
    )
