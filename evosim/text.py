"""Users' text: decoding it, and keeping it text wherever it is shown."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from evosim.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Western words have accents here and there. Cyrillic and Asian code pages give long runs.
_OTHER_SCRIPT = re.compile(rb"(?!(.)\1\1)[\xa1-\xff]{5}")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)$", re.IGNORECASE)


def decode(data: bytes) -> str:
    """The text of a file, with newlines as LF, however Windows or a spreadsheet saved it."""
    try:
        text = data.decode(encoding) if (encoding := _unicode_form(data)) else _western(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError("this is not a text file. Save it as UTF-8.")
    return re.sub(r"\r\r\n|\r\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) // 4:  # UTF-16 without a mark: every other byte of ASCII is 0
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _western(data: bytes) -> str:
    """UTF-8, in which the bytes that are not UTF-8 are read as cp1252."""
    text = data.decode("utf-8", "surrogateescape")
    if "\0" in text or not _STRAY_BYTE.search(text):
        return text
    if other := _OTHER_SCRIPT.search(data):
        line = len(re.findall(rb"\r\n|\r|\n", data[: other.start()])) + 1
        raise InputError(f"line {line} is neither UTF-8 nor cp1252. Save the file as UTF-8.")
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)


def printable(text: str) -> str:
    """One line with no control characters, which a terminal would obey."""
    return _CONTROLS.sub(" ", text)


def year_ranges(years: Iterable[int]) -> str:
    """As in "1990–1993, 1997"."""
    runs = groupby(enumerate(sorted(set(years))), lambda pair: pair[1] - pair[0])
    spans = [[year for _, year in run] for _, run in runs]
    return ", ".join(f"{span[0]}–{span[-1]}" if span[1:] else str(span[0]) for span in spans)


def plot_label(text: str) -> str:
    """Text that matplotlib draws as it is: `$` would start maths."""
    return printable(text).replace("$", r"\$")


def spreadsheet_cell(text: str) -> str:
    """Text that a spreadsheet does not run as a formula. `from_spreadsheet_cell` undoes it."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def from_spreadsheet_cell(cell: str) -> str:
    return cell.removeprefix("'")


def as_path(name: str | os.PathLike[str]) -> Path:
    """With ~ for the home folder, which only a shell would otherwise expand."""
    return Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib's raises for an unknown user)


def folder_name(text: str) -> str:
    """One harmless path component on any system."""
    name = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", text)).strip("_-")[:60]
    return f"{name}_" if _WINDOWS_DEVICES.match(name) else name or "result"
