"""The attractors along one key: of the resident alone, and after each invader's release."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evosim.theory import motion
from evosim.theory.effort import Effort
from evosim.theory.family import Family, MapTables, some_of
from evosim.theory.fate import release_invader
from evosim.theory.lineage import NEUTRAL
from evosim.theory.survey import Survey, orbits, survey, survey_residents

SHOWN_YEARS = 128
_VANISHED = -100.0  # an invader whose log density stays below this is gone


class Attractors(NamedTuple):
    """One for each of some values of the key."""

    invader: str | None  # the one that was released
    values: np.ndarray
    found: Survey  # with the states of everyone
    log_densities: np.ndarray  # [value, year, type]


def find_attractors(family: Family, effort: Effort) -> list[Attractors]:
    values, parts = family.axes[0].values, []
    for share in effort.shares(len(values)):
        models = family.along(values[share])
        parts.append(alone(models, values[share]))
        for invader in family.scenario.invaders if family.scenario.residents else []:
            parts.append(_invaded(family, models, values[share], invader))
    return parts


def alone(models: MapTables, values: np.ndarray) -> Attractors:
    found, _ = survey_residents(models)
    offsets, own = models.everyone.offsets, models.residents.offsets
    states = np.full((len(values), offsets[-1] + found.states.shape[1] - own[-1]), -np.inf)
    states[:, models.resident_slots] = found.states
    log_densities = np.full((len(values), SHOWN_YEARS, len(offsets) - 1), -np.inf)
    is_resident = np.isin(offsets[:-1], models.resident_slots)
    log_densities[:, :, is_resident] = orbits(models.residents, found.states, SHOWN_YEARS)[
        :, :, own[1:] - 1
    ]
    return Attractors(None, values, found._replace(states=states), log_densities)


def _invaded(family: Family, models: MapTables, values: np.ndarray, invader: str) -> Attractors:
    """Only where the invader grows when rare, and is still there in the end."""
    _, released, lineage = release_invader(family.scenario, models, invader)
    grows = released.exponent > NEUTRAL
    maps = some_of(models.everyone, grows)
    found = survey(maps, released.states[grows])
    log_densities = orbits(maps, found.states, SHOWN_YEARS)[:, :, maps.offsets[1:] - 1]
    stays = log_densities[:, :, lineage.types[0]].max(axis=1) > _VANISHED
    found = Survey(*(column[stays] for column in found))
    return Attractors(invader, values[grows][stays], found, log_densities[stays])


def diagram_tables(family: Family, parts: list[Attractors]) -> dict[str, pd.DataFrame]:
    """`attractors` has a row for each value and release; `diagram`, for each year and type too."""
    key, names = family.axes[0].key, list(family.scenario.types)
    values = np.concatenate([part.values for part in parts])
    released = np.concatenate([np.full(len(p.values), _place(names, p.invader)) for p in parts])
    found = Survey(*map(np.concatenate, zip(*(part.found for part in parts), strict=True)))
    period = np.where(found.motion == motion.EXTINCT, 0, found.period)
    attractors = {
        key: values,
        "released": pd.Categorical.from_codes(released, names),
        "motion": pd.Categorical.from_codes(found.motion, motion.MOTIONS),
        "period": pd.arrays.IntegerArray(period, period == 0),
        "lyapunov": found.lyapunov,
    }
    log_densities = np.concatenate([part.log_densities for part in parts])
    in_cycle = np.arange(SHOWN_YEARS) < np.where(period, period, SHOWN_YEARS)[:, np.newaxis]
    row, year, kind = np.nonzero(in_cycle[:, :, np.newaxis] & np.isfinite(log_densities))
    diagram = {
        key: values[row],
        "released": pd.Categorical.from_codes(released[row], names),
        "type": pd.Categorical.from_codes(kind, names),
        "density": np.exp(log_densities[row, year, kind]),
    }
    return {"attractors": pd.DataFrame(attractors), "diagram": pd.DataFrame(diagram)}


def _place(names: list[str], name: str | None) -> int:
    return -1 if name is None else names.index(name)
