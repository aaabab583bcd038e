"""Each row's recruits, in all and by age, and whether all of them have been counted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evosim.brood_tables import names
from evosim.brood_tables.columns import Columns
from evosim.brood_tables.numerals import as_number, is_missing
from evosim.brood_tables.sheets import Row
from evosim.brood_tables.tables import Table, listed, unreadable
from evosim.errors import InputError

_ROUNDING = 0.01  # how far a total may lie from the sum of its rounded parts
_MAJOR_SHARE = 0.1


class Recruits(NamedTuple):
    total: np.ndarray  # NaN where unknown
    by_age: dict[int, np.ndarray]
    incomplete: np.ndarray
    notes: list[str]


def counts(table: Table, rows: Sequence[Row], columns: Sequence[int], mark: str) -> np.ndarray:
    """[row, column]. A missing count is NaN, and so is a negative one, such as the code −99."""
    values = np.full((len(rows), len(columns)), np.nan)
    for r, row in enumerate(rows):
        for c, column in enumerate(columns):
            if is_missing(row.at(column)):
                continue
            value = as_number(row.at(column), mark)
            if value is None or not (value <= 0 or 1e-30 < value < 1e30):
                wanted = "a count. Write a number, or NA if it is unknown"
                raise unreadable(row, column, table.header[column], wanted)
            values[r, c] = value if value >= 0 else np.nan
    return values


def read_recruits(
    table: Table, rows: Sequence[Row], years: np.ndarray, columns: Columns, *, named: bool
) -> Recruits:
    """`named` says that the user chose the columns of recruits."""
    added = counts(table, rows, columns.recruits, columns.mark)
    _check_no_total(table, columns.recruits, added)
    total, incomplete = added.sum(axis=1), _partly_known(added)
    if not columns.ages:
        return Recruits(total, {}, incomplete, [])
    parts, notes = counts(table, rows, list(columns.ages), columns.mark), []
    ages = np.array(list(columns.ages.values()))
    has_total = not set(columns.recruits) <= set(columns.ages)
    if whole := _sum_of_shares(parts):
        if not has_total:
            raise InputError(
                "the age columns hold shares and not fish. Name the total with --recruits."
            )
        parts *= total[:, np.newaxis] / whole
    elif has_total:
        known = np.nansum(parts, axis=1)
        # A total that fills in for missing ages stands. One that only skips them does not, unless
        # the user vouches for it: then blanks are zeros.
        incomplete = _partly_known(parts) & (total <= known * (1 + 1e-9)) & (not named)
        notes = _disagreement(table.header[columns.recruits[0]], years, total, parts.sum(axis=1))
    if not whole:
        incomplete |= _still_at_sea(years, ages, parts) & ~(total > np.nansum(parts, axis=1) * 1.01)
    by_age = {int(age): np.nansum(parts[:, ages == age], axis=1) for age in np.unique(ages)}
    return Recruits(total, by_age, incomplete, notes)


def _partly_known(values: np.ndarray) -> np.ndarray:
    unknown = np.isnan(values)
    return np.asarray(unknown.any(axis=1) & ~unknown.all(axis=1))


def _check_no_total(table: Table, columns: list[int], values: np.ndarray) -> None:
    """Refuse to add up columns of which one is the total of the others."""
    if len(columns) < 2:
        return
    header = [table.header[i] for i in columns]
    full = values[values.sum(axis=1) > 0]
    by_age = any(map(names.age_label, header))
    for i, name in enumerate(header):
        is_sum = len(full) > 2 and np.allclose(2 * full[:, i], full.sum(axis=1), rtol=1e-4, atol=0)
        says_so = names.is_named(name, "(total|sum)?(recruits?|returns?)?")
        if (is_sum and not names.age_label(name)) or (says_so and by_age):
            raise InputError(
                f"--recruits: '{name}' is the total of {listed(header[:i] + header[i + 1 :])}, "
                "and adding them would count each fish twice. Name the total or its parts."
            )


def _sum_of_shares(parts: np.ndarray) -> int | None:
    """1 or 100, if that is what the age columns of nearly every row add up to."""
    sums = parts.sum(axis=1)
    sums = sums[sums > 0]
    for whole in (1, 100):
        if len(sums) > 2 and np.mean(abs(sums / whole - 1) < 0.03) > 0.8:
            return whole
    return None


def _still_at_sea(years: np.ndarray, ages: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Broods with an age due after the table's last return: a missing one, or a major one at 0."""
    due, seen = years[:, np.newaxis] + ages, parts > 0
    if not seen.any():
        return np.zeros(len(years), bool)
    late, shares = due > due[seen].max(), np.nansum(parts, axis=0) / np.nansum(parts)
    waiting = (late & np.isnan(parts)).any(axis=1) | (late @ shares > _MAJOR_SHARE)
    return np.asarray(waiting & seen.any(axis=1))


def _disagreement(name: str, years: np.ndarray, total: np.ndarray, sums: np.ndarray) -> list[str]:
    differs = np.sort(years[abs(total - sums) > _ROUNDING * total])
    if not len(differs):
        return []
    return [
        f"'{name}' differs from the sum of the age columns in {len(differs)} of the broods, first "
        f"in {differs[0]}. The fit uses '{name}'; to use the ages, name them with --recruits."
    ]


def check_lined_up(
    table: Table, rows: Sequence[Row], columns: Columns, spawners: np.ndarray, total: np.ndarray
) -> None:
    """Refuse "returns" that are the same year's catch and spawners, and not their offspring."""
    for column in names.preferred(table.header, [names.HARVEST]):
        cells = [as_number(row.at(column), columns.mark) for row in rows]
        gap = abs(np.array(cells, float) + spawners - total)[total > 0] / total[total > 0]
        gap = gap[np.isfinite(gap)]
        if len(gap) > 2 and np.mean(gap < _ROUNDING) > 0.8:
            raise InputError(
                f"{listed([table.header[i] for i in columns.recruits])} is '{table.header[column]}'"
                " plus the spawners of the same row, so it is that year's run. A fit needs "
                "recruits: the fish that each year's spawners gave rise to."
            )
