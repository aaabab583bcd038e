"""TOML as people type it: saying what is wrong with a line, and how it is spelt."""

import logging
import re
import tomllib
import unicodedata
from collections.abc import Callable

from evosim.errors import InputError

_QUOTED_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|#.*""")
# A form that TOML lacks, what it is, and how to spell it. The first that mends a line is named.
_Spelling = str | Callable[[re.Match[str]], str]
_SLIPS: list[tuple[str, str, _Spelling]] = [
    ("[“”„‘’«»]", "curly quotation marks", '"'),
    ("[−–—]", "a dash or Unicode minus in place of -", "-"),
    (r"(?<![\d.,\[])\d{1,3}([,' ]\d{3})+(?![\d,])", "a thousands mark", lambda m: _digits(m[0])),
    (r"(?<=\d),(?=\d)", "a decimal comma", "."),
    (
        r"(\d*\.?\d+) ?%",
        "a percentage, which must be a fraction",
        lambda m: f"{float(m[1]) / 100:g}",
    ),
    (r"(?<![\w.])\.(?=\d)", "a number with no digit before its point", "0."),
    (r"(?<=\d)\.(?![\w\"])", "a number with no digit after its point", ".0"),
    (r"\b(True|False|TRUE|FALSE)\b", "true or false in capitals", lambda m: m[0].lower()),
    (r"\b10\^(-?\d+)", "a power of ten", r"1e\1"),
    (
        r"(?<==)\s*([^\s\"'\[{#][^#]*?)\s*(?=#|$)",
        "a word or formula with no quotation marks",
        r' "\1" ',
    ),
]
_GROUPED = re.compile(
    r"\b(years|year|capacity|count|replicates|escapement)\s*=\s*([1-9]\d{0,2}\.000)\b"
)
_log = logging.getLogger("evosim.scenario")


def parse(text: str) -> dict[str, object]:
    lines = text.rstrip("\n").split("\n")
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise InputError("this is not valid TOML: it is nested too deeply.") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1][:300]
        cause = _slip(line) or f"{error}."
        raise InputError(
            f"this is not valid TOML: {cause}\n  line {number}: {line[:120]}"
        ) from None
    for key, written in _GROUPED.findall(_QUOTED_OR_COMMENT.sub("", text)):
        _log.warning(
            f"Caution: {key} = {written} is read as {float(written):g}, since the point marks "
            f"decimals. For thousands, write {_digits(written)}."
        )
    return tables


def _digits(number: str) -> str:
    return re.sub(r"\D", "", number)


def _slip(line: str) -> str | None:
    """What is wrong with a line and how to write it, if a usual slip explains it."""
    causes, mended = [], line
    for odd in dict.fromkeys(re.findall(r"[^\S \t]|[\u200b-\u200d\u2060\ufeff]", line)):
        causes.append(f"an invisible {unicodedata.name(odd, 'character').lower()}")
        mended = mended.replace(odd, " " if odd.isspace() else "")
    for pattern, cause, spelling in _SLIPS:
        if _is_valid(mended):
            break
        if (changed := _outside_text(pattern, spelling, mended)) != mended:
            causes.append(cause)
            mended = changed
    if not causes or not _is_valid(mended):
        return None
    return f"it has {' and '.join(causes)}. Write: {mended.strip()[:120]}"


def _outside_text(pattern: str, spelling: _Spelling, line: str) -> str:
    kept = [found.span() for found in _QUOTED_OR_COMMENT.finditer(line)]

    def respelt(found: re.Match[str]) -> str:
        if any(start <= found.start() < end for start, end in kept):
            return found[0]
        return str(spelling(found) if callable(spelling) else found.expand(spelling))

    return re.sub(pattern, respelt, line)


def _is_valid(line: str) -> bool:
    try:
        tomllib.loads(line)
    except (ValueError, RecursionError):
        return False
    return True
