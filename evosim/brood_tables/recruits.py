"""Each row's recruits, in all and by age, and whether all of them have been counted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evosim.brood_tables import names
from evosim.brood_tables.age_columns import ROUNDING
from evosim.brood_tables.columns import Columns
from evosim.brood_tables.sheets import Row
from evosim.brood_tables.tables import BroodTable, listed
from evosim.errors import InputError
from evosim.text import year_ranges

_MAJOR_SHARE, _RARE_SHARE = 0.1, 0.01


class Recruits(NamedTuple):
    total: np.ndarray  # NaN where unknown
    by_age: dict[int, np.ndarray]
    incomplete: np.ndarray
    notes: list[str]


def read_recruits(
    table: BroodTable, rows: Sequence[Row], years: np.ndarray, columns: Columns, *, named: bool
) -> Recruits:
    """From a table by brood year. `named` says that the user chose the columns of recruits."""
    added = table.counts(rows, columns.fish, columns.mark)
    _check_no_total(table, columns.fish, added)
    total = added.sum(axis=1)
    if not columns.ages.ages:
        return Recruits(total, {}, np.isnan(total) & ~np.isnan(added).all(axis=1), [])
    parts = table.counts(rows, list(columns.ages.ages), columns.mark, shares=True)
    ages = np.array(list(columns.ages.ages.values()))
    parts[:, np.isnan(parts).all(axis=0)] = 0  # an age that this stock never has
    known, notes = np.nansum(parts, axis=1), []
    if columns.ages.are_shares:
        parts *= (total / np.where(known > 0, known, np.nan))[:, np.newaxis]
        return Recruits(total, by_total_age(ages, parts), np.zeros(len(rows), bool), [])
    has_total = columns.fish != list(columns.ages.ages)
    lacking, at_sea = _uncounted(years, ages, parts, adds_up=has_total)
    if has_total:
        # A total that fills in for missing ages stands. So does one that the user vouches for.
        incomplete = (at_sea | (lacking & (not named))) & (total <= known * (1 + ROUNDING))
        incomplete |= at_sea & np.isnan(total)
        notes = _disagreement(table.header[columns.fish[0]], years, total, parts.sum(axis=1))
    else:
        incomplete = (at_sea | lacking) & (known > 0)
        total = np.where(at_sea | lacking, np.nan, known)
        if len(filled := years[np.isnan(parts).any(axis=1) & (total > 0)]):
            notes = [f"Blanks at rare ages are taken as 0, in {year_ranges(filled.tolist())}."]
    blank = [i for i, fish in zip(columns.ages.ages, parts.T, strict=True) if np.isnan(fish).any()]
    if blank and (incomplete & ~at_sea).sum() > len(rows) / 2:
        notes.append(
            f"Most broods are incomplete because of blanks in {table.names_of(blank)}. Write 0 "
            "where no fish came back, or name a column of totals with --recruits."
        )
    return Recruits(total, by_total_age(ages, parts), incomplete, notes)


def by_total_age(ages: np.ndarray, parts: np.ndarray) -> dict[int, np.ndarray]:
    """Columns such as 1.3 and 2.2 are one total age."""
    return {int(age): np.nansum(parts[:, ages == age], axis=1) for age in np.unique(ages)}


def _uncounted(
    years: np.ndarray, ages: np.ndarray, parts: np.ndarray, *, adds_up: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The broods with a blank that may hide fish, and those with fish still at sea.

    A blank is 0 if other ages were counted in its year of return, and either a stated total
    `adds_up` without it or the age is rare.
    """
    due, seen, blank = years[:, np.newaxis] + ages, parts > 0, np.isnan(parts)
    if not seen.any():
        return blank.any(axis=1), np.zeros(len(years), bool)
    shares = np.nansum(parts, axis=0) / np.nansum(parts)
    late = due > due[seen].max()
    at_sea = ((late & blank).any(axis=1) | (late @ shares > _MAJOR_SHARE)) & seen.any(axis=1)
    doubtful = blank & ~np.isin(due, due[seen]) if adds_up else blank
    return doubtful @ shares > _RARE_SHARE, at_sea


def _check_no_total(table: BroodTable, columns: list[int], values: np.ndarray) -> None:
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


def _disagreement(name: str, years: np.ndarray, total: np.ndarray, sums: np.ndarray) -> list[str]:
    differs = np.sort(years[abs(total - sums) > ROUNDING * total])
    if not len(differs):
        return []
    return [
        f"'{name}' differs from the sum of the age columns in {len(differs)} of the broods, first "
        f"in {differs[0]}. The fit uses '{name}'; to use the ages, name them with --recruits."
    ]
