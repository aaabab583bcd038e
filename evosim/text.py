"""Users' text: decoding it, and keeping it text wherever it is shown."""

import codecs
import re
import unicodedata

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
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)$", re.IGNORECASE)


def decode(data: bytes) -> str:
    """The text of a file, with newlines as LF, however Windows or a spreadsheet saved it."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r\r\n|\r\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")
    raise InputError("this is not a text file. Save it as UTF-8.")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:400]
    if head.count(0) > len(head) // 4:  # UTF-16 without a mark: every other byte of ASCII is 0
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be",)
    return ("utf-8", "cp1252")


def printable(text: str) -> str:
    """One line with no control characters, which a terminal would obey."""
    return _CONTROLS.sub(" ", text)


def plot_label(text: str) -> str:
    """Text that matplotlib draws as it is: `$` would start maths."""
    return printable(text).replace("$", r"\$")


def spreadsheet_cell(text: str) -> str:
    """Text that a spreadsheet does not run as a formula. `from_spreadsheet_cell` undoes it."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def from_spreadsheet_cell(cell: str) -> str:
    return cell.removeprefix("'")


def folder_name(text: str) -> str:
    """One harmless path component on any system."""
    name = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", text)).strip("_-")[:60]
    return f"{name}_" if _WINDOWS_DEVICES.match(name) else name or "result"
