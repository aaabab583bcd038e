"""Eqs. (8)–(13) of Guill et al.: the eigenvalues of the lake's fixed point."""

from typing import NamedTuple

import numpy as np

from analysis.papers.guill_lake import TROUT, cycle_near, fry_biomass, lake_map, state_of
from evosim.model.year_map import YearMap, orbit

# The eigenvalues of four brood lines that are independent, at α = 1.
UNPERTURBED = np.array([1, -1, 1j, -1j])


class Slopes(NamedTuple):
    """Eq. (9), and the shares that return early and late."""

    alpha: float
    alpha_bar: float
    beta: float
    beta_bar: float
    early: float = 0.0
    late: float = 0.1


def fixed_point(delta: float) -> tuple[YearMap, np.ndarray]:
    rule = lake_map(delta)
    return rule, cycle_near(rule, state_of([0.75] * 5, 4.0), 1)


def slopes_at(delta: float) -> Slopes:
    """By central differences of one year, with all the returning cohorts changed together."""
    rule, (state,) = fixed_point(delta)

    def next_year(fry: float, trout: float) -> np.ndarray:
        after = orbit(rule, state_of([fry] * 5, trout), 2)[1]
        return np.array([fry_biomass(after), after[TROUT]])

    s, p, h = float(fry_biomass(state)), state[TROUT], 1e-5
    alpha, alpha_bar = (next_year(s + h, p) - next_year(s - h, p)) / (2 * h)
    beta, beta_bar = (next_year(s, p + h) - next_year(s, p - h)) / (2 * h)
    return Slopes(alpha, alpha_bar, beta, beta_bar)


def by_matrix(k: Slopes) -> np.ndarray:
    """The eigenvalues of eq. (8)."""
    shares = np.array([0, 0, k.early, 1 - k.early - k.late, k.late])
    matrix = np.eye(6, k=-1)
    matrix[0], matrix[5] = [*k.alpha * shares, k.beta], [*k.alpha_bar * shares, k.beta_bar]
    return np.linalg.eigvals(matrix)


def by_polynomial(k: Slopes) -> np.ndarray:
    """The roots of eq. (10)."""
    mu = np.polynomial.Polynomial([0, 1])
    ages = k.early * mu**2 + (1 - k.early - k.late) * mu + k.late
    coupling = k.beta * k.alpha_bar - k.alpha * (k.beta_bar - mu)
    return (mu**5 * (k.beta_bar - mu) + ages * coupling).roots()


def to_first_order(k: Slopes, *, as_printed: bool = False) -> np.ndarray:
    """Eq. (11), in the order of `UNPERTURBED`. As printed, its last term has a 4 too many."""
    trout, strays = -k.beta * k.alpha_bar, k.early + k.late
    turn = (k.early - k.late + trout / (1 + k.beta_bar**2) / (4 if as_printed else 1)) / 4
    damping = strays / 4 - trout * k.beta_bar / (4 * (1 + k.beta_bar**2))
    losses = [
        trout / (4 * (1 - k.beta_bar)),
        strays / 2 - trout / (4 * (1 + k.beta_bar)),
        damping - 1j * turn,
        damping + 1j * turn,
    ]
    return np.asarray(UNPERTURBED * (1 + (k.alpha - 1) / 4 - np.array(losses)))


def thresholds(k: Slopes) -> tuple[float, float]:
    """Of ε₁ + ε₂. Below eq. (12) a flip precedes a fold; above (13), Neimark–Sacker a flip."""
    trout, b = -k.beta * k.alpha_bar, k.beta_bar
    return trout / (1 - b**2), trout * (1 - b) / ((1 + b) * (1 + b**2))


def ranking(k: Slopes) -> tuple[bool, bool]:
    """What eqs. (12) and (13) predict, from the eigenvalues of (8) themselves."""
    fold, flip, torus, _ = np.abs(nearest(by_matrix(k), UNPERTURBED))
    return flip > fold, torus > flip


def nearest(eigenvalues: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return np.asarray(eigenvalues[np.abs(eigenvalues - targets[:, np.newaxis]).argmin(axis=1)])
