"""Between a scenario and the kernel's arrays: life histories in, living fish out."""

from typing import TYPE_CHECKING, Any

import numpy as np

from evosim.engines.individuals.layout import KIND, MALE, ROLES, Fish
from evosim.engines.inheritance import BY_SHARES, Inheritance
from evosim.engines.life import Life
from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType

if TYPE_CHECKING:
    import pandas as pd


def kinds_of(scenario: Scenario, life: Life, rules: Inheritance | None) -> np.ndarray:
    """One record for each type, which is much quicker to hand to a kernel than many arrays."""
    types = list(scenario.types.values())
    kinds, ages = np.zeros(len(types), KIND), life.share.shape[1]
    kinds["share"][:, :ages] = life.share
    kinds["fecundity"][:, :ages] = life.fecundity if rules is None else rules.fecundity
    kinds["mutation"][:, : len(types)] = life.mutation
    kinds["roles"] = [role_chances(fish) for fish in types]
    kinds["survival"], kinds["worth"] = life.survival, life.worth
    kinds["oldest"] = [fish.oldest for fish in types]
    if rules is not None:
        kinds["evolves"] = [fish.evolves for fish in types]
        kinds["traits"], kinds["has_s"] = np.diff(rules.first_trait), rules.has_s
        kinds["own_age"] = (rules.age_rule != BY_SHARES) & (rules.age_count > 1)
        kinds["sexual"] = rules.loci > 0
    return kinds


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
