"""A table with one row for each year and age, turned into one with a column for each age."""

from collections import defaultdict
from dataclasses import replace

from evosim.brood_tables import names
from evosim.brood_tables.columns import Choices, given_recruits, spawner_column
from evosim.brood_tables.numerals import Cell, as_number, as_text, as_year, is_missing
from evosim.brood_tables.sheets import Row
from evosim.brood_tables.tables import BroodTable, the_one, unreadable
from evosim.errors import InputError

_ABSENT = "no row"


def one_row_a_year(
    table: BroodTable, rows: list[Row], choices: Choices
) -> tuple[BroodTable, Choices] | None:
    """One stock's rows as a table of their own, or None if they are not by age."""
    years = defaultdict(list)
    for row in rows:
        years[as_year(row.at(table.year))].append(row)

    def varies(column: int) -> bool:
        return any(len({row.at(column) for row in year}) > 1 for year in years.values())

    found = [i for i in names.preferred(table.header, [names.AGE]) if varies(i)]
    if not found:
        return None
    age, spawners = found[0], spawner_column(table, choices)
    named = [i for i, name in enumerate(table.header) if names.is_total_recruits(name)]
    counted = given_recruits(table, choices.recruits) or [
        i for i in named if varies(i) and table.has_numbers(i)
    ]
    fish = the_one(table.header, counted, "count of recruits at each age", "--recruits")
    for row in rows:
        if not names.age_label(as_text(row.at(age))):
            raise unreadable(row, age, table.header[age], "an age")
    labels = sorted({as_text(row.at(age)) for row in rows})
    kept = [i for i in range(len(table.header)) if i not in (age, fish)]
    header = [table.header[i] for i in kept] + [f"age {label}" for label in labels]

    def joined(year: list[Row]) -> Row:
        lines = ", ".join(str(row.line) for row in year[:8])
        if len({row.at(spawners) for row in year if not is_missing(row.at(spawners))}) > 1:
            raise InputError(
                f"lines {lines} are the ages of one year, but differ in '{table.header[spawners]}'."
                " If those are the spawners of the year of return, name that year with "
                "--year-column and give --by return."
            )
        cells = [_shared(year, i, table.header[i]) for i in kept]
        for label in labels:
            cells.append(
                _added([row for row in year if as_text(row.at(age)) == label], fish, lines)
            )
        return Row(year[0].line, cells)

    wide = [joined(year) for year in years.values()]
    # An age with no row has no fish, unless it falls outside the years that the table covers.
    _fill_absent_ages(wide, kept.index(table.year), labels, len(kept))
    new = replace(table, header=header, year=kept.index(table.year), rows=wide)
    return new, replace(choices, recruits=())


def _shared(rows: list[Row], column: int, name: str) -> Cell:
    """What a year's rows agree on. Of remarks that differ, one that rejects the year wins."""
    cells = sorted({row.at(column) for row in rows if not is_missing(row.at(column))}, key=str)
    if len(cells) > 1 and names.is_named(name, names.REMARKS):
        return next((cell for cell in cells if names.REJECTS.search(as_text(cell))), "")
    return cells[0] if len(cells) == 1 else ""


def _added(rows: list[Row], column: int, lines: str) -> Cell:
    """The fish of one total age, which may have several rows, as 1.3 and 2.2 do."""
    if len(rows) < 2:
        return rows[0].at(column) if rows else _ABSENT
    known = [as_number(row.at(column), ".") for row in rows if not is_missing(row.at(column))]
    unclear = any("," in as_text(row.at(column)) for row in rows)
    if None in known or unclear or len({tuple(row.cells) for row in rows}) < len(rows):
        raise InputError(f"lines {lines} give one age twice. Keep one row for each year and age.")
    return sum(filter(None, known), 0.0) if known else ""


def _fill_absent_ages(rows: list[Row], year: int, labels: list[str], first: int) -> None:
    ages = names.total_ages([label[1] for each in labels if (label := names.age_label(each))])
    due = [
        (row, first + i, (as_year(row.at(year)) or 0) + age)
        for row in rows
        for i, age in enumerate(ages[1] if ages else [0] * len(labels))
    ]
    covered = {when for row, i, when in due if row.at(i) != _ABSENT and not is_missing(row.at(i))}
    for row, i, when in due:
        if row.at(i) == _ABSENT:
            row.cells[i] = 0.0 if when in covered else ""
