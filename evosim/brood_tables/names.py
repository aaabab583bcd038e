"""What the usual names of columns mean."""

import re
import unicodedata
from collections.abc import Sequence

UNITS = {"fish": 1, "thousands": 1_000, "millions": 1_000_000}
OLDEST = 20  # past this, a label such as 42 is no total age
_MOST_LAKE_WINTERS, _MOST_SEA_WINTERS = 4, 7

# Each list is in order of preference: "brood year" wins over "year" without a question.
YEARS = (
    r"(brood|spawn(ing)?|esc(apement)?|b)(year|yr)s?|(year|yr)(brood|class)|by|brood|cohort",
    r"(year|yr|annee|ano)s?",
    r"(adult)?(return|ret|run|calendar|cal)(year|yr)s?",
)
_NAME_OR_CODE = r"(name[a-z]*|nm|id|code|no|number|s)?"
STOCKS = (
    rf"(production)?(stock|stk|population|pop){_NAME_OR_CODE}",
    rf"(cu|conservationunit|river|riversystem|system|stream|lake){_NAME_OR_CODE}|name",
)
AGE = r"(total|return|recruit)?age(class|group|atreturn)?"
USE = r"use(d|able|flag|data|inanalysis|infit)?|usable|flaguse|included?|keep|valid|complete"
EXCLUDE = r"(exclude|omit|drop|ignore)(d|flag)?|(do)?n[o]?t(for)?use|incomplete"
REMARKS = r"(data|quality|qc)?(flag|status|note|comment|remark)s?|exclude.+"
REJECTS = re.compile(r"^(excluded?|omit(ted)?|incomplete)\b|\b(do not|don.t|not for) use\b", re.I)
CATCH = r"(total|tot)?(harvest|harv|catch)(total)?"
RUN = r"(total|tot|annual)?run(size|total)?"

_SPAWNERS = re.compile(r"spawn|spwn|escap|geniteur|^(total|tot)?(s|spn?|esc|escmt|ets|efs|ssb)$")
# These are the spawners only where no column has a plainer name.
OTHER_SPAWNERS = r"(parent(al)?)?stock(size)?|parents?|adults?"
_RECRUITS = re.compile(r"recruit|recrue|return|^(total|tot)?(r|recs?|ret)(total|tot)?$")
_NOT_A_COUNT = re.compile(
    r"\b(per|log|ln|cv|se|sd|var|ratio|rate|goal|lower|upper|pct|percent|prop|proportion|success|"
    r"date|lag|index|smolts?|fry)\b"
)
_UNIT_WORDS = {
    "thousands": r"thousands?\b|(?<![\d,])(x ?)?(1,?|')?000'?s?\b",
    "millions": r"millions?\b|(x ?)?1,?000,?000s?\b",
}
_AGE_WORDS = (
    r"(?:recruits?|recs?|returns?|ret|run|total|age[ds]?|prop(?:ortion)?|pct|percent|share|"
    r"at|of|years?|yrs?|olds?|[raxnyp%])*+"
)
_AGE = re.compile(rf"({_AGE_WORDS})(\d{{1,2}}|\d[._]\d)({_AGE_WORDS})")


def _folded(name: str) -> str:
    """In lower case, without accents."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _without_unit(name: str) -> str:
    return re.sub("|".join([*_UNIT_WORDS.values(), r"\bfish\b"]), " ", _folded(name[:200]))


def key(name: str) -> str:
    """What is left of a name when case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]+", "", _folded(name))


def is_named(name: str, pattern: str) -> bool:
    """Whether the name, apart from any remark in brackets, is one of a pattern's."""
    return bool(re.fullmatch(pattern, key(re.sub(r"\(.*\)", "", name[:200]))))


def preferred(names: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """The columns that match the first pattern that any of them matches."""
    for pattern in patterns:
        if found := [i for i, name in enumerate(names) if is_named(name, pattern)]:
            return found
    return []


def unit_in(name: str) -> str | None:
    text = _folded(name).replace("_", " ")
    found = [unit for unit, pattern in _UNIT_WORDS.items() if re.search(pattern, text)]
    return found[-1] if found else None


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    return " ".join(re.findall(r"[^\W_]+", _without_unit(spaced)))


def _counts(name: str, what: re.Pattern[str], other: re.Pattern[str]) -> bool:
    words = _words(name)
    joined = words.replace(" ", "")
    if re.search("[/%]", name) or _NOT_A_COUNT.search(words) or preferred([name], YEARS):
        return False
    spelt_out = re.search(r"\b(efs|ets|esc)\b", words) and what is _SPAWNERS
    return bool(what.search(joined) or spelt_out) and not other.search(joined)


def is_spawners(name: str) -> bool:
    return _counts(name, _SPAWNERS, _RECRUITS)


def is_total_recruits(name: str) -> bool:
    return _counts(name, _RECRUITS, _SPAWNERS) and age_label(name) is None


def is_no_recruit_count(name: str) -> bool:
    """Whether the name plainly means something else."""
    known = preferred([name], [*YEARS, *STOCKS, USE, EXCLUDE, REMARKS, CATCH, RUN])
    return bool(known or is_spawners(name) or _NOT_A_COUNT.search(_words(name)))


def is_run(name: str) -> bool:
    return bool(re.search(r"\b(total)?run", _words(name))) and not _RECRUITS.search(key(name))


def is_code(name: str) -> bool:
    return is_named(name, r".+(id|code|no|number)")


def is_females(name: str) -> bool:
    return bool(re.search(r"\befs\b|\bfem|female", _words(name)))


def age_label(name: str) -> tuple[str, str] | None:
    """The words around an age, and the age as written: ("rec", "4"), ("", "1.2"), ("r", "4_2")."""
    text = re.sub(r"(?<=\d)(?:\s*sub\s*|[_ -])(?=\d)", "_", _without_unit(name))
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    text = re.sub(r"(?<!\d)[._]|[._](?!\d)|[^\w.%/]", "", text)
    found = _AGE.fullmatch(text)
    return (f"{found[1]}{found[3]}", found[2]) if found else None


def total_ages(labels: Sequence[str]) -> tuple[str, list[int]] | None:
    """The notation that age labels share, and the total age of each. None if no fish has them."""
    if all(label.endswith(".0") for label in labels):  # whole numbers, written as floats
        labels = [label[:-2] for label in labels]
    marked = any(len(label) == 3 for label in labels)
    if not marked and any(len(label) == 1 for label in labels):
        ages = [int(label) for label in labels]
        return ("total age", ages) if all(1 <= age <= OLDEST for age in ages) else None
    # A spreadsheet keeps the European 1.0 as the number 1.
    pairs = [(int(label[0]), int(label[-1]) if len(label) > 1 else 0) for label in labels]
    dotted = any("." in label for label in labels)
    # No salmon stays five winters in fresh water, so 5.2 is Gilbert-Rich in spite of its dot.
    left_lake = all(1 <= year <= min(age, _MOST_LAKE_WINTERS + 1) for age, year in pairs)
    if left_lake and (not dotted or max(pairs)[0] > _MOST_LAKE_WINTERS):
        return "Gilbert-Rich", [age for age, _ in pairs]
    if all(fresh <= _MOST_LAKE_WINTERS and salt <= _MOST_SEA_WINTERS for fresh, salt in pairs):
        return "European", [fresh + salt + 1 for fresh, salt in pairs]
    return None
