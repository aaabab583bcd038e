"""What a run records besides when its fish evolve: upswings, and where each trait ended."""

import math
from functools import lru_cache

import numpy as np
import pandas as pd

from evosim.engines.base import Engine
from evosim.engines.tallies import BINS
from evosim.errors import InputError
from evosim.model.year_map import what_the_map_omits
from evosim.runs.summary import Evolution
from evosim.runs.upswings import upswing_table
from evosim.scenario import Scenario, load
from evosim.scenario.rates import varies_by_year
from evosim.theory.axes import Axis

_LEAST_LEAD = 40  # years
# The column of each table that the map's own is put beside.
_COMPARED = {"traits": "mean", "ages": "share", "alleles": "frequency", "genotypes": "share"}


def heredity_records(
    engine: Engine, mean_field: Engine | None
) -> tuple[dict[str, Evolution], dict[str, pd.DataFrame]]:
    """The summary's entry for each type that evolves, and the tables, the engine's among them."""
    scenario, tables = engine.model.scenario, engine.tables()
    if scenario.invaders:
        tables["upswings"] = upswing_table(engine)
    if "ages" not in tables:
        return {}, tables
    of_map = mean_field.tables() if mean_field else {}
    for name, column in _COMPARED.items():
        if name in tables:
            tables[name]["mean_field"] = of_map[name][column] if mean_field else np.nan
    entry: dict[str, Evolution] = {
        name: {"start": _pooled(scenario, tables, name, first=True), "final": final}
        for name, final in final_values(scenario, tables).items()
    }
    for name in entry if engine.model.resident.cycles else ():
        entry[name] |= _tangency_entry(scenario, tables, name)
    for name in entry:
        entry[name] |= _destination_entry(scenario, name) | _clusters_entry(scenario, tables, name)
        entry[name] |= _lead_entry(tables, name)
    return entry, tables


def _lead_entry(tables: dict[str, pd.DataFrame], name: str) -> Evolution:
    """By how many years the map is ahead of the fish, half way along its change, if by many."""
    leads = [0]
    traits = tables["traits"].query("type == @name").groupby("trait") if "traits" in tables else ()
    for _, rows in traits:
        means = rows.set_index("year")[["mean", "mean_field"]].dropna()
        moved = (means - means[:1].sum()).abs()
        if (half := moved["mean_field"].max() / 2) > rows["sd"].iloc[:1].sum():
            fish, of_map = (min(moved.index[moved[k] >= half], default=len(rows)) for k in moved)
            leads.append(int(fish - of_map))
    return {"map_lead_years": max(leads)} if max(leads) >= _LEAST_LEAD else {}


def final_values(
    scenario: Scenario, tables: dict[str, pd.DataFrame]
) -> dict[str, dict[str, float]]:
    """For each type that evolves, the means of its last generation; NaN if it never had fish."""
    return {
        name: _pooled(scenario, tables, name, first=False)
        for name, fish in scenario.types.items()
        if fish.evolves
    }


def _pooled(
    scenario: Scenario, tables: dict[str, pd.DataFrame], name: str, *, first: bool
) -> dict[str, float]:
    """Means over the first cohort, or the last generation, so that every brood line counts."""
    fish = scenario.types[name]

    def by_year(table: str, column: str, width: int) -> np.ndarray:
        rows = tables[table]
        return np.asarray(rows[column][rows["type"] == name], float).reshape(-1, width)

    returns = by_year("ages", "count", len(fish.ages))
    juveniles = returns.sum(axis=1)
    years = np.flatnonzero(juveniles > 0)
    years = years[:1] if first else years[years > years.max(initial=0) - fish.oldest]

    def mean(values: np.ndarray) -> float:
        return (
            float(np.average(values[years], weights=juveniles[years])) if len(years) else math.nan
        )

    means = {"mean_age": mean(returns @ fish.ages / np.where(juveniles > 0, juveniles, 1))}
    for k, each in enumerate(fish.heritable):
        means[f"mean_{each.name}"] = mean(by_year("traits", "mean", len(fish.heritable))[:, k])
    if fish.genes:
        for key, column in (("allele_frequency", "frequency"), ("heterozygosity",) * 2):
            means[key] = mean(by_year("alleles", column, fish.genes.loci).mean(axis=1))
    return means


def _tangency_entry(scenario: Scenario, tables: dict[str, pd.DataFrame], name: str) -> Evolution:
    """For an invader whose s is all that evolves: the tangency, and when its mean passed it."""
    fish, evolving = scenario.types[name], sum(each.evolves for each in scenario.types.values())
    only_s = [each.name for each in fish.heritable] == ["s"] and not fish.maturation
    if fish.resident or evolving > 1 or not only_s:
        return {}
    value = _tangency(_Question(scenario), name)
    means = tables["traits"]
    passed = means["year"][means["mean"] > value] if value is not None else []
    return {"tangency": value, "tangency_year": min(passed, default=None)}


def _destination_entry(scenario: Scenario, name: str) -> Evolution:
    """For a resident on its own with one trait that varies: where adaptive dynamics expects it."""
    fish = scenario.types[name]
    varying = [
        each for each in fish.heritable if each.genetic_sd or (each.trait.rate and each.trait.step)
    ]
    if len(varying) != 1 or scenario.residents != [name] or scenario.invaders:
        return {}
    if varies_by_year(scenario) or what_the_map_omits(scenario) or fish.genes:
        return {}
    found = _destination(_Question(scenario), name, varying[0].name)
    if found is None:
        return {"predicted": None}
    return {"predicted": {"trait": varying[0].name, "kind": found[0], "value": found[1]}}


@lru_cache(maxsize=16)
def _destination(question: "_Question", name: str, trait: str) -> tuple[str, float] | None:
    from evosim.adaptive_dynamics.fitness import Fitness, resident_alone
    from evosim.adaptive_dynamics.singular import destination, find_course, selection

    fish = question.scenario.types[name]
    (own,) = (each for each in fish.heritable if each.name == trait)
    keys = {
        "s": "s",
        "threshold": "maturation.threshold",
        f"return_at_{fish.ages[0]}": f"age.{fish.ages[0]}",
    }
    if own.key == "age" and len(fish.ages) > 2:
        return None
    key = f"types.{name}.{keys.get(trait, f'traits.{trait}.start')}"
    low = max(own.trait.min, own.trait.max / 1000) if trait in ("s", "threshold") else own.trait.min
    try:
        fitness = Fitness(
            resident_alone(question.scenario, key)[0], Axis(key, low, own.trait.max, 2)
        )
        scan = selection(fitness)
        found = destination(find_course(fitness, scan), scan, own.start)
    except InputError:  # the run is good without it
        return None
    return None if found and found[0] == "end" and fish.sexual else found  # it has no bounds


def _clusters_entry(scenario: Scenario, tables: dict[str, pd.DataFrame], name: str) -> Evolution:
    """For each trait by which the last generation has split, the mean of each cluster."""
    found = {}
    for each in scenario.types[name].heritable:
        rows = tables["histograms"]
        rows = rows[(rows["type"] == name) & (rows["trait"] == each.name)]
        rows = rows[rows["year"] > rows["year"].max() - 2 * scenario.types[name].oldest]
        if (
            len(rows)
            and len(
                means := cluster_means(
                    (rows["low"] + rows["high"]).to_numpy() / 2,
                    rows["count"].to_numpy(),
                    (each.trait.max - each.trait.min) / BINS,
                )
            )
            > 1
        ):
            found[each.name] = means
    return {"clusters": found}


def cluster_means(values: np.ndarray, fish: np.ndarray, width: float) -> list[float]:
    """Clusters hold 5% of the fish or more, and have a valley between them that is a fifth as high
    as the lower peak, and too deep for chance."""
    bins = np.rint((values - values.min()) / width).astype(int)
    counts, clusters, first = np.convolve(np.bincount(bins, fish), [1, 1, 1], "full")[1:-1], [], 0
    for k in range(1, len(counts)):
        lower = min(counts[first:k].max(), counts[k:].max())
        sides = min(fish[(bins >= first) & (bins < k)].sum(), fish[bins >= k].sum())
        is_valley = (
            counts[k] < 0.2 * lower - math.sqrt(lower)
            and counts[k] <= counts[k : k + counts[k:].argmax() + 1][:3].min()
        )
        if is_valley and sides >= max(0.05 * fish.sum(), 20):
            clusters.append((bins >= first) & (bins < k))
            first = k
    return [float(np.average(values[own], weights=fish[own])) for own in [*clusters, bins >= first]]


class _Question:
    """A scenario as the key of a cache. Runs that differ only in their luck ask the same."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._key = repr(scenario.to_dict() | {"seed": None, "replicate": None, "engine": None})

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Question) and self._key == other._key


@lru_cache(maxsize=16)
def _tangency(question: _Question, name: str) -> float | None:
    from evosim.theory.tangency import tangency

    trait = question.scenario.types[name].heritable[0].trait
    frozen = load(question.scenario, {f"types.{name}.traits": None})
    try:
        return tangency(
            frozen, f"types.{name}.s", max(trait.min, trait.max / 1000), trait.max, name
        )
    except InputError:  # the run is good without it
        return None
