"""Who the parents of each spawner were, and how many young it left. It is written year by year."""

import math
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from evosim.engines.mean_field import MeanField
from evosim.scenario import Scenario

if TYPE_CHECKING:
    from evosim.runs.genealogy import Genealogy

_BYTES_A_ROW, _BYTES_A_TRAIT = 20, 8


class PedigreeFile:
    """A pedigree on the disk. One that is not yet in a result folder goes with this object."""

    def __init__(self, path: Path | None = None, near: Path | None = None) -> None:
        if path is None:
            folder = tempfile.mkdtemp(prefix=".unfinished-pedigree-", dir=near)
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            path = Path(folder, "pedigree.parquet")
        self.path = path

    def check_room(self, forecast: MeanField) -> None:
        scenario, history = forecast.model.scenario, forecast.history
        traits = len({each.name for fish in scenario.types.values() for each in fish.heritable})
        spawners = (history.returns - history.catch).sum()
        needed, free = (
            spawners * (_BYTES_A_ROW + _BYTES_A_TRAIT * traits),
            shutil.disk_usage(self.path.parent).free,
        )
        if 2 * needed > free:  # saving copies it
            raise scenario.refuse(
                "nursery.capacity",
                f"a pedigree of about {spawners:.3g} spawners takes {needed / 1e9:,.1f} GB, "
                "and twice "
                f"that while it is saved. {free / 1e9:,.1f} GB is free. Use a smaller capacity, "
                "fewer years, or a genealogy.",
            )


class PedigreeRecorder:
    """The `Registrar` of a run: it counts each spawner's young, for a pedigree or a genealogy."""

    def __init__(
        self, scenario: Scenario, file: PedigreeFile | None, genealogy: "Genealogy | None"
    ) -> None:
        self.scenario, self.file, self.genealogy = scenario, file, genealogy
        self._spawners: pd.DataFrame | None = None
        self._writer: pq.ParquetWriter | None = None
        self._breeders: list[dict[str, object]] = []

    def note_spawners(self, spawners: pd.DataFrame) -> None:
        self._spawners = spawners

    def note_juveniles(self, year: int, juveniles: pd.DataFrame) -> None:
        if (spawners := self._spawners) is None:
            return
        rows = pd.Index(spawners["id"]).get_indexer(
            juveniles[["mother", "father"]].to_numpy().ravel()
        )
        spawners["juveniles"] = np.bincount(rows[rows >= 0], minlength=len(spawners))
        if self.genealogy:
            self.genealogy.add(year, spawners[spawners["juveniles"] > 0])
        if self.file and len(spawners):
            self._write(year, spawners)
            for name, own in spawners.groupby("type", observed=True):
                self._breeders.append(
                    {"year": year, "type": name} | self._statistics(str(name), own)
                )

    def close(self) -> pd.DataFrame:
        """Finish the file. Returns the statistics of each year's breeders."""
        if self._writer:
            self._writer.close()
        elif self.file:
            pd.DataFrame(
                columns=["id", "mother", "father", "type", "born", "age", "juveniles"]
            ).to_parquet(self.file.path)
        columns = [
            "year",
            "type",
            "spawners",
            "mean_juveniles",
            "variance_juveniles",
            "effective_breeders",
        ]
        return pd.DataFrame(self._breeders) if self._breeders else pd.DataFrame(columns=columns)

    def _write(self, year: int, spawners: pd.DataFrame) -> None:
        rows = spawners.drop(columns="coins").assign(year=year)
        for parent in ("mother", "father"):
            ids = rows[parent].to_numpy()
            rows[parent] = pd.arrays.IntegerArray(ids, ids < 0)
        table = pa.Table.from_pandas(rows, preserve_index=False)
        assert self.file
        self._writer = self._writer or pq.ParquetWriter(self.file.path, _widened(table.schema))
        # A subclass's attributes are those that the first spawners had.
        schema = self._writer.schema
        columns = [
            table[f.name] if f.name in table.column_names else pa.nulls(len(table)) for f in schema
        ]
        self._writer.write_table(pa.table(columns, schema.names).cast(schema))

    def _statistics(self, name: str, spawners: pd.DataFrame) -> dict[str, object]:
        fish, young = self.scenario.types[name], spawners["juveniles"].to_numpy()
        effective: float = effective_number(young)
        if fish.sexual:
            is_male = (spawners["sex"] == "male").to_numpy()
            effective = 4 / sum(1 / effective_number(young[sex]) for sex in (is_male, ~is_male))
        found: dict[str, object] = {"spawners": len(young), "mean_juveniles": young.mean()}
        found |= {"variance_juveniles": young.var(), "effective_breeders": effective}
        for trait in fish.heritable if young.any() else ():
            values = spawners[trait.name].to_numpy()
            found[f"selection_{trait.name}"] = np.average(values, weights=young) - values.mean()
        return found


def effective_number(young: np.ndarray) -> np.float64:
    """One over the chance that two juveniles share a parent of these. NaN if no two do."""
    total, pairs = float(young.sum()), float(young @ (young - 1.0))
    return np.float64(total * (total - 1) / pairs if pairs else math.nan)


def _widened(schema: pa.Schema) -> pa.Schema:
    """An attribute that founders hold as a whole number may later be a fraction."""
    whole = ("id", "mother", "father", "born", "age", "lineage", "juveniles", "year")
    own = [k for k, f in enumerate(schema) if pa.types.is_integer(f.type) and f.name not in whole]
    for k in own:
        schema = schema.set(k, schema.field(k).with_type(pa.float64()))
    return schema
