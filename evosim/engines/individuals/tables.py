"""Between a scenario and the kernel's arrays: life histories in, living fish out."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from evosim.engines.individuals.layout import KIND, MALE, ROLES, TRAIT, Fish, Heredity
from evosim.engines.inheritance import inheritance_tables
from evosim.engines.tallies import Tallies, empty_tallies
from evosim.model.life import Life
from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType

if TYPE_CHECKING:
    import pandas as pd


def kinds_of(scenario: Scenario, life: Life) -> np.ndarray:
    """Records, which kernels take much more quickly than many arrays, and compile faster for."""
    types = scenario.types.values()
    kinds = np.zeros(len(types), KIND)
    _copy_fields(life._asdict(), kinds)
    kinds["roles"] = [role_chances(fish) for fish in types]
    kinds["oldest"] = [fish.oldest for fish in types]
    kinds["evolves"] = [fish.evolves for fish in types]
    return kinds


def add_heredity(scenario: Scenario, kinds: np.ndarray, desks: int) -> Heredity:
    """Fill in the rest of the kinds, and make what only evolving types need."""
    rules = inheritance_tables(scenario)._asdict()
    bounds = rules.pop("first_trait")
    width = sum(column.size for column in empty_tallies(scenario, 0))
    places = as_tallies(scenario, np.arange(width)[np.newaxis])._asdict()
    starts = {
        name: at[0] if at.ndim == 2 else at[0, :, 0] for name, at in places.items() if at.size
    }
    fields = rules | starts | {"first_trait": bounds[:-1], "trait_count": np.diff(bounds)}
    traits = np.zeros(bounds[-1], TRAIT)
    _copy_fields(fields, kinds)
    _copy_fields(fields, traits)
    return Heredity(traits, np.zeros((scenario.years + 1, width)), np.zeros((desks, width)))


def as_tallies(scenario: Scenario, rows: np.ndarray) -> Tallies:
    """The kernel keeps a year's tallies side by side in one row."""
    shapes = [column.shape[1:] for column in empty_tallies(scenario, 0)]
    columns = np.split(rows, np.cumsum([math.prod(shape) for shape in shapes[:-1]]), axis=1)
    return Tallies(*(c.reshape(len(rows), *s) for c, s in zip(columns, shapes, strict=True)))


def _copy_fields(arrays: dict[str, Any], records: np.ndarray) -> None:
    for name in arrays.keys() & (records.dtype.names or ()):
        records[name][tuple(map(slice, arrays[name].shape))] = arrays[name]


def role_chances(fish: FishType) -> list[float]:
    sexes = (0.5, 0.5) if fish.sexual else (1.0, 0.0)
    return [fate * sex for fate in (fish.survival, 1 - fish.survival) for sex in sexes]


def fish_table(
    scenario: Scenario, pages: np.ndarray, at_sea: np.ndarray, fish: Fish
) -> "pd.DataFrame":
    import pandas as pd

    headers = pages[at_sea]
    filled = np.arange(fish.lineage.shape[1]) < headers["count"][:, np.newaxis]

    def shared(field: str) -> np.ndarray:
        return np.repeat(headers[field], headers["count"])

    def own(column: np.ndarray) -> np.ndarray:
        return np.asarray(column[at_sea][filled])

    types, type_of = list(scenario.types.values()), shared("type")
    columns: dict[str, Any] = {
        "type": np.array(list(scenario.types), object)[type_of],
        "born": shared("born").astype(np.int64),
        "age": own(fish.age).astype(np.int64),
        "size": shared("size"),
        "lineage": own(fish.lineage).astype(np.int64),
    }
    for i, kind in enumerate(types):
        for k, heritable in enumerate(kind.heritable):
            values = columns.setdefault(heritable.name, np.full(len(type_of), np.nan))
            values[type_of == i] = own(fish.traits[:, k])[type_of == i]
    if any(kind.sexual for kind in types):
        sexual = np.array([kind.sexual for kind in types])[type_of]
        sexes = np.array(["male" if role & MALE else "female" for role in range(ROLES)], object)
        columns["sex"] = np.where(sexual, sexes[shared("role")], np.array(None))
        columns["late_alleles"] = np.where(sexual, np.bitwise_count(own(fish.genome)), np.nan)
    return pd.DataFrame(columns)
