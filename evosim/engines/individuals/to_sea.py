"""Putting juveniles into the pages in which they stay until they are due."""

import numpy as np

from evosim.engines.individuals.copying import copy_heritable
from evosim.engines.individuals.layout import MALE, NO_PAGE, FishColumns, Heredity, Stretch
from evosim.engines.individuals.mating import count_late_alleles
from evosim.engines.individuals.tallying import weigh
from evosim.jit import Record, part
from evosim.jit.loops import copy
from evosim.sampling.counts import multinomial


@part
def send_to_sea(
    progress: Record,
    task: Record,
    task_pages: np.ndarray,
    fish_type: Record,
    pages: np.ndarray,
    fish: FishColumns,
    heredity: Heredity | None,
    type_: int,
    stretch: Stretch,
) -> None:
    """Give roles to juveniles that are in order of age, and move them to pages of their like."""
    start = stretch.start
    for age in range(1, fish_type.oldest + 1):
        if task.by_age[age] == 0 or progress.born + age <= progress.year:  # founders may be gone
            start += task.by_age[age]
            continue
        multinomial(task.stream, task.by_age[age], fish_type.roles[:], task.by_role[:])
        for role in range(len(task.by_role)):
            end = start + task.by_role[role]
            while start < end:
                number = _page_with_room(progress, task, task_pages, pages, fish, type_, age, role)
                start += _fill(
                    fish_type, pages, fish, heredity, number, Stretch(stretch.page, start, end)
                )


@part
def _page_with_room(
    progress: Record,
    task: Record,
    task_pages: np.ndarray,
    pages: np.ndarray,
    fish: FishColumns,
    type_: int,
    age: int,
    role: int,
) -> int:
    number = task.open_page[type_, age, role]
    if number == NO_PAGE or pages[number].count == fish.lineage.shape[1]:
        number = task.open_page[type_, age, role] = task_pages[task.used]
        task.used += 1
        page = pages[number]
        page.type, page.age, page.role = type_, age, role
        page.born, page.size = progress.born, progress.size
        page.count, page.late, page.weight, page.heaviest = 0, 0, 0.0, 0.0
        page.weighed = False
    return number


@part
def _fill(
    fish_type: Record,
    pages: np.ndarray,
    fish: FishColumns,
    heredity: Heredity | None,
    number: int,
    stretch: Stretch,
) -> int:
    """Add as much of the run as fits the page, and say how much that was."""
    page = pages[number]
    at, age = page.count, page.age
    count = min(stretch.end - stretch.start, fish.lineage.shape[1] - at)
    stretch = Stretch(stretch.page, stretch.start, stretch.start + count)
    copy(fish.lineage[stretch.page, stretch.start : stretch.end], fish.lineage[number, at:])
    ages = fish.age[number, at:]
    for i in range(count):
        ages[i] = age
    page.count += count
    if heredity is not None:
        copy_heritable(fish_type, fish, stretch, number, at)
        if fish_type.loci == 1 and page.role & MALE:
            page.late += count_late_alleles(fish.genome[stretch.page, stretch.start : stretch.end])
    if heredity is not None and fish_type.has_s:
        weigh(page, fish.traits[stretch.page, 0, stretch.start : stretch.end])
    else:
        page.weight = page.count
    return count
