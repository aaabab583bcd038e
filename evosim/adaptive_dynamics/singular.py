"""The selection gradient along a trait, and the places where evolution by small steps stops."""

import math
from itertools import groupby, pairwise
from typing import NamedTuple, TypedDict

import numpy as np
from scipy.optimize import brentq

from evosim.adaptive_dynamics.fitness import FOR_A_POINT, FOR_A_SCAN, Fitness, Setting
from evosim.theory.lineage import BLOCKS

_SCAN = 61
_STEP, _WIDE_STEP = 2e-5, 1e-3  # of the range: for the gradient, and for the curvature
_FLAT = 2e-7  # a year, over the whole range


class Singular(TypedDict):
    value: float
    kind: str  # "stable", "branching", "repeller" or "garden-of-eden"
    curvature: float
    period: int | None  # of the resident there


class Selection(NamedTuple):
    """By scanned value. The gradient is NaN where the resident dies out."""

    values: np.ndarray
    gradient: np.ndarray
    error: np.ndarray
    directions: np.ndarray  # −1, 1, or 0 where the gradient cannot be told from 0


class Course(TypedDict):
    singular: list[Singular]
    jumps: list[
        dict[str, float | bool]
    ]  # where the gradient changes sign at a leap of the resident
    neutral: list[list[float]]  # stretches
    ends: list[float]  # of the range, that evolution runs into
    suicide: list[float]  # where evolution takes the resident to its extinction
    extinct: list[list[float]]  # stretches


def derivatives(
    fitness: Fitness, setting: Setting, value: float, step: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The gradient and the curvature of each line that the resident has, and the first's error."""
    axis = fitness.axis
    step *= axis.high - axis.low
    # At an end of the range, the three mutants all lie to one side.
    own = 0 if value - step < axis.low else 2 if value + step > axis.high else 1
    found = fitness.exponents(setting, fitness.maps(value + step * (np.arange(3) - own)), own)
    lines = np.where(np.isnan(found.lines), found.lines[:, :1], found.lines)
    kept = lines[own] >= lines[own].max() - 1e-6
    slope, bend = (
        np.array([[-1.5, 2, -0.5], [-0.5, 0, 0.5], [0.5, -2, 1.5]])[own] / step,
        np.array([1, -2, 1]) / step**2,
    )
    with np.errstate(invalid="ignore"):
        error = float((slope @ found.blocks).std(ddof=1) / math.sqrt(BLOCKS))
        return slope @ lines[:, kept], bend @ lines[:, kept], error


def gradient(fitness: Fitness, value: float, effort: tuple[int, int]) -> tuple[float, float]:
    """With its standard error. Of brood lines that differ, it is that of the steepest."""
    if (setting := fitness.setting(value, effort)) is None:
        return math.nan, math.nan
    slopes, _, error = derivatives(fitness, setting, value, _STEP)
    return float(slopes[abs(slopes).argmax()]), error


def selection(fitness: Fitness) -> Selection:
    axis = fitness.axis
    values = np.linspace(axis.low, axis.high, _SCAN)
    slopes, errors = np.array([gradient(fitness, value, FOR_A_SCAN) for value in values]).T
    is_flat = abs(slopes) <= _FLAT / (axis.high - axis.low)
    # Under noise the same years serve every value, so a lone doubtful sign is still smooth.
    is_flat |= bool((abs(slopes) < 3 * errors)[np.isfinite(slopes)].all())
    return Selection(
        values, slopes, errors, np.where(is_flat & np.isfinite(slopes), 0.0, np.sign(slopes))
    )


def find_course(fitness: Fitness, scan: Selection) -> Course:
    values, course = (
        scan.values,
        Course(singular=[], jumps=[], neutral=[], ends=[], suicide=[], extinct=[]),
    )
    runs = [
        (sign, list(places))
        for sign, places in groupby(
            range(len(values)), lambda k: np.nan_to_num(scan.directions[k], nan=2)
        )
    ]
    for sign, places in runs:
        if sign == 2 or (sign == 0 and len(places) > 1):
            course["extinct" if sign else "neutral"].append(
                values[[places[0], places[-1]]].tolist()
            )
    # A lone 0 is a singular point that the scan happened to hit.
    runs = [(sign, places) for sign, places in runs if sign or len(places) > 1]
    course["ends"] = [
        float(end)
        for end, (sign, _), out in ((values[0], runs[0], -1), (values[-1], runs[-1], 1))
        if sign == out
    ]
    for (left, before), (right, after) in pairwise(runs):
        low, high = values[before[-1]], values[after[0]]
        if left * right == -1:
            _add_turn(course, fitness, low, high, attracts=left > 0)
        elif (left, right) in ((1, 2), (2, -1)):
            course["suicide"].append(_edge(fitness, *((low, high) if left == 1 else (high, low))))
    return course


def _add_turn(course: Course, fitness: Fitness, low: float, high: float, *, attracts: bool) -> None:
    axis = fitness.axis

    def slope(value: float) -> float:
        return float(np.nan_to_num(gradient(fitness, value, FOR_A_POINT)[0]))

    if slope(low) * slope(high) > 0:  # the longer look has moved it past a scanned value
        low, high = max(axis.low, 3 * low - 2 * high), min(axis.high, 3 * high - 2 * low)
    ends = slope(low), slope(high)
    if ends[0] * ends[1] > 0:
        return
    value = brentq(slope, low, high, xtol=1e-8 * (axis.high - axis.low))
    if (setting := fitness.setting(value, FOR_A_POINT)) is None or any(
        abs(each["value"] - value) < (high - low) / 4 for each in course["singular"]
    ):
        return
    slopes, bends, error = derivatives(fitness, setting, value, _WIDE_STEP)
    if abs(slopes).max() > 0.05 * max(map(abs, ends)) + 4 * error:
        course["jumps"].append({"value": value, "attracts": bool(attracts)})
        return
    is_proof = bends.max() < 1e-6 / (axis.high - axis.low) ** 2  # against mutants
    kind = (
        ("stable" if is_proof else "branching")
        if attracts
        else "garden-of-eden"
        if is_proof
        else "repeller"
    )
    period = setting.attractor.period if setting.repeats else None
    course["singular"].append(
        Singular(value=value, kind=kind, curvature=float(bends.max()), period=period)
    )


def _edge(fitness: Fitness, lives: float, dies: float) -> float:
    for _ in range(20):
        middle = (lives + dies) / 2
        lives, dies = (
            (lives, middle) if fitness.setting(middle, FOR_A_SCAN) is None else (middle, dies)
        )
    return float(lives)


def destination(course: Course, scan: Selection, start: float) -> tuple[str, float] | None:
    """Where small steps lead from a value: a kind of singular point, "end", "suicide" or "jump"."""
    stops = [
        (each["kind"], each["value"])
        for each in course["singular"]
        if each["kind"] in ("stable", "branching")
    ]
    stops += [("end", value) for value in course["ends"]] + [
        ("suicide", value) for value in course["suicide"]
    ]
    stops += [("jump", each["value"]) for each in course["jumps"] if each["attracts"]]
    stops += [("neutral", min(max(start, low), high)) for low, high in course["neutral"]]
    direction = np.sign(np.interp(start, scan.values, scan.gradient))
    slack = (scan.values[1] - scan.values[0]) / 2
    ahead = [stop for stop in stops if direction * (stop[1] - start) > -slack]
    return min(ahead, key=lambda stop: abs(stop[1] - start), default=None)
