"""Putting juveniles into the pages in which they stay until they are due."""

import numpy as np

from evosim.engines.individuals.copying import copy, copy_heritable
from evosim.engines.individuals.layout import MALE, NO_PAGE, Fish, Heredity, Record, Run
from evosim.engines.individuals.mating import count_late_alleles
from evosim.engines.individuals.tallying import weigh
from evosim.jit import part
from evosim.sampling.counts import multinomial


@part
def send_to_sea(
    ledger: Record,
    desk: Record,
    lent: np.ndarray,
    kind: Record,
    pages: np.ndarray,
    fish: Fish,
    heredity: Heredity | None,
    type_: int,
    run: Run,
) -> None:
    """Give roles to juveniles that are in order of age, and move them to pages of their like."""
    start = run.start
    for age in range(1, kind.oldest + 1):
        if desk.by_age[age] == 0 or ledger.born + age <= ledger.year:  # founders may be gone
            start += desk.by_age[age]
            continue
        multinomial(desk.stream, desk.by_age[age], kind.roles[:], desk.by_role[:])
        for role in range(len(desk.by_role)):
            end = start + desk.by_role[role]
            while start < end:
                number = _page_with_room(ledger, desk, lent, pages, fish, type_, age, role)
                start += _fill(kind, pages, fish, heredity, number, Run(run.page, start, end))


@part
def _page_with_room(
    ledger: Record,
    desk: Record,
    lent: np.ndarray,
    pages: np.ndarray,
    fish: Fish,
    type_: int,
    age: int,
    role: int,
) -> int:
    number = desk.shelf[type_, age, role]
    if number == NO_PAGE or pages[number].count == fish.lineage.shape[1]:
        number = desk.shelf[type_, age, role] = lent[desk.used]
        desk.used += 1
        page = pages[number]
        page.type, page.age, page.role = type_, age, role
        page.born, page.size = ledger.born, ledger.size
        page.count, page.late, page.weight, page.heaviest = 0, 0, 0.0, 0.0
    return number


@part
def _fill(
    kind: Record, pages: np.ndarray, fish: Fish, heredity: Heredity | None, number: int, run: Run
) -> int:
    """Add as much of the run as fits the page, and say how much that was."""
    page = pages[number]
    at, age = page.count, page.age
    count = min(run.end - run.start, fish.lineage.shape[1] - at)
    run = Run(run.page, run.start, run.start + count)
    copy(fish.lineage[run.page, run.start : run.end], fish.lineage[number, at:])
    ages = fish.age[number, at:]
    for i in range(count):
        ages[i] = age
    page.count += count
    if heredity is not None:
        copy_heritable(kind, fish, run, number, at)
        if kind.loci == 1 and page.role & MALE:
            page.late += count_late_alleles(fish.genome[run.page, run.start : run.end])
    if heredity is not None and kind.has_s:
        weigh(page, fish.traits[run.page, 0, run.start : run.end])
    else:
        page.weight = page.count
    return count
