"""The sockeye lake: fry, zooplankton and trout through one season (Guill et al. 2011, eqs. 1–4).

The season is integrated by Taylor series, in the logarithms of the three biomasses, so that a
biomass of 0, or of 1e-300, is no special case. A series tells how long a step it can bear before
the step is taken. No step is ever rejected, and so the season is a continuous function of its
inputs, which Jacobians by finite differences and exactly repeating orbits both need.
"""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import kernel, part
from evosim.jit.instructions import table_on_the_stack
from evosim.scenario.nursery import Lake

_KEYS = (
    "efficiency",
    "a_sz",
    "a_ps",
    "c_s",
    "c_p",
    "d_s",
    "d_p",
    "k0",
    "delta",
    "delta0",
    "season",
)

_TERMS = 12
_TOLERANCE = 1e-10  # the largest that the last term of a series may be, in a logarithm
# A biomass too small to show in any series must not grow by more than e^this in one step.
_MOST_GROWTH = 6.0
_MOST_STEPS = 20_000
# Errors can grow through a season of more steps than this, so it is integrated twice.
_FEW_STEPS = 30
_AGREEMENT = 1e-6  # of the two; the finer is then about a thousand times as close to the truth

# The columns of the table of Taylor coefficients. Feeding and loss are eq. (2) without its a, for
# each unit of the eater's and of the eaten biomass.
_FRY, _PLANKTON, _TROUT = 0, 1, 2
_FRY_FEEDING, _PLANKTON_LOSS, _TROUT_FEEDING, _FRY_LOSS = 3, 4, 5, 6
_FRY_CROWD, _TROUT_CROWD = 7, 8  # the denominators of eq. (2)
_FRY_RATE, _PLANKTON_RATE, _TROUT_RATE = 9, 10, 11  # of the logarithms
_COLUMNS = 12


class Web(NamedTuple):
    """The constants of one year's food web."""

    efficiency: float
    a_sz: float
    a_ps: float
    c_s: float
    c_p: float
    d_s: float
    d_p: float
    k: float  # that year's limit of the zooplankton


class Change(NamedTuple):
    """How much each logarithm has changed since spring."""

    fry: float
    plankton: float
    trout: float
    survival: float


def lake_parameters(spec: Lake) -> list[float]:
    return [getattr(spec, key) for key in _KEYS]


def lake(
    eggs: float, year: float, parameters: np.ndarray, memory: np.ndarray
) -> tuple[float, float]:
    """The nursery. `eggs` is the fry biomass in spring, and `memory[0]` the trout's.

    The last parameter is how many `remembered_sizes` follow that.
    """
    change = since_spring(_web(parameters, eggs), eggs, memory[0], parameters[10])
    memory[0] = math.exp(np.log(memory[0]) + change.trout)
    log_size, sizes = change.fry - change.survival, int(parameters[11])
    for k in range(1, sizes + 1):  # where no fry survive, their size can overflow
        memory[k] = memory[k + 1] if k < sizes else math.exp(min(log_size, 200.0))
    return change.survival, log_size


def season_course(spec: Lake, fry: float, trout: float, times: np.ndarray) -> dict[str, np.ndarray]:
    """The biomasses at some times of a season that begins with these, and the fry's survival."""
    web = _web(np.array(lake_parameters(spec)), float(fry))
    changes = np.array([since_spring(web, float(fry), float(trout), time) for time in times])
    with np.errstate(divide="ignore"):
        columns = np.exp(np.log([fry, web.k, trout, 1.0]) + changes).T
    return dict(zip(("fry", "zooplankton", "trout", "survival"), columns, strict=True))


@part
def _web(values: np.ndarray, fry: float) -> Web:
    k0, delta, delta0 = values[7], values[8], values[9]
    k = k0 + delta * (fry / (delta0 + fry))
    return Web(values[0], values[1], values[2], values[3], values[4], values[5], values[6], k)


@kernel
def since_spring(web: Web, fry: float, trout: float, time: float) -> Change:
    """The changes from spring until `time`, or NaNs if they cannot be had accurately."""
    change, steps = _integrate(web, fry, trout, time, _TOLERANCE)
    if steps <= _FEW_STEPS:
        return change
    finer, _ = _integrate(web, fry, trout, time, _TOLERANCE / 1000)
    disagreement = (
        abs(finer.fry - change.fry)
        + abs(finer.trout - change.trout)
        + abs(finer.survival - change.survival)
    )
    return finer if disagreement <= _AGREEMENT else _no_answer()


@part
def _integrate(
    web: Web, fry: float, trout: float, time: float, tolerance: float
) -> tuple[Change, int]:
    series: np.ndarray = table_on_the_stack(_TERMS, _COLUMNS)
    longest = _MOST_GROWTH / max(1.0, web.efficiency * max(web.a_sz, web.a_ps))
    log_fry, log_trout = np.log(fry), np.log(trout)
    series[0, _FRY], series[0, _PLANKTON], series[0, _TROUT] = fry, web.k, trout
    change = Change(0.0, 0.0, 0.0, 0.0)
    for steps in range(1, _MOST_STEPS):
        _expand(web, series)
        step = _bearable_step(web, series, tolerance)
        if not step > 0:
            break
        step = min(step, longest, time)
        change = Change(
            change.fry + _integral(series, _FRY_RATE, step),
            change.plankton + _integral(series, _PLANKTON_RATE, step),
            change.trout + _integral(series, _TROUT_RATE, step),
            change.survival - web.a_ps * max(0.0, _integral(series, _FRY_LOSS, step)),
        )
        time -= step
        if time == 0:
            return change, steps
        series[0, _FRY] = math.exp(log_fry + change.fry)
        series[0, _PLANKTON] = web.k * math.exp(change.plankton)
        series[0, _TROUT] = math.exp(log_trout + change.trout)
    return _no_answer(), 0


@part
def _expand(web: Web, series: np.ndarray) -> None:
    """From the biomasses in row 0, find the Taylor coefficients of every column, row by row."""
    fry, plankton, trout = series[0, _FRY], series[0, _PLANKTON], series[0, _TROUT]
    per_fry_crowd = 1 / (1 + web.c_s * fry + plankton)
    per_trout_crowd = 1 / (1 + web.c_p * trout + fry)
    per_k = 1 / web.k
    for n in range(_TERMS):
        constant = 1.0 if n == 0 else 0.0
        series[n, _FRY], series[n, _PLANKTON], series[n, _TROUT] = fry, plankton, trout
        series[n, _FRY_CROWD] = constant + web.c_s * fry + plankton
        series[n, _TROUT_CROWD] = constant + web.c_p * trout + fry

        # A quotient's next coefficient is what the known ones leave of the numerator's.
        fry_feeding, plankton_loss, trout_feeding, fry_loss = plankton, fry, fry, trout
        for j in range(n):
            fry_feeding -= series[j, _FRY_FEEDING] * series[n - j, _FRY_CROWD]
            plankton_loss -= series[j, _PLANKTON_LOSS] * series[n - j, _FRY_CROWD]
            trout_feeding -= series[j, _TROUT_FEEDING] * series[n - j, _TROUT_CROWD]
            fry_loss -= series[j, _FRY_LOSS] * series[n - j, _TROUT_CROWD]
        series[n, _FRY_FEEDING] = fry_feeding = fry_feeding * per_fry_crowd
        series[n, _PLANKTON_LOSS] = plankton_loss = plankton_loss * per_fry_crowd
        series[n, _TROUT_FEEDING] = trout_feeding = trout_feeding * per_trout_crowd
        series[n, _FRY_LOSS] = fry_loss = fry_loss * per_trout_crowd

        # Eq. (1), each line divided by its biomass.
        series[n, _FRY_RATE] = (
            web.efficiency * web.a_sz * fry_feeding - web.a_ps * fry_loss - constant * web.d_s
        )
        series[n, _PLANKTON_RATE] = constant - plankton * per_k - web.a_sz * plankton_loss
        series[n, _TROUT_RATE] = web.efficiency * web.a_ps * trout_feeding - constant * web.d_p

        # A biomass changes by itself times its rate.
        fry = plankton = trout = 0.0
        for j in range(n + 1):
            fry += series[j, _FRY_RATE] * series[n - j, _FRY]
            plankton += series[j, _PLANKTON_RATE] * series[n - j, _PLANKTON]
            trout += series[j, _TROUT_RATE] * series[n - j, _TROUT]
        per_power = 1 / (n + 1)
        fry, plankton, trout = fry * per_power, plankton * per_power, trout * per_power


@part
def _bearable_step(web: Web, series: np.ndarray, tolerance: float) -> float:
    """The step at which the last two terms reach the tolerance. One alone can vanish by chance."""
    last = (tolerance / _term_size(web, series, _TERMS - 1)) ** (1 / _TERMS)
    before = (tolerance / _term_size(web, series, _TERMS - 2)) ** (1 / (_TERMS - 1))
    return float(before if before < last else last)


@part
def _term_size(web: Web, series: np.ndarray, n: int) -> float:
    size = web.a_ps * abs(series[n, _FRY_LOSS])
    for column in (_FRY_RATE, _PLANKTON_RATE, _TROUT_RATE):
        size += abs(series[n, column])
    return float(size / (n + 1))


@part
def _integral(series: np.ndarray, column: int, step: float) -> float:
    total = 0.0
    for n in range(_TERMS - 1, -1, -1):
        total = (total + series[n, column] * (1 / (n + 1))) * step
    return total


@part
def _no_answer() -> Change:
    return Change(math.nan, math.nan, math.nan, math.nan)
