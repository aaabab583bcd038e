"""The errors that evosim explains to its users."""

from collections.abc import Iterable
from difflib import get_close_matches

SOURCE_INSTALL = 'in a copy of the source, run: pip install ".[{extra}]"'


class EvosimError(Exception):
    """Work that could not be finished. The command line shows the message and exits with 1."""


class InputError(EvosimError, ValueError):
    """Input that is refused. The command line shows the message and exits with 2."""


def suggest(given: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, if one is near, and lists them all."""
    words = list(known)
    nearest = get_close_matches(given.lower(), words, n=1, cutoff=0.6)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{hint}Allowed: {', '.join(words)}."
