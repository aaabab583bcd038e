"""A table of sweep points: a header of dotted keys, and a row for each point."""

import re

import pandas as pd

from evosim.brood_tables.numerals import Cell, as_text
from evosim.brood_tables.sheets import Row, read_sheets
from evosim.errors import InputError
from evosim.scenario.overrides import parse_value
from evosim.text import as_path


def read_points(name: str) -> pd.DataFrame:
    """From a text file or a workbook's first sheet. A cell is spelt as for `--set`."""
    try:
        if not as_path(name).exists():
            raise InputError("there is no such file.")
        sheet = read_sheets(name, lambda row: True)[0]
        return _table([row for row in sheet.rows if not row.is_comment], sheet.separator)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _table(rows: list[Row], separator: str) -> pd.DataFrame:
    if len(rows) < 2:
        raise InputError("it needs a header of dotted keys, and a row for each point.")
    # A first column with no name is the index that pandas and R write.
    keys = {k: as_text(cell) for k, cell in enumerate(rows[0].cells) if cell != ""}
    for row in rows[1:]:
        if any(cell != "" for k, cell in enumerate(row.cells) if k and k not in keys):
            raise InputError(f"line {row.line} has a value in a column with no key.")
        if empty := [key for k, key in keys.items() if row.at(k) == ""]:
            raise InputError(f"line {row.line} has no value for {empty[0]}.")

    _refuse_thousands_marks([c for row in rows[1:] for c in row.cells if isinstance(c, str)])

    def value(key: str, cell: Cell) -> object:
        if not isinstance(cell, str):
            return cell
        has_decimal_comma = separator != "," and re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", cell)
        return parse_value(key, cell.replace(",", ".") if has_decimal_comma else cell)

    values = [[value(key, row.at(k)) for k, key in keys.items()] for row in rows[1:]]
    return pd.DataFrame(values, columns=list(keys.values()), dtype=object)


def _refuse_thousands_marks(cells: list[str]) -> None:
    """20,000 or 20.000 is read as twenty only if the other numbers bear that out."""
    marked = [cell for cell in cells if re.fullmatch(r"-?\d+[.,]\d+", cell)]
    doubtful = [cell for cell in marked if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell)]
    commas = {cell for cell in marked if "," in cell}
    if doubtful and commas and (commas != set(marked) or commas <= set(doubtful)):
        raise InputError(
            f"{doubtful[0]} may have a thousands mark. Write none, and one kind of decimal mark."
        )
