"""The columns of `outcomes/` and `trajectories/`, and their types."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from evosim.batches.kernel import Records
from evosim.batches.points import Point
from evosim.outcomes.verdict import NEVER, OUTCOMES, Verdict
from evosim.runs.run import adult_columns
from evosim.scenario.fish_type import FishType
from evosim.scenario.sweep import as_text, column_name

_LABELS = {"replicate": pa.int64(), "type": pa.string()}
VERDICT_COLUMNS = {
    "outcome": pa.string(),
    "established": pa.bool_(),
    "extinction_year": pa.int64(),
    "censored": pa.bool_(),
    "peak_density": pa.float64(),
    "peak_year": pa.int64(),
    "phase_shifts": pa.int64(),
    "arrival_year": pa.int64(),
    "first_extinction_year": pa.int64(),
}
_CYCLE_COLUMNS = {
    "cycles": pa.bool_(),
    "period": pa.int64(),
    "dominance": pa.float64(),
    "line_changes": pa.int64(),
    "last_cohort_year": pa.int64(),
}
_TRAJECTORY_COLUMNS = {"year": pa.int64(), "count": pa.float64(), "density": pa.float64()}
_TRAJECTORY_COLUMNS |= dict.fromkeys(("returns", "catch", "spawners"), pa.float64())
ADULT_MEANS = ("mean_returns", "mean_catch", "mean_spawners")


class Layout:
    """One schema for every file of a batch, so that a column of nulls still has its type."""

    def __init__(self, points: Sequence[Point], stamp: dict[bytes, bytes]) -> None:
        self.swept = {
            key: _common_type([point.values[key] for point in points]) for key in points[0].values
        }
        self.evolved = list(
            dict.fromkeys(
                f"{name}.{measure}"
                for point in points
                for name, fish in point.scenario.types.items()
                if fish.evolves
                for measure in _evolved_measures(fish)
            )
        )
        # With the user's reporters, since both get a mean and its standard error.
        self.adults = list(
            dict.fromkeys(
                measure if name in point.subjects else f"{name}.{measure}"
                for point in points
                if point.loses_adults
                for name in point.scenario.types
                for measure in ADULT_MEANS
            )
        )
        self.adults += points[0].code.reporters
        self.averaged = self.evolved + self.adults
        labels = {column_name(key): kind for key, kind in self.swept.items()} | _LABELS
        cycles = _CYCLE_COLUMNS if any(point.measures_cycles for point in points) else {}
        evolved = dict.fromkeys(self.averaged, pa.float64())
        lines = {
            f"line_{line}_{name}": kind
            for line in range(max(max(point.lines) for point in points))
            for name, kind in (("lost", pa.bool_()), ("extinction_year", pa.int64()))
        }
        present = {"present": pa.binary()} if any(point.comes_and_goes for point in points) else {}
        self.schemas = {
            "outcomes": pa.schema(
                labels | VERDICT_COLUMNS | cycles | evolved | lines | present, stamp
            ),
            "trajectories": pa.schema(labels | _TRAJECTORY_COLUMNS, stamp),
        }

    def labels(self, point: Point) -> dict[str, object]:
        """A point's values, as its columns hold them."""
        spell: Any = {pa.string(): as_text, pa.float64(): float}
        return {
            column_name(key): spell.get(self.swept[key], lambda same: same)(value)
            for key, value in point.values.items()
        }

    def outcomes(
        self, point: Point, first: int, verdicts: np.ndarray, measures: dict[str, np.ndarray]
    ) -> pa.Table:
        """`measures` have an entry for each replicate, or each of its subjects; NaN is none."""
        replicates, subjects, _ = verdicts.shape
        fields = np.where(verdicts == NEVER, np.nan, verdicts).reshape(replicates * subjects, -1).T
        columns: dict[str, pa.Array] = dict(zip(Verdict._fields, fields, strict=True))
        columns |= {
            "replicate": np.repeat(np.arange(first, first + replicates), subjects),
            "type": _words(point.subjects, np.tile(np.arange(subjects), replicates)),
            "outcome": _words(OUTCOMES, columns["outcome"]),
            "censored": np.isnan(columns["extinction_year"]) & ~np.isnan(columns["arrival_year"]),
        }
        for name, values in measures.items():
            if name == "present":
                columns[name] = [bits.tobytes() for each in values for bits in each]
            else:
                columns[name] = values.ravel() if values.ndim > 1 else np.repeat(values, subjects)
        return self._table("outcomes", point, columns)

    def trajectories(self, point: Point, first: int, records: Records) -> pa.Table:
        replicate, year, kind = np.indices(records.density.shape).reshape(3, -1)
        columns = {
            "replicate": first + replicate,
            "type": _words(list(point.scenario.types), kind),
            "year": year,
            "count": records.juveniles.ravel(),
            "density": records.density.ravel(),
            **adult_columns(year, records.returns, records.catch),
        }
        return self._table("trajectories", point, columns)

    def _table(self, kind: str, point: Point, columns: dict[str, pa.Array]) -> pa.Table:
        schema, rows, labels = self.schemas[kind], len(columns["replicate"]), self.labels(point)

        def column(field: pa.Field) -> pa.Array:
            if field.name in labels:
                return pa.repeat(pa.scalar(labels[field.name], field.type), rows)
            if field.name not in columns:
                return pa.nulls(rows, field.type)
            return pa.array(columns[field.name], from_pandas=True).cast(field.type)

        return pa.Table.from_arrays([column(field) for field in schema], schema=schema)


def _evolved_measures(fish: FishType) -> list[str]:
    """The names that `final_values` gives, which the schema needs before any replicate ends."""
    of_genes = ["allele_frequency", "heterozygosity"] if fish.genes else []
    return ["mean_age", *(f"mean_{trait.name}" for trait in fish.heritable), *of_genes]


def _words(words: Sequence[str], places: np.ndarray) -> pa.Array:
    return pa.array(words, pa.string()).take(places.astype(np.int64))


def _common_type(values: list[object]) -> pa.DataType:
    """Values that are not all numbers, or all flags, are stored as `--set` would take them."""
    kinds = {type(value) for value in values}
    if kinds in ({bool}, {int}):
        return pa.bool_() if bool in kinds else pa.int64()
    return pa.float64() if kinds <= {int, float} else pa.string()
