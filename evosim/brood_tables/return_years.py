"""Tables by return year: each year's run, and the broods that are built from the runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evosim.brood_tables.columns import Columns
from evosim.brood_tables.recruits import Recruits, by_total_age
from evosim.brood_tables.sheets import Row
from evosim.brood_tables.tables import BroodTable
from evosim.errors import InputError
from evosim.text import year_ranges


class Runs(NamedTuple):
    """The fish that came back, caught or not, with an entry for each row."""

    total: np.ndarray
    ages: list[int]  # those that the stock has
    aged: np.ndarray  # [row, age], as the table has them: shares, sampled fish or the whole run


def read_runs(table: BroodTable, rows: Sequence[Row], columns: Columns, age: int | None) -> Runs:
    """With no ages in the table and no `age`, the runs have none."""
    parts = [] if columns.catch is None else [columns.spawners, columns.catch]
    if not (columns.fish or parts):
        raise InputError(
            "a table by return year needs the run, the catch or the fish by age. Name the run "
            "with --recruits."
        )
    total = table.counts(rows, columns.fish or parts, columns.mark).sum(axis=1)
    if age is not None or not columns.ages.ages:
        return Runs(total, [age] if age else [], np.ones((len(rows), int(bool(age)))))
    aged = table.counts(rows, list(columns.ages.ages), columns.mark, shares=True)
    if columns.fish == list(columns.ages.ages):
        total = np.where(np.isnan(aged).all(axis=1), np.nan, np.nansum(aged, axis=1))
    by_age = by_total_age(np.array(list(columns.ages.ages.values())), aged)
    by_age = {each: fish for each, fish in by_age.items() if fish.any()}
    return Runs(total, list(by_age), np.array(list(by_age.values())).T)


def build_broods(years: np.ndarray, runs: Runs) -> Recruits:
    """A brood's recruits are the fish of age a in the run of a years later, for every age."""
    sums = runs.aged.sum(axis=1, keepdims=True)
    shares = runs.aged / np.where(sums > 0, sums, np.nan)
    unaged = np.isnan(shares[:, 0])
    shares[unaged] = shares[~unaged].mean(axis=0)
    row_of = {year: row for row, year in enumerate(years.tolist()) if runs.total[row] >= 0}
    by_age = {}
    for age, share in zip(runs.ages, shares.T, strict=True):
        fish = np.append(runs.total * share, np.nan)
        by_age[age] = fish[[row_of.get(year + age, -1) for year in years.tolist()]]
    parts = np.array(list(by_age.values()))
    total, notes = parts.sum(axis=0), []
    if len(filled := years[unaged & (runs.total > 0)]):
        notes = [
            f"The runs of {year_ranges(filled.tolist())} have no ages, and get the mean shares."
        ]
    incomplete = np.isnan(total) & ~np.isnan(parts).all(axis=0)
    return Recruits(total, {age: np.nan_to_num(f) for age, f in by_age.items()}, incomplete, notes)
