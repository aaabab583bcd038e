"""How large the pages and tasks of a scenario are, and how its arrays are made and grown."""

from typing import NamedTuple

import numpy as np

from evosim.engines.individuals.layout import DESK, LARGEST_PAGE, Fish
from evosim.engines.individuals.tables import role_chances
from evosim.scenario import Scenario

_SMALLEST_PAGE = 32
_MOST_IDLE_PLACES = 2**22
_SMALLEST_TASK = 2**17
_TASKS_A_THREAD = 16


class Sizes(NamedTuple):
    """They follow from the types alone. Results depend on them, so they must not follow threads."""

    page: int  # fish
    task: int  # juveniles
    shelves: int  # combinations of type, age and role: each leaves a task one page part empty
    part_empty: int  # pages, if every year is a single task
    traits: int
    sexual: bool

    @property
    def bytes_a_fish(self) -> int:
        return 5 + 4 * self.traits + 8 * self.sexual

    @property
    def widest_column(self) -> int:
        return max(4, 4 * self.traits, 8 * self.sexual)

    @property
    def pages_a_task(self) -> int:
        return self.task // self.page + self.shelves


def sizes_of(scenario: Scenario) -> Sizes:
    """A scenario with very many types and ages gets smaller pages, so that few places lie idle."""
    types = scenario.types.values()
    ages = [age for fish in types for role in role_chances(fish) if role for age in fish.ages]
    page = LARGEST_PAGE
    while page > _SMALLEST_PAGE and page * sum(ages) > _MOST_IDLE_PLACES:
        page //= 2
    return Sizes(
        page=page,
        task=max(_SMALLEST_TASK, 8 * page * len(ages)),
        shelves=len(ages),
        part_empty=sum(ages),
        traits=max(len(fish.heritable) for fish in types),
        sexual=any(fish.sexual for fish in types),
    )


def new_desks(threads: int) -> np.ndarray:
    """Many for each thread, so that threads seldom wait. Their clutches are the first pages."""
    desks = np.zeros(1 if threads == 1 else _TASKS_A_THREAD * threads, DESK)
    desks["index"] = np.arange(len(desks))
    desks["clutch"], desks["sorted"] = 2 * desks["index"], 2 * desks["index"] + 1
    return desks


def empty_fish(sizes: Sizes, pages: int) -> Fish:
    """The system gives an empty array memory only where it is written to."""
    return Fish(
        lineage=np.empty((pages, sizes.page), np.uint32),
        age=np.empty((pages, sizes.page), np.uint8),
        traits=np.empty((pages, sizes.traits, sizes.page), np.float32),
        genome=np.empty((pages, sizes.page * sizes.sexual), np.uint64),
    )


def grown(column: np.ndarray, pages: int, touched: int) -> np.ndarray:
    larger = np.empty((pages, *column.shape[1:]), column.dtype)
    larger[:touched] = column[:touched]
    return larger
