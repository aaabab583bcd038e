"""One season of the lake, beside SciPy's DOP853."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import evosim
from benchmarks.harness import Row, medians, seconds
from evosim.model.model import make_model
from evosim.model.year_map import orbit
from evosim.scenario.nursery import Lake

_OUR_SEASONS, _THEIR_CYCLES = 100_000, 100


def by_dop853(lake: Lake, fry: float, trout: float, tolerance: float) -> tuple[float, float]:
    """Fry and trout in the fall, from eqs. (1)–(3) as a user would write them."""
    k = lake.k0 + lake.delta * fry / (lake.delta0 + fry)
    efficiency, a_sz, a_ps = lake.efficiency, lake.a_sz, lake.a_ps
    c_s, c_p, d_s, d_p = lake.c_s, lake.c_p, lake.d_s, lake.d_p

    def rates(_: float, biomasses: np.ndarray) -> list[float]:
        s, z, p = biomasses.tolist()
        grazed, eaten = a_sz * z * s / (1 + c_s * s + z), a_ps * s * p / (1 + c_p * p + s)
        return [
            efficiency * grazed - eaten - d_s * s,
            z * (1 - z / k) - grazed,
            efficiency * eaten - d_p * p,
        ]

    fall = solve_ivp(rates, (0, lake.season), [fry, k, trout], "DOP853", rtol=tolerance, atol=0).y
    return fall[0, -1], fall[2, -1]


def measure(out: Path) -> Iterator[Row]:
    """Both play the four seasons of the paper's cycle. Ours includes the rest of the map's year."""
    model = make_model(evosim.load("sockeye_cycle"))
    lake, states = model.scenario.nursery, orbit(model.year_map, model.start, 5)
    assert isinstance(lake, Lake)
    springs = [
        (np.exp(state[:-1] + model.year_map.log_weight).sum(), state[-1]) for state in states[:-1]
    ]
    falls = [(np.exp(state[-2]) / model.scenario.c, state[-1]) for state in states[1:]]
    # DOP853 at its quickest: the loosest power of ten at which it is within 1e-7.
    tolerance = next(
        each
        for each in 10.0 ** -np.arange(3, 12)
        if np.allclose([by_dop853(lake, *spring, each) for spring in springs], falls, 1e-7, 0)
    )

    def ours() -> float:
        return seconds(lambda: orbit(model.year_map, model.start, _OUR_SEASONS)) / _OUR_SEASONS

    def theirs() -> float:
        many = springs * _THEIR_CYCLES
        return seconds(lambda: [by_dop853(lake, *spring, tolerance) for spring in many]) / len(many)

    cost = medians({"ours": ours, "theirs": theirs}, rounds=7)
    against = f"SciPy's DOP853, rtol {tolerance:g}", 1e6 * cost["theirs"], "µs"
    yield Row("A season of the lake", 1e6 * cost["ours"], *against, faster=50)
