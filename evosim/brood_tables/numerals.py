"""Numbers as people write them, and which of `.` and `,` a table uses for decimals."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from evosim.errors import InputError

Cell = str | float

MARKS = {"point": ".", "comma": ","}
_MISSING = re.compile(r"|[-–—.?]+|#?n[/.]?[ad]\.?|<na>|nan|null|none|missing|unk(nown)?", re.I)
_YEAR = re.compile(r"(\d{1,4}|[12][,. ]\d{3})(?:[.,]0{1,2})?(?: ?[*†‡]+|(?<=\d{4}) ?[a-z])?", re.A)
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d*)(?:[{mark}]\d*)?"
        r"(?:e[-+]?\d+)?",
        re.A | re.I,
    )
    for mark, other in (".,", ",.")
}
# Were this many numbers written with as few decimals as they need, some would have fewer than 3.
_MANY = 20


class Written(NamedTuple):
    line: int
    text: str

    def __str__(self) -> str:
        return f"'{self.text}' in line {self.line}"


def _plain(text: str) -> str:
    """With ordinary spaces, digits and minus signs. A footnote's ² must not become a digit."""
    if text.isascii():
        return text
    kept = (
        c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text
    )
    return "".join(kept).replace("−", "-")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def is_numeral(cell: Cell) -> bool:
    return any(as_number(cell, mark) is not None for mark in ".,")


def as_number(cell: Cell, mark: str) -> float | None:
    """The cell's finite value, given the decimal mark, or None if it has none."""
    if isinstance(cell, str):
        text = _plain(cell)
        if not _NUMBER[mark].fullmatch(text):
            return None
        cell = float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))
    return cell if math.isfinite(cell) else None


def as_count_or_share(cell: Cell, mark: str) -> float | None:
    """As `as_number`, but 69% is 0.69."""
    if isinstance(cell, str) and cell.endswith("%"):
        percent = as_number(cell[:-1].rstrip(), mark)
        return percent and percent / 100
    return as_number(cell, mark)


def as_year(cell: Cell) -> int | None:
    """A year, which may carry a footnote mark."""
    found = _YEAR.fullmatch(_plain(as_text(cell)).rstrip("¹²³⁴⁵⁶⁷⁸⁹ "))
    return int(re.sub(r"\D", "", found[1])) if found else None


def as_text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def decimal_mark(
    counts: Sequence[Written], others: Iterable[Written], separator: str
) -> tuple[str, str | None]:
    """The decimal mark of the counts, and a note if no number in the table settles it."""
    proofs = _proofs(counts)
    if len(proofs) == 2:
        raise InputError(
            f"{proofs['.']} needs a decimal point, but {proofs[',']} needs a decimal comma. "
            "Write all numbers the same way."
        )
    unclear = [each for each in counts if as_number(each.text, ".") != as_number(each.text, ",")]
    unclear = [each for each in unclear if is_numeral(each.text)]
    if not unclear:
        return ".", None
    proofs = proofs or _proofs(others)
    if len(proofs) == 1:
        return next(iter(proofs)), None
    return _customary_mark(counts, unclear, separator)


def _proofs(cells: Iterable[Written]) -> dict[str, Written]:
    """For each mark, the first number that can be read with that mark only."""
    proofs: dict[str, Written] = {}
    for each in cells:
        if "." in each.text or "," in each.text:
            marks = [mark for mark in ".," if as_number(each.text, mark) is not None]
            if len(marks) == 1:
                proofs.setdefault(marks[0], each)
    return proofs


def _customary_mark(
    counts: Sequence[Written], unclear: Sequence[Written], separator: str
) -> tuple[str, str | None]:
    """Every number with a mark looks like 1,234 or 1.234."""
    first = unclear[0]
    used = {mark for each in unclear for mark in ".," if mark in each.text}
    bare = [float(each.text) for each in counts if each.text.isdecimal()]
    grouped = len(unclear) >= _MANY and 0 < max(bare, default=0) < 1000
    if used == {"."} and separator == "," and not grouped:
        return ".", None
    if used == {","} and (separator == "," or grouped):
        mark, other = ".", "comma"
    elif used == {"."} and separator == ";" and grouped:
        mark, other = ",", "point"
    else:
        raise InputError(
            f"{first} is ambiguous: its mark may set off thousands or decimals, and no other "
            "number settles it. Name the decimal mark with --decimal point or --decimal comma."
        )
    return mark, (
        f"{first} could have thousands or decimals. It was read as "
        f"{as_number(first.text, mark):g}; if that is wrong, give --decimal {other}."
    )
