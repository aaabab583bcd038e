"""What every result has: a scenario, a summary, tables, a story and a figure."""

import base64
import html
import io
import json
import math
import os
from abc import ABC, abstractmethod
from functools import cache, partial
from pathlib import Path
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Generic,
    Self,
    TypedDict,
    TypeVar,
    cast,
)

import numba
import numpy as np
import pandas as pd

import evosim
from evosim.model.year_map import make_year_map, orbit
from evosim.results.folders import (
    SUMMARY,
    fingerprint,
    scenario_checksum,
    unless_a_batch_runs,
    write_folder,
)
from evosim.results.tables import column_kinds, read_table, write_table
from evosim.scenario import Scenario, load
from evosim.scenario.writing import to_toml
from evosim.text import as_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_STORAGE_KEYS = ("files", "columns", "scenario_checksum")


class Summary(TypedDict, total=False):
    """What `summary.json` holds for every kind of result. Each kind adds keys of its own."""

    format: int
    kind: str
    fingerprint: str
    versions: dict[str, str]


class TheorySummary(Summary, total=False):
    title: str
    notes: list[str]


S = TypeVar("S", bound=Summary)


def versions() -> dict[str, str]:
    return {"evosim": evosim.__version__, "numpy": np.__version__, "numba": numba.__version__}


def build() -> dict[str, str]:
    """`versions`, and a digest of evosim's source, which tells commits of one version apart."""
    return versions() | {"source": _source_digest()}


@cache
def _source_digest() -> str:
    files = sorted(Path(evosim.__file__).parent.rglob("*.py"), key=Path.as_posix)
    return fingerprint([path.read_text(encoding="utf-8") for path in files])


def identity(kind: str, scenario: Scenario | None, *options: object) -> str:
    """The fingerprint of a result, which is known before the work is done."""
    written = scenario and (to_toml(scenario), nursery_behaviour(scenario))
    return fingerprint(kind, written, options, versions())


def nursery_behaviour(scenario: Scenario) -> list[str]:
    """A file holds only the name of a user's function, so it is known by what it does."""
    if scenario.nursery.kind != "custom" or isinstance(scenario.nursery.function, str):
        return []
    rule = make_year_map(scenario)
    states = [np.full(rule.offsets[-1], level) for level in np.linspace(-7, 5, 100)]
    return [f"{orbit(rule, state, 2)[1, -1]:.8g}" for state in states]


def new_summary(kind: str, identity: str, entries: S) -> S:
    header = {"format": FORMAT, "kind": kind, "fingerprint": identity, "versions": versions()}
    return cast(S, jsonable({**header, **entries}))


def jsonable(value: object) -> Any:
    """Plain Python, with null for the NaN and infinities that JSON lacks."""
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


class Result(ABC, Generic[S]):
    """`summary` is what `summary.json` holds. Each of `tables` is saved as NAME.csv."""

    kind: ClassVar[str]

    def __init__(self, scenario: Any, summary: S, tables: dict[str, pd.DataFrame]) -> None:
        self.scenario, self.summary, self.tables = scenario, summary, tables

    @abstractmethod
    def story(self) -> str:
        """What happened, in a few plain lines."""

    @abstractmethod
    def plot(self) -> "Figure":
        """The figure, to show in a notebook, change, or save in any format."""

    def save(
        self, folder: str | os.PathLike[str], *, force: bool = False, figure: bool = True
    ) -> Path:
        """Write the result's files. A different result there is replaced only with `force`."""
        path = as_path(folder)
        with unless_a_batch_runs(path):
            write_folder(
                path, partial(self._write, figure=figure), self.summary["fingerprint"], force=force
            )
        return path

    def _write(self, folder: Path, *, figure: bool) -> None:
        self._write_files(folder, figure=figure)
        storage = {
            "files": sorted([SUMMARY, *(path.name for path in folder.iterdir())]),
            "columns": {name: column_kinds(table) for name, table in self.tables.items()},
            "scenario_checksum": scenario_checksum(folder),
        }
        text = json.dumps({**self.summary, **storage}, indent=2, allow_nan=False)
        (folder / SUMMARY).write_bytes(f"{text}\n".encode())

    def _write_files(self, folder: Path, *, figure: bool) -> None:
        if self.scenario is not None:
            (folder / "scenario.toml").write_bytes(to_toml(self.scenario).encode())
        for name, table in self.tables.items():
            write_table(table, folder / f"{name}.csv")
        if figure:
            from evosim.results.style import save_figure

            save_figure(self.plot(), folder / "figure.png")

    @classmethod
    def _read(cls, folder: Path, stored: dict[str, Any]) -> Self:
        has_scenario = "scenario.toml" in stored["files"]
        scenario = load(folder / "scenario.toml") if has_scenario else None
        tables = {
            name: read_table(folder / f"{Path(name).name}.csv", kinds)
            for name, kinds in stored["columns"].items()
        }
        summary = {key: value for key, value in stored.items() if key not in _STORAGE_KEYS}
        return cls(scenario, cast(S, summary), tables)

    def _overview(self) -> pd.DataFrame:
        """The short table that a notebook shows."""
        return next(iter(self.tables.values()), pd.DataFrame())

    def __repr__(self) -> str:
        return self.story()

    def _repr_html_(self) -> str:
        from evosim.results.style import save_figure

        image = io.BytesIO()
        save_figure(self.plot(), image, dpi=100)
        lines = "<br>".join(html.escape(line) for line in self.story().splitlines())
        # The classes keep MathJax away from dollar signs in users' text.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>'
            f"{self._overview().to_html(index=False, max_rows=12, max_cols=12, na_rep='')}"
            f'<img alt="The figure of this {self.kind}" style="max-width: 100%" '
            f'src="data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"></div>'
        )
