"""DataFrames as CSV files that are safe in a spreadsheet and read back unchanged."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from evosim.text import from_spreadsheet_cell, spreadsheet_cell

_TEXT = "text"
# From 3.1, pandas reads floats exactly by default, and warns if asked to.
_READS_EXACTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT_FLOATS = {} if _READS_EXACTLY else {"float_precision": "round_trip"}


def column_kinds(table: pd.DataFrame) -> dict[str, str]:
    """Each column's dtype, which CSV does not keep."""
    return {
        str(name): str(dtype) if pd.api.types.is_numeric_dtype(dtype) else _TEXT
        for name, dtype in table.dtypes.items()
    }


def write_table(table: pd.DataFrame, path: Path) -> None:
    safe = table.copy(deep=False)
    for name, kind in zip(table.columns, column_kinds(table).values(), strict=True):
        if kind == _TEXT:
            safe[name] = _recoded(table[name], spreadsheet_cell)
    safe.columns = [spreadsheet_cell(str(name)) for name in table.columns]
    safe.to_csv(path, index=False, lineterminator="\n")


def read_table(path: Path, kinds: dict[str, str]) -> pd.DataFrame:
    table = pd.read_csv(
        path,
        dtype={spreadsheet_cell(n): str if kind == _TEXT else kind for n, kind in kinds.items()},
        keep_default_na=False,  # a type may be called NA
        na_values=[""],
        **_EXACT_FLOATS,
    ).rename(columns=from_spreadsheet_cell)
    for name, kind in kinds.items():
        if kind == _TEXT:
            table[name] = _recoded(table[name], from_spreadsheet_cell)
    return table


def _recoded(column: pd.Series, recode: Callable[[str], str]) -> pd.Series:
    """Recode each distinct text once: a trajectory repeats a few names millions of times."""
    changes = {
        value: recode(value)
        for value in column.dropna().unique()
        if isinstance(value, str) and recode(value) != value
    }
    return column.map(lambda value: changes.get(value, value)) if changes else column
