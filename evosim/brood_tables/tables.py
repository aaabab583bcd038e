"""The table inside a sheet: its header and its rows, apart from titles, totals and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evosim.brood_tables import names
from evosim.brood_tables.numerals import (
    as_count_or_share,
    as_number,
    as_text,
    as_year,
    is_missing,
    is_numeral,
)
from evosim.brood_tables.sheets import HEADER_WITHIN, UNCALCULATED, Row, Sheet
from evosim.errors import InputError

MOST_COLUMNS = 1000
_SUMMARY = re.compile(
    r"\b((sub)?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?)\b", re.I
)


class NoYears(InputError):
    """A header with nothing under it, or a sheet that only explains the columns of another."""


@dataclass(frozen=True, eq=False)
class BroodTable:
    sheet: Sheet
    header: list[str]
    year: int  # the column
    rows: list[Row]  # those that have a year
    notes: list[str]

    def has_numbers(self, column: int) -> bool:
        return any(is_numeral(row.at(column)) for row in self.rows)

    def is_empty(self, column: int) -> bool:
        return all(is_missing(row.at(column)) for row in self.rows)

    def glance(self, columns: Sequence[int], mark: str) -> np.ndarray:
        """[row, column], with NaN for whatever is no count: to tell what the columns mean."""
        cells = [[as_count_or_share(row.at(i), mark) for i in columns] for row in self.rows]
        values = np.array(cells, float).reshape(len(self.rows), len(columns))
        return np.where((values >= 0) & (values < 1e30), values, np.nan)

    def counts(
        self, rows: Sequence[Row], columns: Sequence[int], mark: str, *, shares: bool = False
    ) -> np.ndarray:
        """[row, column]. A missing count is NaN, and so is a negative one, such as the code −99."""
        values = np.full((len(rows), len(columns)), np.nan)
        for r, row in enumerate(rows):
            for c, column in enumerate(columns):
                if is_missing(row.at(column)):
                    continue
                value = (as_count_or_share if shares else as_number)(row.at(column), mark)
                if value is None or not (value <= 0 or 1e-30 < value < 1e30):
                    wanted = "a count. Write a number, or NA if it is unknown"
                    raise unreadable(row, column, self.header[column], wanted)
                values[r, c] = value if value >= 0 else np.nan
        return values

    def names_of(self, columns: Sequence[int]) -> str:
        return listed([self.header[i] or f"column {i + 1}" for i in columns])

    def named(self, name: str, flag: str) -> int:
        """The column that a flag names."""
        return the_one(self.header, matching(self.header, name), f"column '{name}'", flag)


def listed(words: Sequence[str], most: int = 60) -> str:
    shown = ", ".join(f"'{word[:60]}'" for word in words[:most])
    return shown + (f" and {len(words) - most} more" if len(words) > most else "")


def matching(header: Sequence[str], name: str) -> list[int]:
    exact = [i for i, each in enumerate(header) if each == name.strip()]
    wanted = names.key(name)
    return exact or [i for i, each in enumerate(header) if wanted and names.key(each) == wanted]


def the_one(header: Sequence[str], found: Sequence[int], what: str, flag: str) -> int:
    """The only column found. There is no guessing between two."""
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(
            f"there is no {what}. Give {flag} with one of {listed([*filter(None, header)])}."
        )
    options = [header[i] for i in found]
    fix = f"Choose with {flag}" if len(set(options)) > 1 else "Give them different names"
    raise InputError(f"more than one column could be the {what}: {listed(options)}. {fix}.")


def find_table(sheet: Sheet, year_name: str | None) -> BroodTable | None:
    """The table, or None if no column of years has a name above it."""
    place = _find_header(sheet.rows, year_name)
    if place is None:
        return None
    top, first = place
    header = _header(sheet.rows, top, first)
    if len(header) > MOST_COLUMNS:
        raise InputError(f"a brood table can have at most {MOST_COLUMNS:,} columns.")
    year = the_one(header, year_columns(sheet.rows[top], year_name), "brood year", "--year-column")
    body = [row for row in sheet.rows[top + 1 : first] if not _continues_header(row)]
    body += sheet.rows[first:]
    if sheet.separator:
        _check_quotes(body, len(header), sheet.separator)
    rows, notes = _data_rows(body, year, sheet.rows[top], year_name)
    if sheet.separator:
        _check_fields(rows, len(header), sheet.separator)
    return BroodTable(sheet, header, year, rows, notes)


def year_columns(row: Row, year_name: str | None) -> list[int]:
    header = [as_text(cell) for cell in row.cells[: MOST_COLUMNS + 1]]
    if sum(map(bool, header)) < 2:
        return []
    return matching(header, year_name) if year_name else names.preferred(header, names.YEARS)


def _find_header(rows: list[Row], year_name: str | None) -> tuple[int, int] | None:
    """The last row that names the years before they begin, and the row in which they do."""
    top, columns = 0, list[int]()
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        if row.is_comment and columns and not rows[top].is_comment:
            continue
        if found := year_columns(row, year_name):
            top, columns = index, found
        elif not row.is_comment and any(as_year(row.at(i)) is not None for i in columns):
            return top, index
    if columns:
        raise NoYears(
            f"no years, such as 1990, stand below '{as_text(rows[top].at(columns[0]))}' in line "
            f"{rows[top].line}."
        )
    return None


def _continues_header(row: Row) -> bool:
    """Whether a row could be the lower line of a header: it has words and ages, but no counts."""
    cells = [cell for cell in row.cells if is_numeral(cell)]
    return all(names.age_label(as_text(cell)) for cell in cells)


def _header(rows: list[Row], top: int, first: int) -> list[str]:
    """The names, which may go on in the rows below, as units and ages often do."""
    lower = [
        row
        for row in rows[top + 1 : first]
        if _continues_header(row) and not row.is_comment and any(row.cells[1:])
    ]
    header = []
    for column in range(max(len(row.cells) for row in [rows[top], *lower])):
        parts = [as_text(row.at(column)) for row in [rows[top], *lower]]
        ages = [part for part in parts[1:] if names.age_label(part)]
        name = ages[0] if ages else " ".join(filter(names.key, parts))
        if not name and top > 0 and rows[top - 1].line == rows[top].line - 1:
            name = as_text(rows[top - 1].at(column))  # a cell merged over both rows
        header.append(name)
    return header


def _data_rows(
    body: list[Row], year: int, header: Row, year_name: str | None
) -> tuple[list[Row], list[str]]:
    rows = [row for row in body if as_year(row.at(year)) is not None and not row.is_comment]
    while len(rows) > 1 and _is_a_note(rows[-1], rows[-2], year):
        rows.pop()
    lines, skipped = {row.line for row in rows}, []
    for row in body:
        if row.line in lines or row.cells == header.cells:
            continue
        inside = row.line < rows[-1].line and not row.is_comment
        if inside and year_columns(row, year_name):
            raise InputError(
                f"line {row.line} begins a second table with other columns. "
                "Give each table a sheet or a file of its own."
            )
        if not any(map(is_numeral, row.cells)):
            continue
        if row.at(year) == UNCALCULATED:
            raise unreadable(row, year, as_text(header.at(year)), "a year")
        if inside and not any(_SUMMARY.search(as_text(cell)) for cell in row.cells):
            raise unreadable(row, year, as_text(header.at(year)), "a year")
        skipped.append(str(row.line))
    if not skipped:
        return rows, []
    where = ", ".join(skipped[:10]) + (" and more" if len(skipped) > 10 else "")
    return rows, [f"These lines were skipped as totals or notes: {where}."]


def _is_a_note(row: Row, above: Row, year: int) -> bool:
    """Whether a last row is a sentence that its commas happened to split round a year."""
    others = [(cell, above.at(i)) for i, cell in enumerate(row.cells) if i != year]
    words = [cell != same for cell, same in others if not (is_numeral(cell) or is_missing(cell))]
    has_counts = any(is_numeral(cell) for cell, _ in others)
    is_short = isinstance(row.at(year), str) and len(row.cells) < len(above.cells)
    return any(words) and (is_short or not has_counts)


def unreadable(row: Row, column: int, name: str, wanted: str) -> InputError:
    place, cell = f"line {row.line}, column '{name}'", row.at(column)
    if cell == UNCALCULATED:
        return InputError(
            f"{place}: the formula has no saved value. Open the workbook in a spreadsheet "
            "program and save it again."
        )
    return InputError(f"{place}: '{as_text(cell)[:60]}' is not {wanted}.")


def _check_quotes(rows: list[Row], width: int, separator: str) -> None:
    """Refuse a field that has swallowed the rows after it."""
    for row in rows:
        later_lines = (line for cell in row.cells for line in str(cell).split("\n")[1:])
        if any(line.count(separator) >= width - 1 for line in later_lines):
            raise InputError(f"line {row.line}: a quotation mark is not closed.")


def _check_fields(rows: list[Row], width: int, separator: str) -> None:
    """Refuse rows whose fields have slipped out of their columns."""
    shortest = min(len(row.cells) for row in rows)
    for row in rows:
        if any(row.cells[width:]) or len(row.cells) > max(width, shortest):
            raise InputError(
                f"line {row.line} has {len(row.cells)} fields, but the header has {width}. "
                f"A number or a text that holds {separator!r} must be in quotation marks."
            )
