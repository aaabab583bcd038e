"""Lending empty pages to tasks, and taking pages back.

A wave is the tasks that run at once. Its length depends on the threads, and so does which page
holds which fish. But tasks are collected in order, so the order of the fish is always the same.
"""

import numpy as np

from evosim.engines.individuals.layout import MALE, NO_PAGE, Record, Store
from evosim.jit import part


@part
def start_wave(
    ledger: Record, desks: np.ndarray, lent: np.ndarray, store: Store, page_size: int
) -> bool:
    """Give each desk the next task, and enough empty pages for it. False if they might run out."""
    left = min(ledger.juveniles - ledger.assigned, len(desks) * ledger.task_size)
    tasks = (left + ledger.task_size - 1) // ledger.task_size
    if ledger.free + len(store.pages) - ledger.touched < left // page_size + tasks * ledger.shelves:
        return False
    for task in range(tasks):
        desk = desks[task]
        desk.first = ledger.assigned
        desk.end = ledger.assigned = min(desk.first + ledger.task_size, ledger.juveniles)
        juveniles = desk.end - desk.first
        desk.lent = juveniles // page_size + min(juveniles, ledger.shelves)
        desk.used, desk.done = 0, False
        for k in range(desk.lent):
            lent[task, k] = _take_page(ledger, store)
    ledger.tasks = tasks
    return True


@part
def fill_next(desk: Record, lent: np.ndarray, store: Store, turn: int) -> None:
    """Reuse the mothers' page while it is in the cache, unless an earlier task needs them too."""
    first_young = store.young_up_to[turn - 1] if turn else 0
    if first_young >= desk.first and desk.lent < len(lent):
        lent[desk.lent] = lent[desk.used]
        lent[desk.used] = store.spawning[turn]
        desk.lent += 1
        store.spawning[turn] = NO_PAGE


@part
def collect(ledger: Record, desk: Record, lent: np.ndarray, store: Store) -> None:
    """Send a finished task's pages to sea, and take back those that it left empty."""
    for k in range(desk.used):
        page = store.pages[lent[k]]
        desk.shelf[page.type, page.age, page.role] = NO_PAGE
        store.at_sea[ledger.at_sea] = lent[k]
        ledger.at_sea += 1
    for k in range(desk.lent - 1, desk.used - 1, -1):
        free_page(ledger, store, lent[k])


@part
def free_spent_pages(ledger: Record, store: Store) -> None:
    """Those of mothers whose young are all made. Fathers are needed until the last egg."""
    while ledger.spent < ledger.spawning and store.young_up_to[ledger.spent] <= ledger.assigned:
        number = store.spawning[ledger.spent]
        if number != NO_PAGE and not store.pages[number].role & MALE:
            free_page(ledger, store, number)
        ledger.spent += 1
    if ledger.assigned == ledger.juveniles:
        for i in range(ledger.fathers):
            free_page(ledger, store, np.int64(store.fathers[i].page))
        ledger.spawning = ledger.fathers = 0


@part
def _take_page(ledger: Record, store: Store) -> int:
    if ledger.free == 0:
        ledger.touched += 1
        return ledger.touched - 1
    ledger.free -= 1
    return store.free[ledger.free]


@part
def free_page(ledger: Record, store: Store, page: int) -> None:
    store.free[ledger.free] = page
    ledger.free += 1
