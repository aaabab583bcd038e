"""The stocks of a file: by a column of names, by sheet, or one to a column."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NamedTuple
from unicodedata import normalize

from evosim.brood_tables import names
from evosim.brood_tables.columns import Choices, is_wide, stock_columns
from evosim.brood_tables.numerals import as_text, is_missing
from evosim.brood_tables.sheets import UNCALCULATED, Row, Sheet, Source, read_sheets
from evosim.brood_tables.tables import (
    BroodTable,
    NoYears,
    find_table,
    listed,
    unreadable,
    year_columns,
)
from evosim.errors import InputError
from evosim.text import printable


class StockRows(NamedTuple):
    name: str
    table: BroodTable
    rows: list[Row]
    named_by: str | None = None  # the column
    codes: tuple[str, ...] = ()  # other names for it
    spawners: int | None = None  # its column, where each stock has one


@contextmanager
def errors_in(place: str) -> Iterator[None]:
    """Begin the message of any refusal with the place."""
    try:
        yield
    except InputError as error:
        raise InputError(printable(f"{place}: {error}")) from None


def find_stocks(source: Source, choices: Choices) -> list[StockRows]:
    sheets = read_sheets(source, lambda row: year_columns(row, choices.year))
    tables = list(_tables(sheets, choices.year))
    if not any(sheet.rows for sheet in sheets):
        raise InputError("the file is empty.")
    if not tables:
        wanted = f"'{choices.year}'" if choices.year else "such as 'brood year' or 'year'"
        raise InputError(
            f"this is no brood table: no header has a column {wanted} beside others. Separate "
            "the columns with commas, semicolons or tabs, and name the years with --year-column."
        )
    tables = [table for table in tables if _by_column(table)] or tables  # not those of notes
    if proper := [table for table in tables if not is_wide(table, choices)]:
        stocks = [stock for table in proper for stock in _by_row(table, choices)]
    else:
        stocks = [stock for table in tables for stock in _by_column(table)]
    if not stocks:
        raise InputError("this is no brood table: it has years, but no column of numbers.")
    return _told_apart(stocks)


def _tables(sheets: list[Sheet], year_name: str | None) -> Iterator[BroodTable]:
    for sheet in sheets:
        try:
            if table := find_table(sheet, year_name):
                yield table
        except InputError as error:
            if len(sheets) == 1:
                raise
            if not isinstance(error, NoYears):
                raise InputError(f"sheet '{sheet.name}': {error}") from None


def choose_stock(stocks: list[StockRows], name: str | None) -> StockRows:
    known = [stock.name for stock in stocks]
    if name is None and stocks[0].spawners is not None:
        raise InputError(
            "no column is named as spawners or recruits are. If each of these is the spawners "
            f"of a stock, choose one with --stock, or give --all: {listed(known, 300)}. "
            "If not, name the columns with --spawners and --recruits."
        )
    if name is None and len(stocks) > 1:
        raise InputError(
            f"it holds {len(stocks)} stocks. Choose one with --stock, or fit each with --all: "
            f"{listed(known, 300)}."
        )
    if name is None:
        return stocks[0]
    wanted = _identity(name)
    found = [stock for stock in stocks if _identity(stock.name) == wanted]
    found = found or [stock for stock in stocks if wanted in map(_identity, stock.codes)]
    if len(found) == 1:
        return found[0]
    near = [stock.name for stock in found] or get_close_matches(name, known, n=1)
    hint = f" Did you mean {listed(near)}?" if near else ""
    raise InputError(f"no one stock is named '{name}'.{hint} It holds {listed(known, 300)}.")


def _identity(name: str) -> str:
    """Names that differ only in case, spacing or a final full stop are one stock."""
    return " ".join(normalize("NFKC", name).casefold().split()).rstrip(".")


def _by_column(table: BroodTable) -> list[StockRows]:
    return [
        StockRows(name, table, table.rows, spawners=i)
        for i, name in enumerate(table.header)
        if name and i != table.year and table.has_numbers(i)
    ]


def _by_row(table: BroodTable, choices: Choices) -> list[StockRows]:
    columns = stock_columns(table, choices)
    if not columns:
        return list(_by_species(StockRows(table.sheet.name, table, table.rows)))
    column, named_by = columns[0], table.header[columns[0]]
    groups = defaultdict(list)
    for row in table.rows:
        groups[_identity(as_text(row.at(column)))].append(row)
    unnamed = groups.pop("", []) + groups.pop(UNCALCULATED, [])
    if unnamed and len(groups) != 1:
        raise unreadable(unnamed[0], column, named_by, "a stock's name, which every row needs")
    stocks: list[StockRows] = []
    for rows in groups.values():
        name = Counter(as_text(row.at(column)) for row in rows).most_common(1)[0][0]
        for stock in _by_species(StockRows(name, table, rows + unnamed, named_by)):
            stocks += _by_code(stock, columns[1:])
    return stocks


def _by_code(stock: StockRows, columns: list[int]) -> Iterator[StockRows]:
    """Two rivers of one name have different codes, and are two stocks."""
    groups = defaultdict(list)
    for row in stock.rows:
        groups[tuple(as_text(row.at(i)) for i in columns)].append(row)
    coded = [codes for codes in groups if not any(map(is_missing, codes))]
    if len(coded) < 2:
        yield stock._replace(codes=(*stock.codes, *(coded[0] if coded else ())))
        return
    for codes, rows in groups.items():
        name = " ".join([stock.name, *codes])
        yield stock._replace(name=name, rows=rows, codes=(*stock.codes, stock.name, *codes))


def _by_species(stock: StockRows) -> Iterator[StockRows]:
    """One river's pink and chum salmon are two stocks."""
    columns = names.preferred(stock.table.header, ["species(name|id|code)?"])[:1]
    groups = defaultdict(list)
    for row in stock.rows:
        groups[" ".join(_identity(as_text(row.at(i))) for i in columns)].append(row)
    if len(groups) == 1 or any(map(is_missing, groups)):
        yield stock
        return
    for species, rows in groups.items():
        yield stock._replace(name=f"{stock.name} {species}", rows=rows, codes=(stock.name, species))


def _told_apart(stocks: list[StockRows]) -> list[StockRows]:
    """A name that several sheets use gets the sheet's in front."""
    uses = Counter(_identity(stock.name) for stock in stocks)
    return [
        stock._replace(
            name=printable(stock.name)
            if uses[_identity(stock.name)] == 1
            else printable(f"{stock.table.sheet.name}: {stock.name}"),
            codes=(*stock.codes, stock.name, stock.table.sheet.name),
        )
        for stock in stocks
    ]
