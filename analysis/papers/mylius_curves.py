"""Figs. 1, 2 and 5: bifurcations found by evosim, on the curves of the paper's appendices."""

import math
from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import evosim
from analysis.papers.frame import Check, Part
from evosim.bifurcations.figure import KIND_MARKERS
from evosim.region_maps.figure import draw_outcomes
from evosim.results import style

S = "types.biennial.s"
C_RANGE, S_RANGE = (7.0, 15.0), (0.05, 0.99)
C_A, C_B = math.e**2, 12.509
FIG_6 = (0.28, 0.30, 0.32, 0.34, 0.35, 0.38)  # s, at c = 13.5
_TRIED_C = (7.5, 7.7, 8, 8.5, 9, 9.5, 10, 11, 12, 13, 13.5, 14)
_SHORT = {"transcritical": "TC", "neimark-sacker": "NS", "flip": "PD"}


def closed_form(kind: str, s: np.ndarray, root: int = 1) -> np.ndarray:
    """c on a curve: eqs. E.13, E.11 and E.15. The last has two roots."""
    log_s = np.log(s)
    if kind == "transcritical":
        return np.exp(-log_s * (1 + s) / (1 - s))
    if kind == "neimark-sacker":
        return np.exp(1 + np.sqrt(1 + log_s**2))
    with np.errstate(invalid="ignore"):
        spread = np.sqrt(log_s**2 - 4 * s * (1 - log_s))
    return np.exp((2 + s * log_s + root * spread) / (1 + s))


@cache
def found_borders() -> pd.DataFrame:
    """Where, along s, the two-cycle of coexistence bifurcates, and the tangency: kind, c and s."""
    rows = []
    for c in _TRIED_C:
        scenario = evosim.load("strikes_back", {"c": c})
        found = evosim.bifurcate(scenario, (S, *S_RANGE, 50), longest_period=2)
        rows += [(p.kind, c, p.value) for p in found.points.itertuples() if p.period == 2]
        rows += [("tangency", c, each["value"]) for each in found.summary["tangencies"]]
    return pd.DataFrame(rows, columns=["kind", "c", "s"])


def resident_alone() -> Part:
    title = "Mylius & Diekmann, Fig. 1: the resident alone"
    changes = {"types.biennial": None, "introductions": None, "title": title}
    found = evosim.bifurcate(evosim.load("strikes_back", changes), ("c", 2, 18), longest_period=4)
    flips = found.points[found.points["kind"] == "flip"].groupby("period")["value"].min()
    xi = math.log(3)  # any value gives a two-cycle, by eqs. A.2 to A.4
    c, high = math.exp(xi * (1 + 1 / 3) / (1 - 1 / 3)), 2 * xi / (1 - 1 / 3)
    cycle = evosim.predict(evosim.load("strikes_back", {"c": c})).summary["resident"]["cycle"]
    checks = [
        Check("first flip, e^2", C_A, flips.get(1), 1e-7),
        Check("second flip", C_B, flips.get(2), 5e-4),
        Check("good year at c = 9, eq. A.3", high, cycle[0], 1e-9),
        Check("bad year at c = 9, eq. A.4", high / 3, cycle[1], 1e-9),
    ]
    return Part(found.plot(), checks)


def stability_borders() -> Part:
    checks = []
    for kind, rows in found_borders().groupby("kind"):
        if kind in _SHORT:
            on_curve = np.array([closed_form(kind, rows["s"], root) for root in (1, -1)])
            error = np.nanmin(np.abs(on_curve - rows["c"].to_numpy()), axis=0).max()
            what = f"{_SHORT[kind]}: largest error in c of {len(rows)} points"
            checks.append(Check(what, 0.0, error, 1e-7, "against appendix E"))
    checks.append(Check("curves found", len(_SHORT), len(checks)))
    return Part(_draw_stability(), checks)


def all_borders() -> Part:
    scenario = evosim.load("strikes_back")
    cells = evosim.regions(scenario, ("c", *C_RANGE), (S, *S_RANGE), refine=0).cells
    column = cells[cells[S] == cells[S][(cells[S] - 0.5).abs().idxmin()]]["outcome"]
    met = ", ".join(name.split()[0] for name in column.unique() if name != "unclear")
    curves = found_borders().pivot_table("s", "c", "kind")
    checks = [
        Check("outcomes as c rises", "no, steady, fluctuating, struck", met),
        Check(
            "values of c with TC < NS < HCT",
            len(_TRIED_C),
            int(
                curves[["transcritical", "neimark-sacker", "tangency"]]
                .diff(axis=1)
                .gt(0)
                .sum(axis=1)
                .eq(2)
                .sum()
            ),
        ),
    ]
    return Part(_draw_regions(cells), checks)


@style.styled
def _draw_stability() -> Figure:
    figure = style.new_figure("Mylius & Diekmann, Fig. 2: where coexistence is steady", 4.8)
    axes = figure.subplots()
    entries = _draw_curves(axes)
    _label(axes, zip("abc", (9.0, 9.5, 10.5), [0.5] * 3, strict=True), (-7, -5))
    style.legend(figure, entries, loc="outside lower center", ncols=4)
    return figure


@style.styled
def _draw_regions(cells: pd.DataFrame) -> Figure:
    figure = style.new_figure("Mylius & Diekmann, Fig. 5: the end of an invasion", 5.2)
    axes = figure.subplots()
    entries = draw_outcomes(axes, cells, ["c", S]) + _draw_curves(axes)
    tangency = found_borders().query("kind == 'tangency'")
    (dots,) = axes.plot(tangency["c"], tangency["s"], "*", color="white", mec=style.INK, ms=8)
    _label(axes, zip("abcdef", [13.5] * 6, FIG_6, strict=True), (9, -3))
    style.legend(figure, [*entries, (dots, "HCT, by evosim")], loc="outside lower center", ncols=4)
    return figure


def _draw_curves(axes: Axes) -> list[tuple[object, str]]:
    s, entries = np.linspace(*S_RANGE, 20_000), []
    for kind, short in _SHORT.items():
        for root in (1, -1) if kind == "flip" else (1,):
            c = closed_form(kind, s, root)
            # Below the transcritical curve there is no coexistence to bifurcate.
            exists = c >= closed_form("transcritical", s)
            axes.plot(np.where(exists, c, np.nan), s, color=style.INK, linewidth=0.9)
        rows = found_borders().query("kind == @kind")
        look = {"color": "white", "markeredgecolor": style.INK, "markersize": 4.5}
        (dots,) = axes.plot(rows["c"], rows["s"], KIND_MARKERS[kind], **look)
        entries.append((dots, f"{short}, by evosim"))
    for c in (C_A, C_B):
        axes.axvline(c, color=style.GREY, linewidth=0.7, linestyle=":")
    axes.set(xlim=C_RANGE, ylim=S_RANGE, xlabel="c", ylabel="s of the biennial")
    return [(Line2D([], [], color=style.INK, linewidth=0.9), "the paper's formulas"), *entries]


def _label(axes: Axes, places: zip, offset: tuple[int, int]) -> None:
    """The parameters of another figure's panels."""
    for k, (letter, c, s) in enumerate(places):
        axes.plot(c, s, ".", color=style.VERMILION, markersize=4)
        side = (offset[0] * (-1) ** k, offset[1])
        look = {"textcoords": "offset points", "ha": "center"}
        if offset[0]:  # the points are closer than letters can be
            side = (22, 14 * k - 42)
            look |= {"arrowprops": {"arrowstyle": "-", "lw": 0.4, "shrinkA": 0}}
            look |= {"bbox": {"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0}}
        axes.annotate(letter, (c, s), side, **look)
