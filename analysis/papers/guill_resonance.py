"""Where over ε₁ and ε₂ the lake locks into a cycle of a whole generation (Guill et al., §IV)."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from analysis.papers.frame import Check, Part
from analysis.papers.guill_lake import fry_biomass, lake_map, state_of
from evosim.model.year_map import orbit
from evosim.results import style

_STEPS = 20  # of each share, from 0 to 1
_DELTAS = (2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40)
_YEARS = 2000
_START = state_of([0.05, 0.05, 0.1, 0.5, 2.5], 4.0)
FIXED, UNLOCKED = "fixed point", "other motion"
_COLOURS = {
    "period 3": style.ORANGE,
    "period 4": style.SKY,
    "period 5": style.PURPLE,
    UNLOCKED: "#BBBBBB",
    FIXED: style.PALE,
}


def motion(delta: float, early: float, late: float) -> str:
    fry = fry_biomass(orbit(lake_map(delta, early, late), _START, _YEARS)[-120:])
    if np.ptp(fry) < 0.01 * fry.max():
        return FIXED
    for period in range(2, 6):
        if np.abs(fry[period:] - fry[:-period]).max() < 1e-3 * np.ptp(fry):
            return UNLOCKED if period == 2 else f"period {period}"
    return UNLOCKED


def first_lock(early: float, late: float) -> tuple[str, int | None]:
    """The cycle that the lake first locks into as δ rises, and that δ; or else what it does."""
    met = set()
    for delta in _DELTAS:
        if (found := motion(delta, early, late)) not in (FIXED, UNLOCKED):
            return found, delta
        met.add(found)
    return UNLOCKED if UNLOCKED in met else FIXED, None


def resonance() -> Part:
    cells = {
        (i / _STEPS, j / _STEPS): first_lock(i / _STEPS, j / _STEPS)
        for i in range(_STEPS + 1)
        for j in range(_STEPS + 1 - i)
    }
    four = [shares for shares, (found, _) in cells.items() if found == "period 4"]
    checks = [
        Check(
            f"largest ε₂ with period 4, at ε₁ = {early:g}",
            limit,
            max((late for other, late in four if other == early), default=None),
            1.01 / _STEPS,
            "the paper's is rough, and the grid is 0.05",
        )
        for early, limit in ((0.0, 0.4), (0.1, 0.35))
    ]
    checks.append(Check("cycle at ε₁ = 0.9, ε₂ = 0", "period 3", cells[0.9, 0.0][0]))
    return Part(_draw(cells), checks)


@style.styled
def _draw(cells: dict[tuple[float, float], tuple[str, int | None]]) -> Figure:
    figure = style.new_figure("Guill et al.: where the cycle locks, for δ up to 40", 5.4, 5.6)
    axes, side = figure.subplots(), 1 / _STEPS
    for (early, late), (found, delta) in cells.items():
        corner = (early - side / 2, late - side / 2)
        axes.add_patch(Rectangle(corner, side, side, facecolor=_COLOURS[found], edgecolor="white"))
        if delta:
            axes.text(early, late, str(delta), ha="center", va="center", fontsize=6.5)
    limits = (-side / 2, 1 + side / 2)
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set(xlabel="ε₁, the share that returns at 3", ylabel="ε₂, the share that returns at 5")
    entries = [(Patch(facecolor=colour), name) for name, colour in _COLOURS.items()]
    style.legend(axes, entries, title="Numbers: the least δ tried that locks", loc="upper right")
    return figure
