"""The linear theory of Guill et al., eqs. (8)–(13), against numerical eigenvalues."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from analysis.papers import guill_equations as theory
from analysis.papers.frame import Check, Part
from analysis.papers.guill_equations import UNPERTURBED, Slopes
from analysis.papers.guill_lake import eigenvalues
from evosim.results import style

_DELTAS = np.linspace(3, 6, 7)
_FACTORS = np.geomspace(1e-4, 1, 13)


def linear_theory() -> Part:
    slopes, at_4 = [theory.slopes_at(delta) for delta in _DELTAS], theory.slopes_at(4.0)
    numerical = [eigenvalues(*theory.fixed_point(delta)) for delta in _DELTAS]
    checks = [
        Check(
            f"eq. ({number}): distance from the map's eigenvalues",
            0,
            max(map(_distance, map(solve, slopes), numerical)),
            1e-7,
        )
        for number, solve in ((8, theory.by_matrix), (10, theory.by_polynomial))
    ]
    corrected, printed = (_order(_errors(at_4, as_printed)) for as_printed in (False, True))
    checks.append(Check("eq. (11): order of its error", 2, corrected, 0.05, "without its inner 4"))
    checks += [
        Check(f"eq. ({number}): share of right rankings", 1, share, 0.005, "weak couplings")
        for number, share in zip((12, 13), _share_of_right_rankings(), strict=True)
    ]
    upper, lower = theory.thresholds(at_4)
    checks.append(
        Check("eqs. (12), (13) hold at δ = 4", "yes", "yes" if lower < at_4.late < upper else "no")
    )
    note = (
        f"As printed, eq. (11) has an error of order {printed:.2f}, not 2: the inner factor 4 of "
        f"its imaginary part is spurious. At δ = 4, α = {at_4.alpha:.7f}, "
        f"ᾱ = {at_4.alpha_bar:.7f}, β = {at_4.beta:.7f} and β̄ = {at_4.beta_bar:.7f}."
    )
    return Part(_draw(slopes, numerical, at_4), checks, note)


def _distance(found: np.ndarray, targets: np.ndarray) -> float:
    return float(np.abs(theory.nearest(found, targets) - targets).max())


def _errors(k: Slopes, as_printed: bool) -> list[float]:
    """Of eq. (11), as all that it takes to be small shrinks by each of `_FACTORS`."""
    shrunk = [
        k._replace(alpha=1 + f * (k.alpha - 1), alpha_bar=f * k.alpha_bar, late=f * k.late)
        for f in _FACTORS
    ]
    return [
        _distance(theory.by_matrix(each), theory.to_first_order(each, as_printed=as_printed))
        for each in shrunk
    ]


def _order(errors: list[float]) -> float:
    return float(np.polyfit(np.log(_FACTORS[:7]), np.log(errors[:7]), 1)[0])


def _share_of_right_rankings(samples: int = 2000) -> list[float]:
    rng, right = np.random.default_rng(1), []
    for _ in range(samples):
        alpha_bar, early, late = 1e-4 * rng.random(3)
        k = Slopes(1.0, alpha_bar, -2.0, rng.uniform(0.1, 0.9), early, late)
        upper, lower = theory.thresholds(k)
        right.append(np.equal(theory.ranking(k), (early + late < upper, early + late > lower)))
    return list(np.mean(right, axis=0))


@style.styled
def _draw(slopes: list[Slopes], numerical: list[np.ndarray], at_4: Slopes) -> Figure:
    figure = style.new_figure("Guill et al., eqs. (8)–(13): the linear theory", height=6.2)
    panels = figure.subplot_mosaic("ab;cd")
    _draw_eigenvalues(panels["a"], slopes, numerical)
    _draw_moduli(panels["b"], slopes, numerical)
    _draw_errors(panels["c"], at_4)
    _draw_rankings(panels["d"], at_4)
    return figure


def _draw_eigenvalues(axes: Axes, slopes: list[Slopes], numerical: list[np.ndarray]) -> None:
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    axes.plot(circle.real, circle.imag, color=style.GREY, linewidth=0.6)
    roots, exact = np.ravel([theory.by_polynomial(k) for k in slopes]), np.ravel(numerical)
    axes.plot(roots.real, roots.imag, "o", mfc="none", mew=0.6, ms=6, label="eq. (10)")
    axes.plot(exact.real, exact.imag, ".", color=style.INK, markersize=3, label="the map")
    axes.set_title("(a) Eigenvalues, from δ = 3 to 6")
    axes.set(xlabel="Real part", ylabel="Imaginary part", aspect="equal")
    axes.legend(loc=(0.3, 0.2))


def _draw_moduli(axes: Axes, slopes: list[Slopes], numerical: list[np.ndarray]) -> None:
    exact = np.abs([theory.nearest(mu, UNPERTURBED) for mu in numerical])
    approximate = np.abs([theory.to_first_order(k) for k in slopes])
    for i, name, colour in ((2, "Neimark–Sacker", style.BLUE), (1, "flip", style.VERMILION)):
        axes.plot(_DELTAS, exact[:, i], color=colour, label=f"{name}: the map")
        axes.plot(_DELTAS, approximate[:, i], "--", color=colour, label=f"{name}: eq. (11)")
    axes.axhline(1, color=style.GREY, linewidth=0.6)
    axes.set_title("(b) The eigenvalues that cross")
    axes.set(xlabel="δ", ylabel="Modulus")
    axes.legend()


def _draw_errors(axes: Axes, k: Slopes) -> None:
    for name, as_printed in (("corrected", False), ("as printed", True)):
        errors = _errors(k, as_printed)
        axes.loglog(_FACTORS, errors, "o-", ms=3, label=f"{name}: order {_order(errors):.2f}")
    axes.set_title("(c) The error of eq. (11)")
    axes.set(xlabel="α − 1, ᾱ and ε₂, relative to those at δ = 4", ylabel="Largest error")
    axes.legend()


def _draw_rankings(axes: Axes, k: Slopes) -> None:
    couplings, lates = np.linspace(1e-3, 0.2, 150), np.linspace(1e-3, 0.15, 150)
    row = [k._replace(alpha=1.0, alpha_bar=coupling / -k.beta) for coupling in couplings]
    ranks = np.array([[theory.ranking(each._replace(late=late)) for each in row] for late in lates])
    regions = np.select([~ranks[..., 0], ranks[..., 1]], [2, 1], 0)
    shades = ListedColormap([style.ORANGE, style.SKY, style.PURPLE])
    axes.pcolormesh(couplings, lates, regions, cmap=shades, alpha=0.5, vmin=0, vmax=2)
    upper, lower = np.transpose([theory.thresholds(each) for each in row])
    axes.plot(couplings, upper, "--", color=style.INK, label="eq. (12)")
    axes.plot(couplings, lower, "-", color=style.INK, label="eq. (13)")
    axes.text(0.005, 0.145, "fold before\nflip", va="top")
    axes.text(0.14, 0.065, "Neimark–Sacker,\nthen flip", ha="center")
    axes.text(0.197, 0.005, "flip first", ha="right")
    axes.set_title("(d) The order of the moduli, at α = 1")
    axes.set(xlabel="−β ᾱ", ylabel="ε₁ + ε₂", xlim=(0, 0.2), ylim=(0, 0.15))
    axes.legend(loc="upper right")
