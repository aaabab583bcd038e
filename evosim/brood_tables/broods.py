"""One stock's broods, year by year, and those that were left out."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypedDict

import numpy as np

from evosim.brood_tables import names
from evosim.brood_tables.age_columns import ROUNDING
from evosim.brood_tables.columns import Choices, Columns, both_sexes_column, choose_columns
from evosim.brood_tables.flags import flagged_lines
from evosim.brood_tables.numerals import as_text, as_year
from evosim.brood_tables.recruits import Recruits, read_recruits
from evosim.brood_tables.return_years import Runs, build_broods, read_runs
from evosim.brood_tables.rows_by_age import one_row_a_year
from evosim.brood_tables.sheets import Row, Source, source_name
from evosim.brood_tables.stocks import StockRows, choose_stock, errors_in, find_stocks
from evosim.brood_tables.tables import BroodTable
from evosim.errors import InputError
from evosim.text import year_ranges

DELAYS = 3  # of Larkin's model
LONGEST_SERIES = 3000  # years


class UsedColumns(TypedDict):
    """The names of the columns that a stock was read from."""

    year: str
    stock: str | None
    spawners: str
    recruits: list[str]  # in a table by return year, what adds up to the run
    ages: dict[str, int]
    notation: str | None
    by: str  # "brood" or "return"


@dataclass(frozen=True)
class Stock:
    """Arrays have an entry for every year from the first to the last, so a gap shifts no lag."""

    name: str
    years: np.ndarray
    spawners: np.ndarray  # NaN where unknown or flagged
    earlier: np.ndarray  # the spawners of the `DELAYS` years before the first
    recruits: np.ndarray | None  # NaN unless complete; None in a table of spawners alone
    by_age: dict[int, np.ndarray]
    runs: np.ndarray  # the fish that came back in each year, caught or not; NaN where unknown
    aged: dict[int, np.ndarray]  # by return year: each age's fish, sampled fish or share of the run
    both_sexes: np.ndarray | None  # all spawners, where `spawners` are effective females
    cvs: dict[str, np.ndarray]  # the `cv_columns`, by name
    left_out: list[tuple[int, str]]  # year and reason
    columns: UsedColumns
    unit: str | None  # if the header states it
    notes: list[str]

    @property
    def usable(self) -> np.ndarray:
        """The broods that have a ln(R/S)."""
        if self.recruits is None:
            return np.zeros(len(self.years), bool)
        return np.asarray((self.spawners > 0) & (self.recruits > 0))

    @property
    def stride(self) -> int:
        """The years from one count to the next: 2 for pinks that come only in odd years."""
        return max(1, int(np.gcd.reduce(np.diff(self.years[self.spawners > 0]))))

    def why_left_out(self) -> str:
        """A sentence to add to a message about too few broods."""
        if not self.left_out:
            return ""
        return " ".join([f" Left out: {reasons_by_year(self.left_out)}.", *self.notes])

    def spawners_before(self, delay: int) -> np.ndarray:
        return np.concatenate([self.earlier, self.spawners])[DELAYS - delay :][: len(self.years)]


def reasons_by_year(left_out: list[tuple[int, str]]) -> str:
    years = defaultdict(list)
    for year, reason in left_out:
        years[reason].append(year)
    return "; ".join(f"{year_ranges(years[reason])} ({reason})" for reason in years)


def read_stock(source: Source, choices: Choices | None = None) -> Stock:
    """The stock that `choices` names, or the only one. What is unclear raises `InputError`."""
    choices = choices or Choices()
    with errors_in(source_name(source)):
        return read_broods(choose_stock(find_stocks(source, choices), choices.stock), choices)


# The stocks of one table share its columns, and settling their decimal mark reads every cell.
_columns = lru_cache(maxsize=1)(choose_columns)


def read_broods(stock: StockRows, choices: Choices) -> Stock:
    table, all_rows = stock.table, stock.rows
    if stock.spawners is None and (joined := one_row_a_year(table, all_rows, choices)):
        table, choices = joined
        all_rows = table.rows
    columns = _columns(table, choices, stock.spawners)
    dated = sorted((as_year(row.at(table.year)) or 0, row) for row in all_rows)
    span = _span([year for year, _ in dated], choices)
    oldest = max([choices.age or 0, *columns.ages.ages.values()]) if columns.by_return else 0
    reach = range(span[0] - DELAYS, span[-1] + oldest + 1)
    in_reach = [(year, row) for year, row in dated if year in reach]
    flagged, notes = flagged_lines(table, [row for _, row in in_reach])
    left_out = [(y, f"flagged in '{flagged[r.line]}'") for y, r in in_reach if r.line in flagged]
    rows = [row for _, row in in_reach if row.line not in flagged]
    years = np.array([year for year, row in in_reach if row.line not in flagged], int)

    spawners = table.counts(rows, [columns.spawners], columns.mark)[:, 0]
    recruits, (runs, ages, aged) = _read_fish(table, rows, years, columns, choices, notes)
    both_sexes = both_sexes_column(table, columns.spawners)
    faults = [_fault(spawners[i], recruits, i) for i in range(len(rows))]
    left_out += [(int(year), fault) for year, fault in zip(years, faults, strict=True) if fault]
    # Pinks may have only their odd years.
    stride = np.gcd.reduce(np.diff(years)) if len(years) > 3 else 1
    left_out += [(year, "no row") for year in set(span[:: stride or 1]) - {y for y, _ in dated}]
    # By return year, a row that is no brood still gives its run to earlier ones.
    clashes = np.isfinite(runs) if columns.by_return else [not fault for fault in faults]
    wanted = reach if columns.by_return else span
    _check_one_row_a_year(table, [r for r, c in zip(rows, clashes, strict=True) if c], wanted)
    chosen = _row_of_each_year(years, spawners, faults)

    def by_year(values: np.ndarray, wanted: range = span) -> np.ndarray:
        return np.array([values[chosen[y]] if y in chosen else np.nan for y in wanted], float)

    def column(index: int) -> np.ndarray:
        return by_year(table.counts(rows, [index], columns.mark, shares=True)[:, 0])

    found = Stock(
        name=stock.name,
        years=np.array(span),
        spawners=by_year(spawners),
        earlier=by_year(spawners, range(span[0] - DELAYS, span[0])),
        recruits=recruits and by_year(np.where(recruits.incomplete, np.nan, recruits.total)),
        by_age={age: by_year(fish) for age, fish in recruits.by_age.items()} if recruits else {},
        runs=by_year(runs),
        aged={age: by_year(fish) for age, fish in zip(ages, aged.T, strict=True)},
        both_sexes=None if both_sexes is None else column(both_sexes),
        cvs={name: column(table.named(name, "a CV")) for name in choices.cv_columns},
        left_out=sorted(entry for entry in left_out if entry[0] in span),
        columns=_described(table, stock.named_by, columns, has_recruits=recruits is not None),
        unit=_stated_unit(table, columns),
        notes=[*table.notes, *columns.notes, *notes],
    )
    if not (choices.by or columns.by_return):
        _check_by_brood(found)
    return found


def _read_fish(
    table: BroodTable,
    rows: list[Row],
    years: np.ndarray,
    columns: Columns,
    choices: Choices,
    notes: list[str],
) -> tuple[Recruits | None, Runs]:
    """For each row, the recruits of its brood and the run of its year. `notes` is added to."""
    recruits = None
    if columns.by_return:
        runs = read_runs(table, rows, columns, choices.age)
        if runs.ages:
            recruits = build_broods(years, runs)
        else:
            run = " plus ".join(f"'{name}'" for name in _run_names(table, columns))
            advice = f"{run} is that year's run. To build broods from the runs, give --age."
            if choices.recruits or any(
                names.is_total_recruits(table.header[i]) for i in columns.fish
            ):
                raise InputError(advice)
            notes.append(advice)
    else:
        if columns.fish:
            recruits = read_recruits(table, rows, years, columns, named=bool(choices.recruits))
        # Beside broods, a catch may be that of the brood, so only a run is taken at its word.
        beside = [] if columns.run is None or [columns.run] == columns.fish else [columns.run]
        totals = replace(table, rows=rows).glance(beside, columns.mark).sum(axis=1)
        runs = Runs(np.where(totals > 0, totals, np.nan), [], np.empty((len(rows), 0)))
    notes += recruits.notes if recruits else []
    return recruits, runs


def _check_by_brood(stock: Stock) -> None:
    """Refuse "returns" that cannot be recruits, and could be each year's own run."""
    if stock.recruits is None or not stock.by_age:
        return
    if any("rec" in name.lower() for name in stock.columns["recruits"]):
        return
    both = stock.usable
    if both.sum() < 8 or (stock.spawners[both] > stock.recruits[both] * (1 + ROUNDING)).any():
        return
    runs = runs_of_broods(stock.recruits, stock.by_age)
    impossible = stock.years[stock.spawners > 1.05 * runs]
    if len(impossible) > max(1, 0.1 * np.isfinite(runs).sum()):
        raise InputError(
            f"{' + '.join(map(repr, stock.columns['recruits']))} may be each year's own run: as "
            f"recruits, it leaves fewer returns than spawners in {year_ranges(impossible.tolist())}"
            ". Say which with --by return or --by brood."
        )


def runs_of_broods(recruits: np.ndarray, by_age: dict[int, np.ndarray]) -> np.ndarray:
    """The fish that came back in each year, where every brood that fed it is complete."""
    known = np.isfinite(recruits) & (sum(by_age.values()) > 0)
    had = {age: np.where(known, fish, np.nan) for age, fish in by_age.items() if fish[known].any()}
    return np.sum([delayed(fish, age) for age, fish in had.items()] or [recruits * np.nan], axis=0)


def delayed(values: np.ndarray, years: int) -> np.ndarray:
    """Each year's entry is that of so many years before."""
    return np.concatenate([np.full(years, np.nan), values])[: len(values)]


def _span(years: list[int], choices: Choices) -> range:
    first, last = choices.years or (None, None)
    kept = [y for y in years if (first is None or y >= first) and (last is None or y <= last)]
    if not kept:
        raise InputError(f"--years leaves no brood: they run from {years[0]} to {years[-1]}.")
    gaps = np.diff(kept)
    if len(gaps) and gaps.max() > 80:
        before = int(gaps.argmax())
        raise InputError(
            f"the years jump from {kept[before]} to {kept[before + 1]}. Write each year in full, "
            "or choose with --years."
        )
    if kept[-1] - kept[0] >= LONGEST_SERIES:
        raise InputError(f"a stock can span at most {LONGEST_SERIES:,} years.")
    return range(kept[0], kept[-1] + 1)


def _fault(spawners: float, recruits: Recruits | None, row: int) -> str | None:
    if np.isnan(spawners):
        return "spawners missing"
    if recruits is None:
        return None
    if spawners == 0:
        return "zero spawners"
    if recruits.incomplete[row]:
        return "incomplete"
    if np.isnan(recruits.total[row]):
        return "recruits missing"
    return "zero recruits" if recruits.total[row] == 0 else None


def _check_one_row_a_year(table: BroodTable, rows: list[Row], span: range) -> None:
    by_year = defaultdict(list)
    for row in rows:
        if (year := as_year(row.at(table.year)) or 0) in span:
            by_year[year].append(row)
    repeated = {year: found for year, found in by_year.items() if len(found) > 1}
    if not repeated:
        return
    shown = [
        f"{year} (lines {', '.join(str(row.line) for row in found[:5])})"
        for year, found in list(repeated.items())[:10]
    ]
    more = f" and {len(repeated) - 10} more" if len(repeated) > 10 else ""

    def tells_apart(column: int) -> bool:
        few = 3 * len({as_text(row.at(column)) for row in rows}) <= len(rows)
        groups = repeated.values()
        return few and all(len({row.at(column) for row in each}) == len(each) for each in groups)

    apart = [i for i in range(len(table.header)) if tells_apart(i)]
    advice = "Keep one row for each."
    if apart:
        advice = (
            f"They differ in {table.names_of(apart)}. If that names separate stocks, give it as "
            "--stock-column. If not, keep one row for each year."
        )
    raise InputError(f"these years have more than one row: {', '.join(shown)}{more}. {advice}")


def _row_of_each_year(
    years: np.ndarray, spawners: np.ndarray, faults: list[str | None]
) -> dict[int, int]:
    """A row that is left out still gives its spawners to later broods."""
    candidates = defaultdict(list)
    for i, year in enumerate(years.tolist()):
        candidates[year].append(i)
    chosen = {}
    for year, found in candidates.items():
        best = [i for i in found if not faults[i]]
        best = best or [i for i in found if not np.isnan(spawners[i])] or found[:1]
        if len(set(spawners[best].tolist())) == 1:
            chosen[year] = best[0]
    return chosen


def _run_names(table: BroodTable, columns: Columns) -> list[str]:
    parts = columns.fish or [columns.spawners, columns.catch or 0]
    return [table.header[i] for i in parts]


def _described(
    table: BroodTable, stock: str | None, columns: Columns, *, has_recruits: bool
) -> UsedColumns:
    header = table.header
    return UsedColumns(
        year=header[table.year],
        stock=stock,
        spawners=header[columns.spawners],
        recruits=_run_names(table, columns) if has_recruits else [],
        ages={header[i]: age for i, age in columns.ages.ages.items()},
        notation=columns.ages.notation,
        by="return" if columns.by_return and has_recruits else "brood",
    )


def _stated_unit(table: BroodTable, columns: Columns) -> str | None:
    header = [table.header[i] for i in (columns.spawners, *columns.fish)]
    stated = {unit: name for name in header if (unit := names.unit_in(name))}
    silent = [name for name in header if not names.unit_in(name) and not names.age_label(name)]
    if len(stated) > 1 or (stated and silent):
        first, second = [*stated.values(), *silent][:2]
        raise InputError(
            f"'{first}' and '{second}' do not state the same unit. Spawners and recruits must "
            "be in one unit: state it in both names, or in neither."
        )
    return next(iter(stated), None)
