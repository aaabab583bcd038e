"""One stock's broods, year by year, and those that were left out."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from evosim.brood_tables import names
from evosim.brood_tables.columns import Choices, Columns, choose_columns
from evosim.brood_tables.flags import flagged_lines
from evosim.brood_tables.numerals import as_year
from evosim.brood_tables.recruits import Recruits, check_lined_up, counts, read_recruits
from evosim.brood_tables.sheets import Row, Source, source_name
from evosim.brood_tables.stocks import StockRows, choose_stock, errors_in, find_stocks
from evosim.brood_tables.tables import Table
from evosim.errors import InputError

DELAYS = 3  # of Larkin's model
LONGEST_SERIES = 3000  # years


@dataclass(frozen=True)
class Stock:
    """Arrays have an entry for every year from the first to the last, so a gap shifts no lag."""

    name: str
    years: np.ndarray
    spawners: np.ndarray  # NaN where unknown or flagged
    earlier: np.ndarray  # the spawners of the `DELAYS` years before the first
    recruits: np.ndarray | None  # NaN unless complete; None in a table of spawners alone
    by_age: dict[int, np.ndarray]
    left_out: list[tuple[int, str]]  # year and reason
    columns: dict[str, Any]  # the names of those used
    unit: str | None  # if the header states it
    notes: list[str]

    @property
    def usable(self) -> np.ndarray:
        """The broods that have a ln(R/S)."""
        if self.recruits is None:
            return np.zeros(len(self.years), bool)
        return np.asarray((self.spawners > 0) & (self.recruits > 0))

    def why_left_out(self) -> str:
        """A sentence to add to a message about too few broods."""
        reasons = sorted({reason for _, reason in self.left_out})
        return f" Broods were left out: {'; '.join(reasons)}." if reasons else ""

    def spawners_before(self, delay: int) -> np.ndarray:
        return np.concatenate([self.earlier, self.spawners])[DELAYS - delay :][: len(self.years)]


def read_stock(source: Source, choices: Choices | None = None) -> Stock:
    """The stock that `choices` names, or the only one. What is unclear raises `InputError`."""
    choices = choices or Choices()
    with errors_in(source_name(source)):
        return read_broods(choose_stock(find_stocks(source, choices), choices.stock), choices)


# The stocks of one table share its columns, and settling their decimal mark reads every cell.
_columns = lru_cache(maxsize=1)(choose_columns)


def read_broods(stock: StockRows, choices: Choices) -> Stock:
    table = stock.table
    columns = _columns(table, choices, stock.spawners)
    dated = sorted((as_year(row.at(table.year)) or 0, row) for row in stock.rows)
    span = _span([year for year, _ in dated], choices)
    in_reach = [(year, row) for year, row in dated if span[0] - DELAYS <= year <= span[-1]]
    flagged, notes = flagged_lines(table, [row for _, row in in_reach])
    left_out = [(y, f"flagged in '{flagged[r.line]}'") for y, r in in_reach if r.line in flagged]
    rows = [row for _, row in in_reach if row.line not in flagged]
    years = np.array([year for year, row in in_reach if row.line not in flagged], int)

    spawners = counts(table, rows, [columns.spawners], columns.mark)[:, 0]
    recruits = None
    if columns.recruits:
        recruits = read_recruits(table, rows, years, columns, named=bool(choices.recruits))
        check_lined_up(table, rows, columns, spawners, recruits.total)
        notes += recruits.notes
    faults = [_fault(spawners[i], recruits, i) for i in range(len(rows))]
    left_out += [(int(year), fault) for year, fault in zip(years, faults, strict=True) if fault]
    left_out += [(year, "no row") for year in set(span) - {year for year, _ in dated}]
    chosen = _one_row_a_year(rows, years, spawners, faults, span)

    def by_year(values: np.ndarray, wanted: range = span) -> np.ndarray:
        return np.array([values[chosen[y]] if y in chosen else np.nan for y in wanted], float)

    return Stock(
        name=stock.name,
        years=np.array(span),
        spawners=by_year(spawners),
        earlier=by_year(spawners, range(span[0] - DELAYS, span[0])),
        recruits=recruits and by_year(np.where(recruits.incomplete, np.nan, recruits.total)),
        by_age={age: by_year(fish) for age, fish in recruits.by_age.items()} if recruits else {},
        left_out=sorted(entry for entry in left_out if entry[0] in span),
        columns=_described(stock, columns),
        unit=_stated_unit(table, columns),
        notes=[*table.notes, *columns.notes, *notes],
    )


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


def _one_row_a_year(
    rows: list[Row], years: np.ndarray, spawners: np.ndarray, faults: list[str | None], span: range
) -> dict[int, int]:
    """The row for each year. One that is left out still gives its spawners to later broods."""
    candidates = defaultdict(list)
    for i, year in enumerate(years.tolist()):
        candidates[year].append(i)
    chosen, repeated = {}, []
    for year, found in candidates.items():
        sound = [i for i in found if not faults[i]]
        if len(sound) > 1 and year in span:
            repeated.append(f"{year} (lines {', '.join(str(rows[i].line) for i in sound[:5])})")
        best = sound or [i for i in found if not np.isnan(spawners[i])] or found[:1]
        if len(set(spawners[best].tolist())) == 1:
            chosen[year] = best[0]
    if repeated:
        more = f" and {len(repeated) - 10} more" if len(repeated) > 10 else ""
        raise InputError(
            f"these years have more than one row: {', '.join(repeated[:10])}{more}. Keep one row "
            "for each, or if they belong to several stocks, give --stock-column."
        )
    return chosen


def _described(stock: StockRows, columns: Columns) -> dict[str, Any]:
    header = stock.table.header
    return {
        "year": header[stock.table.year],
        "stock": stock.named_by,
        "spawners": header[columns.spawners],
        "recruits": [header[i] for i in columns.recruits],
        "ages": {header[i]: age for i, age in columns.ages.items()},
        "notation": columns.notation,
    }


def _stated_unit(table: Table, columns: Columns) -> str | None:
    header = [table.header[i] for i in (columns.spawners, *columns.recruits)]
    stated = {unit: name for name in header if (unit := names.unit_in(name))}
    silent = [name for name in header if not names.unit_in(name) and not names.age_label(name)]
    if len(stated) > 1 or (stated and silent):
        first, second = [*stated.values(), *silent][:2]
        raise InputError(
            f"'{first}' and '{second}' do not state the same unit. Spawners and recruits must "
            "be in one unit: state it in both names, or in neither."
        )
    return next(iter(stated), None)
