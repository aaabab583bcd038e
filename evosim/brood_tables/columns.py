"""Which columns hold the stock, the spawners and the recruits, and what a row's year means."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evosim.brood_tables import names
from evosim.brood_tables.age_columns import (
    ROUNDING,
    AgeColumns,
    agree,
    find_ages,
    given_ages,
    labelled,
)
from evosim.brood_tables.numerals import MARKS, Written, as_text, decimal_mark, is_missing
from evosim.brood_tables.tables import BroodTable, matching, the_one
from evosim.errors import InputError

_LARGEST_SAMPLE = 0.2  # of the run: ages that add up to less are fish that were sampled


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
    by: str | None = None  # "brood" or "return": the year in whose row a fish is counted
    age: int | None = None
    cv_columns: tuple[str, ...] = ()


class Columns(NamedTuple):
    spawners: int
    fish: list[int]  # added up, they are a brood's recruits, or a year's run if `by_return`
    ages: AgeColumns
    by_return: bool
    catch: int | None
    run: int | None  # beside the recruits of a table by brood
    mark: str  # for decimals
    notes: list[str]


def stock_columns(table: BroodTable, choices: Choices) -> list[int]:
    """The column that names the stocks, then any that say the same with a code."""
    if choices.stock_column:
        return [table.named(choices.stock_column, "--stock-column")]
    taken = matching(table.header, choices.spawners or "") or _spawner_columns(table)
    header = [
        "" if i in taken or table.is_empty(i) else name for i, name in enumerate(table.header)
    ]
    found = names.preferred(header, names.STOCKS)
    found.sort(key=lambda i: (names.is_code(header[i]), "name" not in header[i].lower()))
    worded = [i for i in found if not names.is_code(header[i])]
    values = [[names.key(as_text(row.at(i))) for row in table.rows] for i in worded]
    groups = len(set(zip(*values, strict=True)))
    if any(len(set(column)) != groups for column in values):
        the_one(header, sorted(worded), "stock", "--stock-column")
    return sorted(found, key=table.has_numbers)


def is_wide(table: BroodTable, choices: Choices) -> bool:
    """Whether no column has a meaning, so that each may be the spawners of one stock."""
    if choices.spawners or choices.recruits or stock_columns(table, choices):
        return False
    tests = (names.is_total_recruits, names.age_label)
    named = any(test(name) for name in table.header for test in tests)
    return not (named or _spawner_columns(table))


def choose_columns(table: BroodTable, choices: Choices, spawners: int | None = None) -> Columns:
    """`spawners` is given where each stock has a column of its own, and the table no more."""
    alone = spawners is not None
    spawners = spawner_column(table, choices) if spawners is None else spawners
    given = given_recruits(table, choices.recruits)
    if spawners in given or table.year in (spawners, *given):
        raise InputError("the years, the spawners and the recruits must be different columns.")
    catch, run = (None if alone else _only(table, name) for name in (names.CATCH, names.RUN))
    labels = labelled(table, (spawners, table.year))
    others = set(range(len(table.header))) - {table.year, *stock_columns(table, choices)}
    mark = "."
    with suppress(InputError):  # only the columns that are used in the end must be clear
        mark = _mark(table, {spawners, *given, *labels}, others, choices)[0]

    fish = given or _total(table, spawners, beside_ages=bool(labels))
    ages = given_ages(table, given, mark)
    if not ages.ages and len(given) < 2:
        labels = {i: label for i, label in labels.items() if i not in given}
        ages = find_ages(table, labels, fish[0] if fish else None, mark)
    found = Columns(spawners, fish, ages, False, catch, run, mark, [])
    if choices.by == "return" or (not choices.by and _is_by_return(table, found, choices)):
        if not ages.ages and len(fish) == 1:
            ages = find_ages(table, labels, None, mark)  # sampled fish do not add up to the run
        counted = [run] if run is not None else [] if catch is not None else list(ages.ages)
        found = found._replace(fish=fish or counted, ages=ages, by_return=True, run=None)
    elif not fish:
        found = found._replace(fish=list(ages.ages))
    if ages.are_shares and found.fish == list(ages.ages):
        raise InputError(
            f"{table.names_of(found.fish)} hold shares and not fish. Name their total with "
            "--recruits, and say with --by brood or --by return which year it belongs to."
        )

    used = {spawners, *found.fish, *ages.ages}
    used |= {catch} if found.by_return and catch is not None else set()
    mark, note = _mark(table, used, others - used, choices)
    notes = [note] if note else []
    if ages.ages and found.fish == list(ages.ages) and not given:
        notes += _not_added(table, others - used)
    elif labels and not ages.ages and not given:
        notes.append(
            f"{table.names_of(list(labels))} are not used as ages, since they are neither parts "
            f"nor shares of {table.names_of(found.fish)}."
        )
    return found._replace(mark=mark, notes=notes)


def _is_by_return(table: BroodTable, found: Columns, choices: Choices) -> bool:
    """Whether a row holds the fish that came back in its year, and not that year's offspring."""
    ages = found.ages

    def column(index: int | None) -> np.ndarray:
        missing = np.full(len(table.rows), np.nan)
        return missing if index is None else table.glance([index], found.mark)[:, 0]

    spawners = column(found.spawners)
    run = column(found.run) if found.catch is None else spawners + column(found.catch)
    dated_by_return = not choices.year and names.is_named(table.header[table.year], names.YEARS[-1])
    if not found.fish:
        has_run = found.run is not None or found.catch is not None
        if not ages.ages:
            return has_run
        both = (ages.sums > 0) & (run > 0)
        sampled = both.any() and np.median(ages.sums[both] / run[both]) < _LARGEST_SAMPLE
        is_run = agree(ages.sums, run) or agree(ages.sums, column(found.run))
        return bool(dated_by_return or is_run or (has_run and (ages.are_shares or sampled)))
    total = table.glance(found.fish, found.mark).sum(axis=1)
    if all(names.is_run(table.header[i]) for i in found.fish):
        # A year's run includes its spawners.
        both = (total > 0) & (spawners > 0)
        return bool(both.any() and np.mean(spawners[both] > total[both] * (1 + ROUNDING)) <= 0.05)
    return dated_by_return or agree(total, run)


def _only(table: BroodTable, pattern: str) -> int | None:
    found = [i for i in names.preferred(table.header, [pattern]) if table.has_numbers(i)]
    return found[0] if len(found) == 1 else None


def _not_added(table: BroodTable, others: set[int]) -> list[str]:
    """A note of the columns that might be ages too, since their fish would be missed."""
    doubtful = [
        i
        for i in sorted(others)
        if names.age_label(table.header[i])
        or (table.has_numbers(i) and not names.is_no_recruit_count(table.header[i]))
    ]
    return [f"Not counted as recruits: {table.names_of(doubtful)}."] if doubtful else []


def _with_numbers(table: BroodTable, found: list[int]) -> list[int]:
    """Without the columns of words, such as "escapement method", unless that leaves none."""
    return [i for i in found if table.has_numbers(i)] or found


def _spawner_columns(table: BroodTable) -> list[int]:
    if found := [i for i, name in enumerate(table.header) if names.is_spawners(name)]:
        return _with_numbers(table, found)
    # In "stock and recruitment" the stock is the spawners. A stock's code would repeat.
    found = []
    for i in names.preferred(table.header, [names.OTHER_SPAWNERS]):
        cells = [row.at(i) for row in table.rows if not is_missing(row.at(i))]
        changes = sum(cell != before for before, cell in pairwise(cells))
        many = len(set(cells)) > min(10, len(cells) / 3)
        if table.has_numbers(i) and many and 2 * changes >= len(cells):
            found.append(i)
    return found


def both_sexes_column(table: BroodTable, spawners: int) -> int | None:
    """Beside a count of effective females, that of all spawners."""
    if not names.is_females(table.header[spawners]):
        return None
    found = [
        i
        for i in _spawner_columns(table)
        if not re.search("fem|male|efs|ets", table.header[i], re.I)
    ]
    found = [i for i in found if "tot" in table.header[i].lower()] or found
    return found[0] if len(found) == 1 else None


def spawner_column(table: BroodTable, choices: Choices) -> int:
    if choices.spawners:
        return table.named(choices.spawners, "--spawners")
    return the_one(table.header, _spawner_columns(table), "count of spawners", "--spawners")


def given_recruits(table: BroodTable, given: Sequence[str]) -> list[int]:
    columns = [
        table.named(name, "--recruits")
        for entry in given
        for name in ([entry] if matching(table.header, entry) else entry.split(","))
    ]
    if len(set(columns)) < len(columns):
        raise InputError("--recruits names a column twice.")
    return columns


def _total(table: BroodTable, spawners: int, *, beside_ages: bool) -> list[int]:
    """The column of total recruits, if there is one."""
    totals = [
        i
        for i, name in enumerate(table.header)
        if i != spawners
        and (names.is_total_recruits(name) or (beside_ages and names.is_named(name, "total|sum")))
        and (table.has_numbers(i) if beside_ages else not table.is_empty(i))
    ]
    totals = _with_numbers(table, totals)
    return [the_one(table.header, totals, "count of recruits", "--recruits")] if totals else []


def _mark(
    table: BroodTable, used: set[int], others: set[int], choices: Choices
) -> tuple[str, str | None]:
    if choices.decimal:
        return MARKS[choices.decimal], None

    def written(columns: set[int]) -> list[Written]:
        cells = ((row.line, row.at(i)) for row in table.rows for i in sorted(columns))
        texts = ((line, cell) for line, cell in cells if isinstance(cell, str))
        return [Written(line, text.removesuffix("%").rstrip()) for line, text in texts]

    return decimal_mark(written(used), written(others), table.sheet.separator)
