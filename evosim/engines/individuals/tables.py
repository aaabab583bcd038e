"""Between a scenario and the kernel's arrays: life histories in, living fish out."""

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from evosim.engines.individuals import layout
from evosim.engines.individuals.layout import ID, MALE, TRAIT, TYPE, FishColumns, Heredity
from evosim.engines.tallies import Tallies, empty_tallies
from evosim.model.model import Model
from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType
from evosim.scenario.formulas import arguments_of
from evosim.scenario.rates import formulas_of

if TYPE_CHECKING:
    import pandas as pd

FAMILY = ("id", "mother", "father", "coins")


def type_records(model: Model) -> np.ndarray:
    """Records, which kernels take much more quickly than many arrays, and compile faster for."""
    records, first_trait = np.zeros(len(model.scenario.types), TYPE), 0
    for i, fish in enumerate(model.scenario.types.values()):
        record, count, names = records[i], len(fish.ages), [each.name for each in fish.heritable]
        record["share"][list(fish.ages)] = list(fish.shares.values())
        record["mutation"][: len(records)] = model.rates.mutation[i]
        record["roles"], record["ages"][:count] = role_chances(fish), fish.ages
        record["oldest"], record["age_count"], record["age_rule"] = (
            fish.oldest,
            count,
            _age_rule(fish),
        )
        record["evolves"], record["sexual"], record["has_s"] = (
            fish.evolves,
            fish.sexual,
            "s" in names,
        )
        record["first_trait"], record["trait_count"] = first_trait, len(names)
        record["columns"], first_trait = trait_columns(fish), first_trait + len(names)
        record["threshold_trait"] = names.index("threshold") if "threshold" in names else -1
        if rule := fish.maturation:
            record["threshold"], record["crowding"] = rule.threshold, rule.crowding
            record["noise"], record["length"][:count] = (
                rule.noise,
                [a**rule.growth for a in fish.ages],
            )
        if genes := fish.genes:
            record["loci"], record["frequency"], record["flip"] = (
                genes.loci,
                genes.frequency,
                genes.rate,
            )
            for late in range(2 * genes.loci + 1 if fish.maturity is None else 0):
                record["by_genes"][late, :count] = genes.chances_at(late, count)
    return records


def _age_rule(fish: FishType) -> int:
    if fish.maturity is not None:
        return layout.BY_FORMULA
    if fish.genes:
        return layout.BY_GENES
    if fish.maturation:
        return layout.BY_SIZE
    return layout.BY_CHANCES if fish.traits and fish.traits.age else layout.BY_SHARES


def trait_columns(fish: FishType) -> int:
    return sum(1 + (each.noise > 0) for each in fish.heritable)


def is_plain(scenario: Scenario) -> bool:
    """Whether the kernel can do without a `Heredity`."""
    keys = ("sea_survival", "viability", "maturity")
    types = scenario.types.values()
    own = any(f.evolves or any(getattr(f, key) is not None for key in keys) for f in types)
    formulas = any(rate != "nursery.survival" for rate, *_ in formulas_of(scenario))
    return not (own or formulas or scenario.harvest)


def make_heredity(scenario: Scenario, types: np.ndarray, tasks: int, years: int) -> Heredity:
    """It also notes in `types` where the tallies of each are."""
    width = sum(column.size for column in empty_tallies(scenario, 0))
    places = as_tallies(scenario, np.arange(width)[np.newaxis])._asdict()
    traits = np.zeros(types["trait_count"].sum(), TRAIT)
    for name, at in places.items():
        if at.size:
            records = types if name in (TYPE.names or ()) else traits
            records[name] = at[0] if at.ndim == 2 else at[0, :, 0]
    for fish, first in zip(scenario.types.values(), types["first_trait"], strict=True):
        spare = itertools.count(len(fish.heritable))
        for k, each in enumerate(fish.heritable):
            record, trait = traits[first + k], each.trait
            record["start"], record["low"], record["high"] = each.start, trait.min, trait.max
            record["spread"], record["rate"], record["step"] = trait.spread, trait.rate, trait.step
            record["genetic_sd"], record["noise"] = each.genetic_sd or 0.0, each.noise
            record["bred"] = -1 if not fish.sexual else next(spare) if each.noise > 0 else k
    thins = bool(scenario.harvest) or any(
        f.sea_survival is not None for f in scenario.types.values()
    )
    stacks = np.zeros((tasks, _deepest_stack(scenario) + 2, layout.LARGEST_PAGE + 8))
    return Heredity(traits, np.zeros((years, width)), np.zeros((tasks, width)), stacks, thins)


def _deepest_stack(scenario: Scenario) -> int:
    depths = (
        itertools.accumulate(
            1 if each.operation in ("number", "name") else 1 - arguments_of(each.operation)
            for each in formula.steps
        )
        for *_, formula in formulas_of(scenario)
    )
    return max(map(max, depths), default=1)


def as_tallies(scenario: Scenario, rows: np.ndarray) -> Tallies:
    """The kernel keeps a year's tallies side by side in one row."""
    shapes = [column.shape[1:] for column in empty_tallies(scenario, 0)]
    columns = np.split(rows, np.cumsum([math.prod(shape) for shape in shapes[:-1]]), axis=1)
    return Tallies(*(c.reshape(len(rows), *s) for c, s in zip(columns, shapes, strict=True)))


def role_chances(fish: FishType) -> list[float]:
    sexes = (0.5, 0.5) if fish.sexual else (1.0, 0.0)
    return [fate * sex for fate in (fish.survival, 1 - fish.survival) for sex in sexes]


def fish_table(
    scenario: Scenario, pages: np.ndarray, at_sea: np.ndarray, fish: FishColumns
) -> "pd.DataFrame":
    import pandas as pd

    headers = pages[at_sea]
    filled = np.arange(fish.lineage.shape[1]) < headers["count"][:, np.newaxis]

    def shared(field: str) -> np.ndarray:
        return np.repeat(headers[field], headers["count"])

    def own(column: np.ndarray) -> np.ndarray:
        return np.asarray(column[at_sea][filled])

    def words(names: list[str], codes: np.ndarray) -> "pd.Categorical":
        """A pedigree asks for this table every year, and text would take most of its time."""
        if fish.family.shape[1]:
            return pd.Categorical.from_codes(codes, pd.Index(names))
        return np.array([*names, None], object)[codes]

    types, type_of = list(scenario.types.values()), shared("type")
    columns: dict[str, np.ndarray | pd.Categorical] = {
        "type": words(list(scenario.types), type_of),
        "born": shared("born").astype(np.int64),
        "age": own(fish.age).astype(np.int64),
        "size": shared("size"),
        "lineage": own(fish.lineage).astype(np.int64),
    }
    if fish.family.shape[1]:
        family = {name: own(fish.family[:, k]) for k, name in enumerate(FAMILY, ID)}
        columns = family | columns
    for i, kind in enumerate(types):
        for k, heritable in enumerate(kind.heritable):
            values = columns.setdefault(heritable.name, np.full(len(type_of), np.nan))
            values[type_of == i] = own(fish.traits[:, k])[type_of == i]
    if any(kind.sexual for kind in types):
        sexual = np.array([kind.sexual for kind in types])[type_of]
        columns["sex"] = words(["female", "male"], np.where(sexual, shared("role") & MALE, -1))
    if any(kind.genes for kind in types):
        has_genes = np.array([bool(kind.genes) for kind in types])[type_of]
        columns["late_alleles"] = np.where(has_genes, np.bitwise_count(own(fish.genome)), np.nan)
    return pd.DataFrame(columns)
