"""A text file, a workbook or a DataFrame as plain rows of cells."""

import csv
import io
import math
import numbers
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from evosim.brood_tables.numerals import Cell, is_numeral
from evosim.errors import InputError
from evosim.scenario.catalogue import bundled_folder
from evosim.text import as_path, decode

if TYPE_CHECKING:
    import pandas as pd
    from openpyxl.cell import Cell as WorkbookCell
    from openpyxl.worksheet.worksheet import Worksheet

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

EXAMPLE = "simulated_broods"
LARGEST_FILE = 20_000_000  # bytes; for a workbook, once it is unpacked
MOST_CELLS = 1_000_000
HEADER_WITHIN = 500  # rows
UNCALCULATED = "=(a formula with no saved value)"

# The comma is last, because it also stands inside the numbers of files that use the others.
_SEPARATORS = "\t;|,"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return str(self.at(0)).startswith("#") and self.at(0) != "#N/A"


class Sheet(NamedTuple):
    name: str
    rows: list[Row]  # without the empty ones
    separator: str = ""  # of a text file


IsHeader = Callable[[Row], object]


def source_name(source: Source) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "table"


def read_sheets(source: Source, is_header: IsHeader) -> list[Sheet]:
    """The sheets, told by what the file holds and not by its extension."""
    if not isinstance(source, str | os.PathLike):
        return [_frame_sheet(source, is_header)]
    data = _read(os.fspath(source))
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook_sheets(data, is_header)
    return [_text_sheet(Path(source).stem, decode(data), is_header)]


def _read(name: str) -> bytes:
    path = as_path(name)
    try:
        if name in (EXAMPLE, f"{EXAMPLE}.csv") and not path.is_file():
            path = bundled_folder() / f"{EXAMPLE}.csv"
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        raise InputError(f"there is no such file. To try a bundled table, use {EXAMPLE}.") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"a brood table can hold at most {LARGEST_FILE:,} bytes.")
    return data


def _cell(value: object) -> Cell:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else str(value).strip().strip("\u200b\ufeff")


def _too_many_cells() -> InputError:
    return InputError(f"a brood table can hold at most {MOST_CELLS:,} cells.")


def _filled(rows: Iterable[Row], is_header: IsHeader) -> list[Row]:
    """The rows that are not empty. A long sheet with no header is not read to its end."""
    filled = (row for row in rows if any(cell != "" for cell in row.cells))
    head = list(islice(filled, HEADER_WITHIN))
    return [*head, *filled] if any(map(is_header, head)) else head


def _frame_sheet(frame: "pd.DataFrame", is_header: IsHeader) -> Sheet:
    if not hasattr(frame, "itertuples"):
        raise InputError(f"a brood table is a path or a DataFrame, not {type(frame).__name__}.")
    frame = frame.reset_index(drop=not any(frame.index.names)).astype(object)
    records = [frame.columns, *frame.where(frame.notna(), None).itertuples(index=False)]
    rows = (Row(line, [*map(_cell, record)]) for line, record in enumerate(records, 1))
    return Sheet("stock", _filled(rows, is_header))


def _text_sheet(name: str, text: str, is_header: IsHeader) -> Sheet:
    if not text.strip():
        raise InputError("the file is empty.")
    if text.count("\n") > MOST_CELLS:
        raise _too_many_cells()
    # A stray quotation mark in a comment would swallow the lines after it.
    lines = re.sub(r"(?m)^#.*", lambda line: line[0].replace('"', ""), text).split("\n")
    separator = _separator(lines)
    if text.count(separator) + len(lines) > MOST_CELLS:
        raise _too_many_cells()
    try:
        return Sheet(name, _filled(_records(lines, separator), is_header), separator)
    except csv.Error as error:
        raise InputError(f"this is not a table: {error}.") from None


def _records(lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = 1
    for record in reader:
        yield Row(line, [_cell(field) for field in record])
        line = reader.line_num + 1


def _separator(lines: list[str]) -> str:
    """The first that splits a number off about as many lines as any other does."""
    sample = [line[:2000] for line in islice(filter(str.strip, lines), 500)]

    def splits(separator: str) -> int:
        parts = (line.split(separator) for line in sample if separator in line)
        return sum(any(is_numeral(field.strip('" ')) for field in fields) for fields in parts)

    counts = {separator: splits(separator) for separator in _SEPARATORS}
    enough = max(counts.values()) / 2
    return next((separator for separator, count in counts.items() if count > enough), ",")


def _workbook_sheets(data: bytes, is_header: IsHeader) -> list[Sheet]:
    try:
        if data.startswith(_OLD_EXCEL):
            return _other_sheets(data, is_header)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > LARGEST_FILE:
                raise InputError(f"a workbook can unpack to at most {LARGEST_FILE:,} bytes.")
            if "content.xml" in archive.namelist():
                return _other_sheets(data, is_header)
        with warnings.catch_warnings(action="ignore"):  # about styles and other things not read
            return _xlsx_sheets(data, is_header)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged part can raise anything, a Rust panic included
        raise InputError(
            f"this is not a workbook that can be read ({error}). If it has a password, remove "
            "that. If not, save it as .xlsx or CSV."
        ) from None


def _other_sheets(data: bytes, is_header: IsHeader) -> list[Sheet]:
    """Of .xls and .ods. openpyxl reads .xlsx, since it can tell a formula that has no value."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
    for each in book.sheets_metadata:
        if each.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(each.name)
            if (sheet.total_height + 1) * (sheet.total_width + 1) > MOST_CELLS:
                raise _too_many_cells()
            records = enumerate(sheet.to_python(skip_empty_area=False), 1)
            rows = (Row(line, [*map(_cell, record)]) for line, record in records)
            sheets.append(Sheet(each.name, _filled(rows, is_header)))
    return sheets


def _xlsx_sheets(data: bytes, is_header: IsHeader) -> list[Sheet]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    cells = 0.0

    def rows(saved: "Worksheet", typed: "Worksheet") -> Iterator[Row]:
        nonlocal cells
        saved.reset_dimensions()  # the size that a sheet declares is often wrong
        typed.reset_dimensions()
        for line, (results, entries) in enumerate(zip(saved.rows, typed.rows, strict=True), 1):
            cells += len(results) or 0.25  # spreadsheets leave formats on their last, empty row
            if cells > MOST_CELLS:
                raise _too_many_cells()
            yield Row(line, list(map(_workbook_cell, results, entries)))

    return [
        Sheet(saved.title, _filled(rows(saved, typed), is_header))
        for saved, typed in zip(values.worksheets, formulas.worksheets, strict=True)
        if saved.sheet_state == "visible"
    ]


def _workbook_cell(result: "WorkbookCell", entry: "WorkbookCell") -> Cell:
    # A formula whose saved value is empty text has the type "str".
    if result.value is None and entry.data_type == "f" and result.data_type == "n":
        return UNCALCULATED
    return _cell(result.value)
