"""What engines count about heredity each year, and the tables that are made from the counts."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evosim.engines.base import lengthened
from evosim.scenario import Scenario
from evosim.scenario.heredity import Heritable
from evosim.scenario.schema import MOST_ROWS

if TYPE_CHECKING:
    import pandas as pd

BINS = 100
# A value on the edge of a bin goes to the upper one, however it was rounded. In widths of a bin.
NUDGE = 1e-4
_MOST_HISTOGRAMS = 10_000  # a longer run pools neighbouring years in its table


class Tallies(NamedTuple):
    """Sums over each year's juveniles, releases included. Only types that evolve are counted.

    Traits are numbered through all types, each type's in the order of `FishType.heritable`.
    """

    returns: np.ndarray  # [year, type, age]: fish by their age at return
    shift: np.ndarray  # [year, trait]: Σ (value − start)
    squares: np.ndarray  # [year, trait]: Σ (value − start)²
    histogram: np.ndarray  # [year, trait, bin]: fish, in BINS equal bins from min to max. A
    # trait with sex has no bounds, so its bins are a ring, which is cut opposite the year's mean.
    genotypes: np.ndarray  # [year, type, k]: fish with k late alleles
    late: np.ndarray  # [year, type, locus]: late alleles
    heterozygous: np.ndarray  # [year, type, locus]: fish with one allele of each kind

    def up_to(self, year: int) -> dict[str, np.ndarray]:
        """For an engine's `State`."""
        return {f"tally {name}": column[: year + 1] for name, column in self._asdict().items()}

    @classmethod
    def of(cls, arrays: dict[str, np.ndarray], rows: int) -> "Tallies":
        return cls(*(lengthened(arrays[f"tally {name}"], rows) for name in cls._fields))


def empty_tallies(scenario: Scenario, last_year: int) -> Tallies:
    """Zeros for years 0 to `last_year`. They take no memory if nothing evolves."""
    types, rows = scenario.types.values(), last_year + 1
    ages = max((fish.oldest + 1 for fish in types if fish.evolves), default=0)
    loci = max((fish.genes.loci for fish in types if fish.genes), default=0)
    traits = len(_traits(scenario))
    return Tallies(
        returns=np.zeros((rows, len(types), ages)),
        shift=np.zeros((rows, traits)),
        squares=np.zeros((rows, traits)),
        histogram=np.zeros((rows, traits, BINS)),
        genotypes=np.zeros((rows, len(types), 2 * loci + 1 if loci else 0)),
        late=np.zeros((rows, len(types), loci)),
        heterozygous=np.zeros((rows, len(types), loci)),
    )


def tally_bytes(scenario: Scenario) -> int:
    return sum(column.nbytes for column in empty_tallies(scenario, 0)) * (scenario.years + 1)


def check_rows(scenario: Scenario) -> None:
    """Refuse a run whose tables of heredity would be past the limit of rows."""
    rows = sum(
        len(fish.ages) + len(fish.heritable) + (3 * fish.genes.loci + 1 if fish.genes else 0)
        for fish in scenario.types.values()
        if fish.evolves
    )
    if rows * scenario.years > MOST_ROWS:
        raise scenario.refuse(
            "years",
            f"the records of heredity have {rows:,} rows a year and can hold {MOST_ROWS:,}, "
            f"which is {MOST_ROWS // rows:,} years.",
        )


def tally_traits(
    tallies: Tallies,
    year: int,
    column: int,
    heritable: Heritable,
    values: np.ndarray,
    fish: np.ndarray,
) -> None:
    """Add `fish[k]` juveniles with `values[k]` of one trait."""
    trait, shift = heritable.trait, values - heritable.start
    bins = (values - trait.min) * (BINS / (trait.max - trait.min)) + NUDGE
    bins = np.clip(bins, 0, BINS - 1) if heritable.genetic_sd is None else np.floor(bins) % BINS
    tallies.shift[year, column] += fish @ shift
    tallies.squares[year, column] += fish @ shift**2
    tallies.histogram[year, column] += np.bincount(bins.astype(int), fish, BINS)


def _traits(scenario: Scenario) -> list[tuple[str, Heritable]]:
    return [(name, each) for name, fish in scenario.types.items() for each in fish.heritable]


def heredity_tables(scenario: Scenario, tallies: Tallies, year: int) -> dict[str, "pd.DataFrame"]:
    """The tables that apply to this scenario, for years 0 to `year`."""
    import pandas as pd

    tallies = Tallies(*(column[: year + 1] for column in tallies))
    parts: dict[str, list[dict[str, object]]] = {}
    for column, (name, heritable) in enumerate(_traits(scenario)):
        parts.setdefault("traits", []).append(_moments(tallies, column, name, heritable))
        parts.setdefault("histograms", []).append(_bins(tallies, column, name, heritable))
    for i, (name, fish) in enumerate(scenario.types.items()):
        if fish.evolves:
            parts.setdefault("ages", []).append(_ages(tallies, i, name, fish.ages))
        if fish.genes:
            parts.setdefault("alleles", []).append(_alleles(tallies, i, name, fish.genes.loci))
            parts.setdefault("genotypes", []).append(_genotypes(tallies, i, name, fish.genes.loci))
    return {
        table: pd.concat(map(pd.DataFrame, columns)).sort_values(
            "year", kind="stable", ignore_index=True
        )
        for table, columns in parts.items()
    }


def lineage_table(scenario: Scenario, surviving: np.ndarray) -> "pd.DataFrame":
    """`surviving[year, type]` is how many founders of a type live on, or have descendants."""
    import pandas as pd

    years, types = surviving.shape
    return pd.DataFrame(
        {
            "year": np.repeat(np.arange(years), types),
            "type": list(scenario.types) * years,
            "lineages": surviving.ravel().astype(np.int64),
        }
    )


def _moments(tallies: Tallies, column: int, name: str, heritable: Heritable) -> dict[str, object]:
    count = tallies.histogram[:, column].sum(axis=1)
    shift = _share(tallies.shift[:, column], count)
    variance = _share(tallies.squares[:, column], count) - shift**2
    return {
        "year": np.arange(len(count)),
        "type": name,
        "trait": heritable.name,
        "count": count,
        "mean": heritable.start + shift,
        "sd": np.sqrt(np.maximum(variance, 0)),
    }


def _bins(tallies: Tallies, column: int, name: str, heritable: Heritable) -> dict[str, object]:
    last_year = len(tallies.histogram) - 1
    firsts = np.arange(0, last_year + 1, max(1, math.ceil(last_year / _MOST_HISTOGRAMS)))
    counts = np.add.reduceat(tallies.histogram[:, column], firsts)
    rows, bins = np.nonzero(counts)
    fish, trait = counts[rows, bins], heritable.trait
    width = (trait.max - trait.min) / BINS
    if heritable.genetic_sd is not None:
        shift = _share(np.add.reduceat(tallies.shift[:, column], firsts), counts.sum(axis=1))
        lowest = np.floor(shift[rows] / width).astype(int)
        bins = lowest + (bins - lowest) % BINS
    order = np.lexsort((bins, rows))
    return {
        "year": firsts[rows],
        "type": name,
        "trait": heritable.name,
        "low": (trait.min + width * bins[order]).round(14),
        "high": (trait.min + width * (bins[order] + 1)).round(14),
        "count": fish[order],
    }


def _ages(tallies: Tallies, i: int, name: str, ages: tuple[int, ...]) -> dict[str, object]:
    counts = tallies.returns[:, i, list(ages)]
    return _by_year(name, "age", np.array(ages), count=counts, share=_row_shares(counts))


def _genotypes(tallies: Tallies, i: int, name: str, loci: int) -> dict[str, object]:
    counts = tallies.genotypes[:, i, : 2 * loci + 1]
    labels = np.arange(2 * loci + 1)
    return _by_year(name, "late_alleles", labels, count=counts, share=_row_shares(counts))


def _alleles(tallies: Tallies, i: int, name: str, loci: int) -> dict[str, object]:
    fish = tallies.genotypes[:, i].sum(axis=1, keepdims=True)
    return _by_year(
        name,
        "locus",
        np.arange(loci),
        frequency=_share(tallies.late[:, i, :loci], 2 * fish),
        heterozygosity=_share(tallies.heterozygous[:, i, :loci], fish),
    )


def _by_year(name: str, label: str, labels: np.ndarray, **values: np.ndarray) -> dict[str, object]:
    """Long columns from arrays of [year, label]."""
    years = len(next(iter(values.values())))
    return {
        "year": np.repeat(np.arange(years), len(labels)),
        "type": name,
        label: np.tile(labels, years),
        **{key: array.ravel() for key, array in values.items()},
    }


def _row_shares(counts: np.ndarray) -> np.ndarray:
    return _share(counts, counts.sum(axis=1, keepdims=True))


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """NaN in a year without juveniles."""
    return part / np.where(whole > 0, whole, np.nan)
