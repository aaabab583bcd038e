"""Which columns hold the stock, the spawners and the recruits."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from evosim.brood_tables import names
from evosim.brood_tables.numerals import MARKS, Written, as_text, decimal_mark, is_missing
from evosim.brood_tables.tables import Table, listed, matching, the_one
from evosim.errors import InputError

_OLDEST = 20  # past this, a label such as 42 is no total age


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What the user says about a table. Whatever is left out is found by its usual name."""

    stock: str | None = None
    years: tuple[int | None, int | None] | None = None
    year: str | None = None
    stock_column: str | None = None
    spawners: str | None = None
    recruits: tuple[str, ...] = ()
    decimal: str | None = None  # "point" or "comma"


class Columns(NamedTuple):
    spawners: int
    recruits: list[int]  # those that are added up; none in a table of spawners alone
    ages: dict[int, int]  # the total age of each column that has one
    notation: str | None
    mark: str  # for decimals
    notes: list[str]


def stock_columns(table: Table, choices: Choices) -> list[int]:
    """The column that names the stocks, then any that say the same with a code."""
    if choices.stock_column:
        return [table.named(choices.stock_column, "--stock-column")]
    taken = matching(table.header, choices.spawners or "")  # "stock" can mean the spawners
    header = [
        "" if i in taken or all(is_missing(row.at(i)) for row in table.rows) else name
        for i, name in enumerate(table.header)
    ]
    found = names.preferred(header, names.STOCKS)
    values = [[names.key(as_text(row.at(i))) for row in table.rows] for i in found]
    groups = len(set(zip(*values, strict=True)))
    if any(len(set(column)) != groups for column in values):
        the_one(header, found, "stock", "--stock-column")
    return sorted(found, key=lambda i: ("name" not in header[i].lower(), table.has_numbers(i)))


def is_wide(table: Table, choices: Choices) -> bool:
    """Whether no column has a meaning, so that each may be the spawners of one stock."""
    if choices.spawners or choices.recruits or stock_columns(table, choices):
        return False
    tests = (names.is_spawners, names.is_total_recruits, names.age_label)
    return not any(test(name) for name in table.header for test in tests)


def choose_columns(table: Table, choices: Choices, spawners: int | None = None) -> Columns:
    if spawners is None:
        spawners = _spawner_column(table, choices)
    recruits = _given_recruits(table, choices.recruits)
    if spawners in recruits or table.year in (spawners, *recruits):
        raise InputError("the years, the spawners and the recruits must be different columns.")
    parts = _age_columns(table, recruits, spawners)
    notation, ages = _ages(table, parts)
    recruits = recruits or _found_recruits(table, parts, spawners)
    if recruits and not choices.year and names.is_named(table.header[table.year], names.YEARS[-1]):
        raise InputError(
            f"'{table.header[table.year]}' counts fish by the year of their return, and a fit "
            "needs recruits by the year of their brood. If these are brood years, name the "
            "column with --year-column."
        )
    used = {spawners, *recruits, *parts}
    others = set(range(len(table.header))) - used - {table.year, *stock_columns(table, choices)}
    mark, note = _mark(table, used, others, choices)
    notes = [note] if note else []
    if parts and recruits == parts and not choices.recruits:
        notes += _not_added(table, others)
    return Columns(spawners, recruits, ages, notation, mark, notes)


def _not_added(table: Table, others: set[int]) -> list[str]:
    """A note of the columns that might be ages too, since their fish would be missed."""
    header = table.header
    doubtful = [
        header[i] or f"column {i + 1}"
        for i in sorted(others)
        if names.age_label(header[i])
        or (table.has_numbers(i) and not names.is_no_recruit_count(header[i]))
    ]
    return [f"Not counted as recruits: {listed(doubtful)}."] if doubtful else []


def _empty(table: Table, column: int) -> bool:
    return all(is_missing(row.at(column)) for row in table.rows)


def _with_numbers(table: Table, found: list[int]) -> list[int]:
    """Without the columns of words, such as "escapement method", unless that leaves none."""
    return [i for i in found if table.has_numbers(i)] or found


def _spawner_column(table: Table, choices: Choices) -> int:
    if choices.spawners:
        return table.named(choices.spawners, "--spawners")
    found = [i for i, name in enumerate(table.header) if names.is_spawners(name)]
    return the_one(table.header, _with_numbers(table, found), "count of spawners", "--spawners")


def _given_recruits(table: Table, given: Sequence[str]) -> list[int]:
    columns = [
        table.named(name, "--recruits")
        for entry in given
        for name in ([entry] if matching(table.header, entry) else entry.split(","))
    ]
    if len(set(columns)) < len(columns):
        raise InputError("--recruits names a column twice.")
    return columns


def _age_columns(table: Table, recruits: list[int], spawners: int) -> list[int]:
    labels = {
        i: label
        for i, name in enumerate(table.header)
        if (label := names.age_label(name)) and i not in (spawners, table.year)
    }
    if len(recruits) > 1 or set(recruits) & set(labels):
        return recruits if set(recruits) <= set(labels) else []
    families = defaultdict(list)
    for i, (words, _) in labels.items():
        if not _empty(table, i):
            families[words].append(i)
    columns = sorted(i for family in families.values() for i in family)
    repeats = len({labels[i][1] for i in columns}) < len(columns)
    if repeats or sum(len(family) > 1 for family in families.values()) > 1:
        if recruits:
            return []
        raise InputError(
            "more than one set of columns could be the recruits by age: "
            f"{listed([table.header[i] for i in columns])}. Choose with --recruits."
        )
    return columns


def _ages(table: Table, parts: list[int]) -> tuple[str | None, dict[int, int]]:
    labels = [label[1] for i in parts if (label := names.age_label(table.header[i]))]
    if not labels:
        return None, {}
    notation, ages = names.total_ages(labels)
    for column, age in zip(parts, ages, strict=True):
        if not 1 <= age <= _OLDEST:
            raise InputError(
                f"column '{table.header[column]}' would be recruits of age {age}, in {notation} "
                "notation. Name the columns of recruits with --recruits."
            )
    return notation, dict(zip(parts, ages, strict=True))


def _found_recruits(table: Table, parts: list[int], spawners: int) -> list[int]:
    """The total if there is one, and its parts if not. Never both."""
    totals = [
        i
        for i, name in enumerate(table.header)
        if i != spawners
        and (names.is_total_recruits(name) or (parts and names.is_named(name, "total|sum")))
    ]
    if parts:
        totals = [i for i in totals if table.has_numbers(i)]
    totals = _with_numbers(table, [i for i in totals if not _empty(table, i)])
    if not totals:
        return parts
    return [the_one(table.header, totals, "count of recruits", "--recruits")]


def _mark(
    table: Table, used: set[int], others: set[int], choices: Choices
) -> tuple[str, str | None]:
    if choices.decimal:
        return MARKS[choices.decimal], None

    def written(columns: set[int]) -> list[Written]:
        cells = ((row.line, row.at(i)) for row in table.rows for i in sorted(columns))
        return [Written(line, cell) for line, cell in cells if isinstance(cell, str)]

    return decimal_mark(written(used), written(others), table.sheet.separator)
