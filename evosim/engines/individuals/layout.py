"""How the fish, and the work in progress on them, lie in memory.

Fish are kept in pages that fit the processor's first cache. The fish of a page share a type, a
birth year, an age at return and a role, so a page returns whole and is then used again.
"""

from typing import NamedTuple

import numpy as np

from evosim.model.rates import SEEN
from evosim.sampling.generator import STREAM_WORDS
from evosim.scenario.fields import OLDEST_AGE
from evosim.scenario.heredity import MOST_LOCI
from evosim.scenario.schema import MOST_TYPES

LARGEST_PAGE = 2048

# A role is the sum of these. A doomed fish dies in the year it is due, and does not spawn.
MALE, DOOMED = 1, 2
ROLES = 4

# A fish's number, its parents', and for each locus whether a parent passed on its mother's allele.
ID, MOTHER, FATHER_ID, COINS = range(4)
NOBODY = -1

# What sets a fish's age at return.
BY_SHARES, BY_CHANCES, BY_SIZE, BY_GENES, BY_FORMULA = range(5)

NO_TYPE = -1
NO_PAGE = 0  # page 0 is a task's clutch, so no list holds it


def _record(*fields: tuple[object, ...]) -> np.dtype:
    return np.dtype(list(fields), align=True)


def _alike(kind: str, names: str) -> list[tuple[str, str]]:
    return [(name, kind) for name in names.split()]


class FishColumns(NamedTuple):
    lineage: np.ndarray  # [page, place]
    age: np.ndarray  # [page, place]: at return
    traits: np.ndarray  # [page, column, place]: a type's traits, then their breeding values
    genome: np.ndarray  # [page, place]: a bit for each late allele, the father's from bit 32
    family: np.ndarray  # [page, column, place], with the columns below; none without a pedigree
    weight: np.ndarray  # [page, place]: of a spawner whose formulas make its eggs its own


class Stretch(NamedTuple):
    """Neighbouring fish of one page."""

    page: int
    start: int
    end: int


PAGE = _record(
    ("type", "i8"),
    ("born", "i8"),
    ("age", "i8"),
    ("role", "i8"),
    ("count", "i8"),
    ("size", "f8"),
    ("weighed", "?"),  # whether its fish count by the column `weight`, and not by their own s
    ("weight", "f8"),  # the sum of either, or the count if its fish are alike
    ("heaviest", "f8"),  # the largest of either
    ("late", "i8"),  # late alleles, counted only for males with one locus
)

# A type of fish. `tables.py` fills it in.
TYPE = _record(
    ("share", "f8", OLDEST_AGE + 1),
    ("mutation", "f8", MOST_TYPES),
    ("roles", "f8", ROLES),  # the chance of each
    *_alike("f8", "threshold crowding noise frequency flip"),
    *_alike("i8", "oldest first_trait trait_count columns threshold_trait age_rule age_count loci"),
    *_alike("?", "evolves has_s sexual"),
    ("ages", "i8", OLDEST_AGE),
    ("length", "f8", OLDEST_AGE),
    ("by_genes", "f8", (2 * MOST_LOCI + 1, OLDEST_AGE)),
    *_alike("i8", "returns genotypes late heterozygous"),  # where these begin in a row of tallies
    *_alike(
        "i8", "first_father end_father"
    ),  # where its males are in `PageStore.fathers` this year
    ("late_sperm", "f8"),  # with one locus: its late share in this year's sperm, if that is all
    # that a father passes on and all of a page weigh the same; else −1
)

TRAIT = _record(
    *_alike("f8", "start spread rate step low high genetic_sd noise"),
    (
        "bred",
        "i8",
    ),  # with sex, the column of its breeding values; its own if it has no noise. Else −1
    *_alike("i8", "shift squares histogram"),  # where these begin in a row of tallies
)

# Where the run stands. A kernel can stop at many points, and go on from here.
PROGRESS = _record(
    *_alike("i8", "seed point replicate year fault"),
    ("recorded", "?"),  # whether the year's row is up to date
    ("first_id", "i8"),  # of the brood
    *_alike("i8", "free at_sea spawning fathers"),  # the lengths of those lists
    ("touched", "i8"),  # pages from here on have never been used
    ("spent", "i8"),  # how many of the spawning pages have had all their young
    ("task_size", "i8"),  # juveniles
    ("page_classes", "i8"),  # how many combinations of type, age and role can occur
    ("tasks", "i8"),  # how many are under way
    # The brood that is being made: a year's survivors, or fresh fish of one type.
    ("juveniles", "i8"),
    ("assigned", "i8"),  # how many of them have been given to tasks
    ("born", "i8"),
    ("size", "f8"),
    ("eggs", "f8"),  # that year's, over the capacity
    ("fresh_type", "i8"),
    ("first_lineage", "i8"),
)

# All that one task writes to, apart from its own pages. So threads share nothing.
TASK = _record(
    ("stream", "u8", STREAM_WORDS),
    ("side_stream", "u8", STREAM_WORDS),  # for what only a pedigree needs
    ("seen", "f8", SEEN),
    ("index", "i8"),
    ("first", "i8"),  # it makes the brood's juveniles from `first` up to `end`
    ("end", "i8"),
    ("done", "?"),
    ("clutch", "i8"),  # a page for the juveniles in hand
    ("by_age_page", "i8"),  # and one for the same in order of age
    ("page_count", "i8"),  # how many pages it has to fill
    ("used", "i8"),
    ("open_page", "i4", (MOST_TYPES, OLDEST_AGE + 1, ROLES)),  # the page being filled
    ("by_type", "i8", MOST_TYPES),
    ("by_age", "i8", OLDEST_AGE + 1),
    ("by_role", "i8", ROLES),
    # Scratch, with an entry for each fish of a clutch. Some loops run up to 8 past the end.
    ("picks", "u2", LARGEST_PAGE + 8),
    ("gaps", "u2", LARGEST_PAGE + 8),
    ("flags", "u1", LARGEST_PAGE + 8),
    ("small", "u1", LARGEST_PAGE),
    ("words", "u8", LARGEST_PAGE),
    ("sperm", "u8", LARGEST_PAGE),
    ("father_page", "u8", LARGEST_PAGE),
    ("father_place", "u8", LARGEST_PAGE),
    ("weights", "f4", LARGEST_PAGE),
    ("reals", "f8", LARGEST_PAGE),
    ("counters", "i4", (4, 128)),
)

# A page of spawning males. `mating.py` explains the rest.
GUIDES = 8
FATHER = _record(("page", "i4"), ("count", "i4"), ("up_to", "f8"), ("guide", "i4", GUIDES))


class PageStore(NamedTuple):
    """The pages' headers, and lists of pages. Each array has room for all the pages."""

    pages: np.ndarray
    free: np.ndarray
    at_sea: np.ndarray  # in an order that does not depend on threads, as is the next
    spawning: np.ndarray
    expected: np.ndarray  # by place in `spawning`: the eggs expected of that page
    young_up_to: np.ndarray  # likewise: the survivors of that page and those before it
    fathers: np.ndarray


class Heredity(NamedTuple):
    """What only scenarios with traits, genes, formulas or losses before spawning need."""

    traits: np.ndarray  # of TRAIT
    tallies: np.ndarray  # [year, :]: all of `Tallies`, side by side
    drafts: np.ndarray  # [task, :]: the same
    stacks: np.ndarray  # [task, level, place]: for formulas
    thins: bool  # whether adults can be lost at sea or caught


def empty_store(pages: int) -> PageStore:
    kinds = (PAGE, np.int64, np.int64, np.int64, float, np.int64, FATHER)
    return PageStore(*(np.zeros(pages, kind) for kind in kinds))
