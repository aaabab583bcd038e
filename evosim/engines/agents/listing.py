"""Counting and listing the agents."""

import numpy as np
import pandas as pd

from evosim.engines.agents.fish import Fish
from evosim.engines.base import Arrays
from evosim.engines.tallies import Tallies, tally_traits
from evosim.scenario import Scenario

_BUILT_IN = ("model", "unique_id", "pos", "traits", "genes", "sex")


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
    columns: dict[str, object] = {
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
    if any(spec.genes for spec in types):
        late = [np.nan if fish.genes is None else fish.genes.sum() for fish in living]
        columns["late_alleles"] = np.array(late, float)
    # What a subclass keeps on its fish, as far as that is single numbers, flags or words.
    for name in dict.fromkeys(name for fish in living for name in vars(fish)):
        if name not in (*columns, *_BUILT_IN) and not name.startswith("_"):
            values = [getattr(fish, name, None) for fish in living]
            if all(value is None or np.isscalar(value) for value in values):
                columns[name] = pd.Series(values).infer_objects()
    return pd.DataFrame(columns)


def family_table(scenario: Scenario, fish: list[Fish]) -> pd.DataFrame:
    """`fish_table`, after what a `Registrar` needs."""
    numbers = np.array([(each.unique_id, *each._family) for each in fish], np.int64).reshape(-1, 4)
    family = pd.DataFrame(numbers, columns=["id", "mother", "father", "coins"])
    own = fish_table(scenario, fish)
    return family.join(own.rename(columns={name: f"{name}_own" for name in family}))


def fish_arrays(scenario: Scenario, living: list[Fish]) -> Arrays:
    """For a `State`. `restore_fish` takes it up again, row by row."""
    names, types = list(scenario.types), scenario.types.values()
    traits, loci = (
        max(len(f.heritable) for f in types),
        max(f.genes.loci if f.genes else 0 for f in types),
    )
    values, genes = np.zeros((len(living), 2, traits)), np.zeros((len(living), 2, loci), bool)
    for row, fish in enumerate(living):
        for part, own in enumerate((fish.traits, fish._bred)):
            values[row, part, : len(own)] = list(own.values())
        if fish.genes is not None:
            genes[row, :, : fish.genes.shape[1]] = fish.genes
    facts = [(names.index(f.type), f.age, f.lineage, f.sex == "male", *f._brood) for f in living]
    return {"facts": np.array(facts, float), "values": values, "genes": genes}


def restore_fish(fish: Fish, arrays: Arrays, row: int) -> None:
    kind, names = fish._kind, [each.name for each in fish._kind.heritable]
    fish.age = int(arrays["facts"][row, 1])
    fish.traits = dict(zip(names, arrays["values"][row, 0].tolist(), strict=False))
    if kind.spec.sexual:
        fish.sex = "male" if arrays["facts"][row, 3] else "female"
        fish._bred = dict(zip(names, arrays["values"][row, 1].tolist(), strict=False))
    if kind.spec.genes:
        fish.genes = arrays["genes"][row, :, : kind.spec.genes.loci].copy()
