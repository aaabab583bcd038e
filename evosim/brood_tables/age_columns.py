"""Which columns hold the fish by age. Their names propose them, and their numbers decide."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from evosim.brood_tables import names
from evosim.brood_tables.tables import BroodTable
from evosim.errors import InputError

ROUNDING = 0.01  # how far a total may lie from the sum of its rounded parts
_ROUGHLY = 0.1
_ALIKE = 1.25  # the ratio within which estimates of one number stay, and ages do not


class AgeColumns(NamedTuple):
    ages: dict[int, int]  # the total age of each column
    notation: str | None = None
    sums: np.ndarray = np.empty(0)  # of each row of the table; NaN where it has no fish

    @property
    def are_shares(self) -> bool:
        return any(agree(self.sums, np.full_like(self.sums, whole), 0.03) for whole in (1, 100))


NO_AGES = AgeColumns({})


def agree(first: np.ndarray, second: np.ndarray, within: float = ROUNDING) -> bool:
    """Whether two series are the same in nearly all of the three or more rows that have both."""
    both = (first > 0) & (second > 0)
    return bool(both.sum() > 2 and np.mean(abs(first[both] / second[both] - 1) < within) > 0.8)


def labelled(table: BroodTable, apart_from: Sequence[int]) -> dict[int, tuple[str, str]]:
    """The columns that are named like ages and are not empty, with their `names.age_label`."""
    found = ((i, names.age_label(name)) for i, name in enumerate(table.header))
    return {
        i: label for i, label in found if label and i not in apart_from and not table.is_empty(i)
    }


def given_ages(table: BroodTable, given: Sequence[int], mark: str) -> AgeColumns:
    """The ages of the columns that the user names as recruits."""
    labels = [names.age_label(table.header[i]) for i in given]
    if not given or not all(labels):
        return NO_AGES
    found = _read(table, given, mark)
    if len(given) > 1 and not found.ages:
        raise _no_ages(table, given)
    # One column is no age if its namesakes are none: recruits25 beside recruits50.
    words = {label[0] for label in labels if label}
    namesakes = [i for i, (each, _) in labelled(table, ()).items() if each in words]
    if len(given) == 1 and namesakes and not _ages_of_fish(table, namesakes, mark).ages:
        return NO_AGES
    return found


def find_ages(
    table: BroodTable, labels: dict[int, tuple[str, str]], total: int | None, mark: str
) -> AgeColumns:
    """The one set of ages among the labelled columns. Beside a total, the set that fits it."""
    sets = _sets(table, labels, mark)
    if total is None:
        found = [_ages_of_fish(table, columns, mark) for columns in sets]
        if doubtful := [
            columns for columns, each in zip(sets, found, strict=True) if not each.ages
        ]:
            raise _no_ages(table, doubtful[0])
        counted = [each for each in found if not each.are_shares] or found
        if not all(agree(counted[0].sums, other.sums) for other in counted[1:]):
            raise InputError(
                "more than one set of columns could be the recruits by age: "
                f"{table.names_of(list(labels))}. Choose with --recruits."
            )
        return counted[0] if counted else NO_AGES
    totals = table.glance([total], mark)[:, 0]
    found = [each for columns in sets if (each := _read(table, columns, mark)).ages]
    parts = [each for each in found if _are_parts(each.sums, totals)]
    shares = [each for each in found if each.are_shares]
    return parts[0] if parts else shares[0] if len(shares) == 1 else NO_AGES


def _are_parts(sums: np.ndarray, totals: np.ndarray) -> bool:
    both = (sums > 0) & (totals > 0)
    return bool(both.any() and np.median(abs(sums[both] / totals[both] - 1)) < _ROUGHLY)


def _sets(table: BroodTable, labels: dict[int, tuple[str, str]], mark: str) -> list[list[int]]:
    """The columns in groups that could each be one breakdown by age."""
    by_form = defaultdict(list)
    for i, (words, age) in labels.items():
        by_form[words, len(age) == 3].append(i)
    groups = list(by_form.values())
    read = [_read(table, group, mark) for group in groups]
    # Names may vary within one set, as in 1, 1.2 and R2.2. Then no part of it is a set itself.
    apart = (
        any(each.are_shares for each in read)
        or any(agree(a.sums, b.sums) for a, b in combinations(read, 2) if a.ages and b.ages)
        or len({age for _, age in labels.values()}) < len(labels)
        or len({words for (words, _), group in by_form.items() if len(group) > 1}) > 1
    )
    return groups if apart or not groups else [list(labels)]


def _read(table: BroodTable, columns: Sequence[int], mark: str) -> AgeColumns:
    labels = [label[1] for i in columns if (label := names.age_label(table.header[i]))]
    if not (found := names.total_ages(labels)):
        return NO_AGES
    sums = np.nansum(table.glance(columns, mark), axis=1)
    ages = dict(zip(columns, found[1], strict=True))
    return AgeColumns(ages, found[0], np.where(sums > 0, sums, np.nan))


def _ages_of_fish(table: BroodTable, columns: Sequence[int], mark: str) -> AgeColumns:
    """As `_read`, but not for columns such as rec_2 and rec_3 that stay nearly equal."""
    found, values = _read(table, columns, mark), table.glance(columns, mark)
    values = values[(values > 0).all(axis=1)]
    says_age = found.notation != "total age" or "age" in table.header[columns[0]].lower()
    if says_age or found.are_shares or len(columns) < 2 or len(values) < 5:
        return found
    spread = values.max(axis=1) / values.min(axis=1)
    fixed_shares = np.ptp(spread) < ROUNDING
    return NO_AGES if np.mean(spread < _ALIKE) > 0.9 and not fixed_shares else found


def _no_ages(table: BroodTable, columns: Sequence[int]) -> InputError:
    return InputError(
        f"{table.names_of(columns)} do not look like ages of salmon, so they are not added up. If "
        "they are estimates of the same recruits, choose one with --recruits. If they are ages, "
        "name them by total age, as in 'age4'."
    )
