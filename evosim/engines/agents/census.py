"""Counting and listing the agents."""

import numpy as np
import pandas as pd

from evosim.engines.agents.fish import Fish
from evosim.engines.tallies import Tallies, tally_traits
from evosim.scenario import Scenario


def tally_cohort(
    scenario: Scenario, tallies: Tallies, year: int, i: int, juveniles: list[Fish]
) -> None:
    """Add one year's juveniles of type `i`."""
    types = list(scenario.types.values())
    np.add.at(tallies.returns[year, i], np.array([fish.age for fish in juveniles], int), 1)
    first = sum(len(spec.heritable) for spec in types[:i])
    for column, heritable in enumerate(types[i].heritable, first):
        values = np.array([fish.traits[heritable.name] for fish in juveniles])
        tally_traits(tallies, year, column, heritable, values, np.ones(len(values)))
    if types[i].genes and juveniles:
        late = np.array([fish.genes for fish in juveniles]).sum(axis=1)  # [fish, locus]
        loci = late.shape[1]
        np.add.at(tallies.genotypes[year, i], late.sum(axis=1), 1)
        tallies.late[year, i, :loci] = late.sum(axis=0)
        tallies.heterozygous[year, i, :loci] = (late == 1).sum(axis=0)


def fish_table(scenario: Scenario, living: list[Fish]) -> pd.DataFrame:
    types = scenario.types.values()
    columns = {
        "type": pd.Categorical([fish.type for fish in living], list(scenario.types)),
        "born": np.array([fish.born for fish in living], np.int64),
        "age": np.array([fish.age for fish in living], np.int64),
        "size": np.array([fish.size for fish in living], float),
        "lineage": np.array([fish.lineage for fish in living], np.int64),
    }
    for name in dict.fromkeys(each.name for spec in types for each in spec.heritable):
        columns[name] = np.array([fish.traits.get(name, np.nan) for fish in living], float)
    if any(spec.sexual for spec in types):
        columns["sex"] = pd.Categorical([fish.sex for fish in living], ["female", "male"])
        late = [np.nan if fish.genes is None else fish.genes.sum() for fish in living]
        columns["late_alleles"] = np.array(late, float)
    return pd.DataFrame(columns)
