"""How large the pages and tasks of a scenario are, and how its arrays are made and grown."""

from typing import NamedTuple

import numpy as np

from evosim.engines.individuals.layout import LARGEST_PAGE, TASK, FishColumns
from evosim.engines.individuals.tables import role_chances, trait_columns
from evosim.scenario import Scenario
from evosim.scenario.rates import formulas_of

_SMALLEST_PAGE = 32
_MOST_IDLE_PLACES = 2**22
_SMALLEST_TASK = 2**17
_TASKS_A_THREAD = 16


class Sizes(NamedTuple):
    """They follow from the types alone. Results depend on them, so they must not follow threads."""

    page: int  # fish
    task: int  # juveniles
    page_classes: int  # combinations of type, age and role: each leaves a task one page part empty
    part_empty: int  # pages, if every year is a single task
    traits: int  # columns
    genes: bool
    sexual: bool
    weighed: bool
    family: int  # columns

    @property
    def bytes_a_fish(self) -> int:
        return 5 + 4 * self.traits + 8 * (self.genes + self.family) + 4 * self.weighed

    @property
    def widest_column(self) -> int:
        return max(4, 4 * self.traits, 8 * self.genes, 8 * self.family)

    @property
    def pages_a_task(self) -> int:
        return self.task // self.page + self.page_classes


def sizes_of(scenario: Scenario, has_pedigree: bool = False) -> Sizes:
    """A scenario with very many types and ages gets smaller pages, so that few places lie idle."""
    types = scenario.types.values()
    ages = [age for fish in types for role in role_chances(fish) if role for age in fish.ages]
    page = LARGEST_PAGE
    while page > _SMALLEST_PAGE and page * sum(ages) > _MOST_IDLE_PLACES:
        page //= 2
    return Sizes(
        page=page,
        task=max(_SMALLEST_TASK, 8 * page * len(ages)),
        page_classes=len(ages),
        part_empty=sum(ages),
        traits=max(map(trait_columns, types)),
        genes=any(fish.genes for fish in types),
        weighed=any(
            f.names & scenario.types[n].founder.keys() for _, n, f in formulas_of(scenario)
        ),
        family=4 * has_pedigree,
        sexual=any(fish.sexual for fish in types),
    )


def new_tasks(threads: int) -> np.ndarray:
    """Many for each thread, so that threads seldom wait. Their clutches are the first pages."""
    tasks = np.zeros(1 if threads == 1 else _TASKS_A_THREAD * threads, TASK)
    tasks["index"] = np.arange(len(tasks))
    tasks["clutch"], tasks["by_age_page"] = 2 * tasks["index"], 2 * tasks["index"] + 1
    return tasks


def empty_fish(sizes: Sizes, pages: int) -> FishColumns:
    """The system gives an empty array memory only where it is written to."""
    return FishColumns(
        lineage=np.empty((pages, sizes.page), np.uint32),
        age=np.empty((pages, sizes.page), np.uint8),
        traits=np.empty((pages, sizes.traits, sizes.page), np.float32),
        genome=np.empty((pages, sizes.page * sizes.genes), np.uint64),
        family=np.empty((pages, sizes.family, sizes.page), np.int64),
        weight=np.empty((pages, sizes.page * sizes.weighed), np.float32),
    )


def grown(column: np.ndarray, pages: int, touched: int) -> np.ndarray:
    larger = np.empty((pages, *column.shape[1:]), column.dtype)
    larger[:touched] = column[:touched]
    return larger
