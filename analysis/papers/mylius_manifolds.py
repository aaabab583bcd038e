"""Figs. 3, 4 and 6: invasions in the plane of the annual and one brood line of the biennial."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.optimize import brentq

import evosim
from analysis.papers.frame import Check, Part
from analysis.papers.mylius_curves import FIG_6, S
from evosim.model.year_map import make_year_map, orbit
from evosim.results import style
from evosim.theory.cycles import find_cycle
from evosim.theory.tangency import tangency

_RARE = 1e-11
_WINDOW = 5e-7  # the height of Fig. 4


class Plane:
    """The map seen in even years only, as (x, y): the paper's eq. 7."""

    def __init__(self, c: float, s: float) -> None:
        self.scenario = evosim.load("strikes_back", {"c": c, S: s})
        self.rule, self.prediction = (
            make_year_map(self.scenario),
            evosim.predict(self.scenario).summary,
        )
        self.cycle = self.prediction["resident"]["cycle"]
        self.invader = self.prediction["invaders"]["biennial"]
        self.saddle = math.exp(find_cycle(self.rule, self._states(2.0, 0.0, 1))[0, 0])

    def orbit(self, x: float, y: float, years: int, every: int = 2) -> np.ndarray:
        return np.exp(self._states(x, y, years + 1)[::every, [0, 2]])

    def equilibrium(self) -> np.ndarray:
        return np.exp(find_cycle(self.rule, self._states(3.0, 0.1, 2))[0, [0, 2]])

    def unstable_manifold(self, years: int, orbits: int, point: int = 0) -> np.ndarray:
        """[round of the cycle, orbit, x or y]. Read in that order, it is one unbroken curve."""
        period = len(self.cycle)
        starts = _RARE * np.exp(self.invader["exponents"][0] * period * np.arange(orbits) / orbits)
        return np.stack([self.orbit(self.cycle[point], y, years, period) for y in starts], axis=1)

    def stable_manifold(self, y: float) -> float:
        """The x at this y from which orbits end on the saddle, and in neither phase."""
        return brentq(
            lambda x: self.orbit(x, y, 30)[-1, 0] - self.saddle,
            self.saddle - 1e-3,
            self.saddle + 1e-3,
            xtol=1e-15,
        )

    def fish(self, years: int, every: int) -> np.ndarray:
        scenario = evosim.load(self.scenario, {"years": years, "nursery.capacity": 10**5})
        densities = evosim.run(scenario).trajectory.pivot(
            index="year", columns="type", values="density"
        )
        return densities[["annual", "biennial"]].to_numpy()[::every]

    def _states(self, x: float, y: float, years: int) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return orbit(self.rule, np.log([x, 0.0, y]), years)


def three_invasions() -> Part:
    planes = {c: Plane(c, 0.5) for c in (9.0, 9.5, 10.5)}
    ends = ("steady coexistence", "fluctuating coexistence", "struck back")
    checks = [
        Check(f"c = {c}", end, plane.invader["long_run"])
        for (c, plane), end in zip(planes.items(), ends, strict=True)
    ]
    (x, y), (high, low) = planes[9.0].equilibrium(), planes[9.0].cycle
    checks += [
        Check("x of coexistence at c = 9, eq. C.3", math.log(18), x, 1e-9),
        Check("y of coexistence at c = 9, eq. C.3", math.log(4.5) - math.log(18) / 2, y, 1e-9),
        Check(
            "exponent in good years, from eq. 6",
            math.log(0.5 / math.sqrt(math.exp(low - high))) / 2,
            planes[9.0].invader["exponents"][0],
            1e-9,
        ),
    ]
    title = "Mylius & Diekmann, Fig. 3: three invasions at s = 0.5"
    return Part(_draw_planes(title, {f"c = {c}": p for c, p in planes.items()}, (0,)), checks)


def four_cycle() -> Part:
    planes = {f"s = {s}": Plane(13.5, s) for s in FIG_6}
    ends = ["steady coexistence", *["fluctuating coexistence"] * 3, *["struck back"] * 2]
    checks = [Check("the resident's period", 4, len(planes["s = 0.28"].cycle))]
    remarks = {"s = 0.35": "the paper's panel of the tangle, where coexistence has ended"}
    checks += [
        Check(name, end, plane.invader["long_run"], remark=remarks.get(name, ""))
        for (name, plane), end in zip(planes.items(), ends, strict=True)
    ]
    motions = []
    for s in (0.32, 0.34):
        found = evosim.bifurcate(planes[f"s = {s}"].scenario, (S, s, 0.35, 2), longest_period=1)
        row = found.attractors.dropna(subset="released").iloc[0]
        motions.append(f"{row['motion']} at s = {s} (Lyapunov exponent {row['lyapunov']:+.4f})")
    note = f"The paper calls (c) and (d) strange attractors. evosim finds: {'; '.join(motions)}."
    title = "Mylius & Diekmann, Fig. 6: a resident with a four-year cycle, c = 13.5"
    return Part(_draw_planes(title, planes, (0, 2)), checks, note)


def tangle() -> Part:
    first = tangency(evosim.load("strikes_back"), "c", 9.0, 10.0)
    last = _first_where(lambda c: _share_struck(Plane(c, 0.5)) == 1, first, first + 1e-8)
    # The paper's first panel is at 9.7220740807, which we find just inside the tangle.
    planes = [Plane(c, 0.5) for c in (9.7220740806, 9.7220740809, 9.7220740811)]
    shares = [_share_struck(plane) for plane in planes]
    sides = ["none" if share == 0 else "all" if share == 1 else "some" for share in shares]
    remark = "the paper gives a value beside it, in steps of 2e-10"
    checks = [
        Check("first tangency, c", 9.7220740807, first, 2e-10, remark),
        Check("last tangency, c", 9.7220740811, last, 2e-10, remark),
        Check("orbits struck back in the panels", "none, some, all", ", ".join(sides)),
    ]
    return Part(_draw_tangle(planes), checks)


def _first_where(holds: Callable[[float], bool], low: float, high: float) -> float:
    while high - low > 1e-13:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _first_pass(plane: Plane, orbits: int) -> np.ndarray:
    """The unstable manifold from the biennial's peak until it has left the saddle."""
    manifold = plane.unstable_manifold(400, orbits)
    peak = np.argmax(np.diff(manifold[:, 0, 1]) < 0)
    has_left = (np.abs(manifold[peak:, :, 0] - plane.saddle) > 1e-3) & (
        manifold[peak:, :, 1] < 1e-7
    )
    return manifold[peak : peak + np.argmax(has_left.any(axis=1)) + 1]


def _share_struck(plane: Plane) -> float:
    return float(np.mean(_first_pass(plane, 64)[-1, :, 0] < plane.saddle))


@style.styled
def _draw_tangle(planes: list[Plane]) -> Figure:
    figure = style.new_figure("Mylius & Diekmann, Fig. 4: the heteroclinic tangle at s = 0.5", 3.4)
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, plane, letter in zip(panels, planes, "abc", strict=True):
        x, y = _first_pass(plane, 200).reshape(-1, 2).T
        (unstable,) = axes.plot(1e7 * (x - plane.saddle), 1e7 * y, color=style.VERMILION, lw=0.8)
        y = np.linspace(0, _WINDOW, 6)
        x = np.array([plane.stable_manifold(each) for each in y])
        (stable,) = axes.plot(1e7 * (x - plane.saddle), 1e7 * y, color=style.BLUE)
        (saddle,) = axes.plot(0, 0, "x", color=style.INK, clip_on=False)
        axes.set(title=f"({letter}) c = {plane.scenario.c:.10f}", xlabel="10⁷ (x − saddle)")
    panels[0].set(ylabel="10⁷ y", xlim=(-12, 18), ylim=(0, 1e7 * _WINDOW))
    entries = [
        (unstable, "unstable manifold of the good year"),
        (stable, "stable manifold of the saddle"),
        (saddle, "the saddle"),
    ]
    style.legend(figure, entries, loc="outside lower center", ncols=3)
    return figure


@style.styled
def _draw_planes(title: str, planes: dict[str, Plane], points: tuple[int, ...]) -> Figure:
    rows = len(planes) // 3
    figure = style.new_figure(title, 0.9 + 2.3 * rows)
    panels = figure.subplots(rows, 3, sharex=True, sharey=True, squeeze=False)
    for axes, letter, (name, plane) in zip(panels.flat, "abcdef", planes.items(), strict=False):
        for point in points:
            x, y = plane.unstable_manifold(400, 60, point).reshape(-1, 2).T
            axes.plot(x, y, "o", color=style.VERMILION, markersize=0.7, mew=0, rasterized=True)
        x, y = plane.fish(200, len(plane.cycle)).T
        (fish,) = axes.plot(x, y, "o", color=style.BLUE, markersize=2.4, markeredgewidth=0)
        x, y = np.array([*((x, 0) for x in (*plane.cycle, plane.saddle)), plane.equilibrium()]).T
        (fixed,) = axes.plot(x, y, "x", color=style.INK, markersize=5, clip_on=False)
        axes.set_title(f"({letter}) {name}")
    panels[0, 0].set(xlim=0, ylim=0)
    for axes, plane in zip(panels.flat, planes.values(), strict=True):
        _draw_isoclines(axes, plane)
    panels[-1, 1].set_xlabel("x, the density of annuals")
    for axes in panels[:, 0]:
        axes.set_ylabel("y, the density of biennials")
    entries = [
        (Line2D([], [], color=style.VERMILION), "the map's unstable manifold"),
        (fish, "fish, capacity 10⁵"),
        (fixed, "points of cycles"),
        (Line2D([], [], color=style.GREY, linestyle=":", linewidth=0.8), "isoclines"),
    ]
    style.legend(figure, entries, loc="outside lower center", ncols=4)
    return figure


def _draw_isoclines(axes: Axes, plane: Plane) -> None:
    """Where x, or y, is the same again after one round of the resident's cycle."""
    period, (right, top) = len(plane.cycle), (axes.get_xlim()[1], axes.get_ylim()[1])
    x, y = np.linspace(0.05, right, 120), np.linspace(1e-4, top, 40)
    change = np.array([[plane.orbit(a, b, period, period)[1] / (a, b) for a in x] for b in y])
    for k in range(2):
        axes.contour(x, y, change[:, :, k], [1], colors=style.GREY, linestyles=":", linewidths=0.8)
