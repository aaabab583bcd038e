"""The heteroclinic tangency: where, along a key, the resident begins to strike back.

Invaders that start infinitely rare all leave the resident's cycle along one curve, its unstable
manifold. At the tangency that curve first touches the border of another phase's basin.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from evosim.scenario import Scenario
from evosim.theory import fate
from evosim.theory.axes import Axis
from evosim.theory.effort import is_costly
from evosim.theory.family import Family, map_at, some_of
from evosim.theory.lineage import NEUTRAL, brood_lines

_SCAN = 33
_START = 1e-11  # a density so low that the manifold is straight there, to rounding
_AT_REST = 1e-14  # at the tangency an orbit passes this near an unstable point, and leaves again


def tangency(
    scenario: Scenario, key: str, low: float, high: float, invader: str | None = None
) -> float | None:
    """The lowest tangency between two values of a key, or None."""
    invader = invader or fate.invader_named_by(scenario, [key])
    if invader is None or not scenario.residents:
        return None
    return next(tangencies(Family(scenario, [Axis(key, low, high, _SCAN)]), invader), None)


def tangencies(family: Family, invader: str) -> Iterator[float]:
    """Each border between coexistence and striking back that a scan of the key's range shows."""
    axis = family.axes[0]._replace(size=_SCAN)
    scan = zip(axis.values, _fates(family, invader, axis.values) == fate.STRUCK_BACK, strict=True)
    for (low, strikes_at_low), (high, strikes_at_high) in pairwise(scan):
        if strikes_at_low == strikes_at_high:
            continue
        safe, struck = (high, low) if strikes_at_low else (low, high)
        border = _bisect(family, invader, safe, struck)
        beside = border + 0.03 * (safe - border)
        coexists = _fates(family, invader, [beside])[0] in (fate.STEADY, fate.FLUCTUATING)
        if coexists and not _some_orbit_is_struck(family, invader, beside, 1):
            yield float(border)


def _fates(family: Family, invader: str, values: np.ndarray | list[float]) -> np.ndarray:
    """A resident that does not repeat has no manifold to follow, and counts as unclear."""
    ends, _, residents = fate.fates(family.scenario, family.along(values), invader)
    return np.where(residents.period > 0, ends, fate.UNCLEAR)


def _bisect(family: Family, invader: str, safe: float, struck: float) -> float:
    orbits, halvings = (8, 24) if is_costly(family.scenario) else (128, 38)
    for _ in range(halvings):
        middle = (safe + struck) / 2
        if any(_some_orbit_is_struck(family, invader, middle, n) for n in (1, orbits)):
            struck = middle
        else:
            safe = middle
    return struck


def _some_orbit_is_struck(family: Family, invader: str, value: float, orbits: int) -> bool:
    """Of orbits whose starts are spread over the invader's growth in one round of the cycle."""
    tables = family.along([value])
    residents, released, lineage = fate.release_invader(family.scenario, tables, invader)
    exponent, period = released.exponent[0], residents.period[0]
    if not (period and exponent > NEUTRAL):
        return False
    year_map, first = map_at(tables.everyone, 0), np.zeros(orbits, np.int64)
    growth = exponent * math.lcm(period, brood_lines(year_map, lineage.types))
    states = released.states[first]
    newest = year_map.offsets[lineage.types[0] + 1] - 1
    states[:, newest] = math.log(_START) - growth * np.arange(orbits) / orbits
    patience = int(min(fate.PATIENCE, 1000 + 100 / exponent))
    watch = fate.Watch(_AT_REST, patience, patience)
    maps = some_of(tables.everyone, first)
    ends = fate.follow(tables, maps, states, residents.period[first], lineage, watch)
    return bool((ends == fate.STRUCK_BACK).any())
