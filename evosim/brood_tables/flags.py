"""Rows that a table marks as not for use."""

import re
from collections.abc import Sequence

from evosim.brood_tables import names
from evosim.brood_tables.numerals import as_text, is_missing
from evosim.brood_tables.sheets import Row
from evosim.brood_tables.tables import BroodTable, unreadable

_YES = r"1(\.0+|,0+)?|y|yes|t|true|x|ok"
_NO = r"0(\.0+|,0+)?|n|no|f|false"


def flagged_lines(table: BroodTable, rows: Sequence[Row]) -> tuple[dict[int, str], list[str]]:
    """The column that rejects each rejected line, and notes on marks whose sense is unknown."""
    flagged: dict[int, str] = {}
    notes = []
    for column, name in enumerate(table.header):
        if names.is_named(name, names.USE) or names.is_named(name, names.EXCLUDE):
            rejected = _answered_against(rows, column, name)
        elif names.is_named(name, names.REMARKS):
            rejected = [row for row in rows if names.REJECTS.search(as_text(row.at(column)))]
            kept = {as_text(row.at(column)) for row in rows if row not in rejected}
            if "flag" in name.lower() and len(kept) > 1:
                notes.append(
                    f"Column '{name}' does not say which of its marks reject a brood. To apply "
                    "it, name it 'use' or 'exclude', and fill it with yes and no."
                )
        else:
            continue
        flagged |= {row.line: name for row in rejected}
    return flagged, notes


def _answered_against(rows: Sequence[Row], column: int, name: str) -> list[Row]:
    answers = [_answer(row, column, name) for row in rows]
    if names.is_named(name, names.EXCLUDE):
        return [row for row, answer in zip(rows, answers, strict=True) if answer]
    # Where some rows are marked for use, a blank is not. Where only refusals are marked, it is.
    refusals = (False, None) if True in answers else (False,)
    return [row for row, answer in zip(rows, answers, strict=True) if answer in refusals]


def _answer(row: Row, column: int, name: str) -> bool | None:
    text = as_text(row.at(column)).lower().rstrip(".")
    if is_missing(text):
        return None
    if not re.fullmatch(f"{_YES}|{_NO}", text):
        raise unreadable(row, column, name, "yes or no, true or false, 1 or 0")
    return bool(re.fullmatch(_YES, text))
