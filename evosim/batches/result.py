"""The result of a batch, finished or not."""

import json
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

import pandas as pd
import pyarrow as pa

from evosim.batches import resuming
from evosim.batches.design import Design
from evosim.batches.dispatch import Completed
from evosim.batches.part_store import KINDS, PartStore, stamp_of
from evosim.batches.points import Expected
from evosim.batches.reports import KIND, summarise
from evosim.batches.story import BatchSummary, batch_story
from evosim.errors import InputError
from evosim.results.folders import SUMMARY, write_folder
from evosim.results.result import FORMAT, Result
from evosim.scenario import load

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study(Result[BatchSummary]):
    """`tables` holds `summary`, `survival` and, with trajectories, `fan`."""

    kind = KIND
    _store: PartStore
    _state: bytes  # what batch.json holds

    @classmethod
    def _of(cls, completed: Completed, expected: list[Expected]) -> Self:
        study = cls(completed.design.scenario, *summarise(completed, expected))
        study._store, study._state = (
            completed.store,
            resuming.state_file(completed.design, expected),
        )
        return study

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """One row for each sweep point, replicate and invader. It is read on first use."""
        rows = self._rows("outcomes")
        if len(rows) != sum(row["replicates"] for row in self.summary["points"]):
            raise self._damaged("outcomes", "it lacks rows, or has too many")
        return rows

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """One row for each kept replicate, year and type."""
        if not self.summary["trajectories"]:
            raise InputError("This batch kept no trajectories. Ask for some with trajectories=N.")
        return self._rows("trajectories")

    def story(self) -> str:
        return "\n".join(batch_story(self.scenario, self.summary))

    def plot(self) -> "Figure":
        from evosim.batches.figure import draw_batch

        return draw_batch(self.scenario, self.summary, self.tables)

    def _finish_in(self, folder: Path, *, figure: bool) -> None:
        """Add the summary to the folder in which the rows already are."""
        write_folder(
            folder,
            partial(self._write_report, figure=figure),
            self.summary["fingerprint"],
            force=True,
            keep_rows=True,
        )

    def _write(self, folder: Path, *, figure: bool) -> None:
        self._write_report(folder, figure=figure)
        try:
            self._store.copy_to(folder)
        except (FileNotFoundError, ValueError) as error:
            raise self._damaged("outcomes", error) from error
        (folder / resuming.STATE).write_bytes(self._state)

    def _write_report(self, folder: Path, *, figure: bool) -> None:
        """All files but the rows, which the summary lists nonetheless."""
        super()._write(folder, figure=figure)
        stored = json.loads((folder / SUMMARY).read_bytes())
        rows = [kind for kind in KINDS if self._store.parts(kind)]
        stored["files"] = sorted([*stored["files"], *rows, resuming.STATE])
        (folder / SUMMARY).write_bytes(f"{json.dumps(stored, indent=2)}\n".encode())

    @classmethod
    def _read(cls, folder: Path, stored: dict[str, object]) -> Self:
        study = super()._read(folder, stored)
        study._state = (folder / resuming.STATE).read_bytes()
        state = json.loads(study._state)
        study._store = PartStore(stamp_of(state["experiment"], state["seed"]), folder)
        return study

    def _rows(self, kind: str) -> pd.DataFrame:
        try:
            tables = [self._store.read(kind, part) for part in self._store.parts(kind)]
        except (OSError, ValueError) as error:
            raise self._damaged(kind, error) from error
        if not tables:
            return pd.DataFrame()
        # Rows from an earlier version lack the newer columns.
        return pa.concat_tables(tables, promote_options="default").to_pandas()

    def _damaged(self, kind: str, cause: object) -> InputError:
        return InputError(
            f"{self._store.folder}: {kind} is damaged or was replaced: {cause}. "
            "Running the batch there again mends it."
        )

    def _overview(self) -> pd.DataFrame:
        table = self.tables["summary"]
        details = table.columns.str.endswith(("_low", "_high", "_se", "_sd"))
        return table.loc[:, ~details & table.ne(0).any()]


def read_unfinished(folder: Path) -> Study:
    """The rows so far of a batch that was stopped, or is still going."""
    state = resuming.stored_state(folder)
    if not state or state["format"] > FORMAT:
        raise InputError(f"{folder}: its {resuming.STATE} is damaged, or a newer evosim wrote it.")
    design = Design(
        load(folder / "scenario.toml"),
        state["trajectories"],
        state["seed_is_drawn"],
        state["experiment"],
        resuming.stored_builds(state),
    )
    return Study._of(Completed(design, PartStore(design.stamp, folder)), state["expected"])
