"""Phrases that every story spells the same way."""

from collections.abc import Sequence
from typing import Any

OUTCOME_WORDS = {
    "failed": "the invasion failed",
    "struck_back": "the resident struck back",
    "lost": "the invader was established and then lost, and the resident kept its course",
    "persisted": "the invader persisted",
    "replaced": "the invader replaced the resident",
    "collapsed": "no fish is left",
    "absent": "the invader never appeared",
}


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listing(items: Sequence[Any], most: int = 6) -> str:
    """Such as "1, 2 and 3", or "1, 2, 3 and 9 more"."""
    shown = [str(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)


def in_years(years: Sequence[int]) -> str:
    return f"in year{'' if len(years) == 1 else 's'} {listing(years)}"
