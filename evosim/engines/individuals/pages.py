"""Giving empty pages to tasks, and taking pages back.

How many tasks run at once depends on the threads, and so does which page holds which fish. But
tasks are collected in order, so the order of the fish is always the same.
"""

import numpy as np

from evosim.engines.individuals.layout import MALE, NO_PAGE, PageStore
from evosim.jit import Record, part


@part
def start_tasks(
    progress: Record, tasks: np.ndarray, task_pages: np.ndarray, store: PageStore, page_size: int
) -> bool:
    """Give each `TASK` record the next task, and enough empty pages for it. False if they might run
    out."""
    left = min(progress.juveniles - progress.assigned, len(tasks) * progress.task_size)
    count = (left + progress.task_size - 1) // progress.task_size
    if (
        progress.free + len(store.pages) - progress.touched
        < left // page_size + count * progress.page_classes
    ):
        return False
    for index in range(count):
        task = tasks[index]
        task.first = progress.assigned
        task.end = progress.assigned = min(task.first + progress.task_size, progress.juveniles)
        juveniles = task.end - task.first
        task.page_count = juveniles // page_size + min(juveniles, progress.page_classes)
        task.used, task.done = 0, False
        for k in range(task.page_count):
            task_pages[index, k] = _take_page(progress, store)
    progress.tasks = count
    return True


@part
def fill_next(task: Record, task_pages: np.ndarray, store: PageStore, turn: int) -> None:
    """Reuse the mothers' page while it is in the cache, unless an earlier task needs them too."""
    first_young = store.young_up_to[turn - 1] if turn else 0
    if first_young >= task.first and task.page_count < len(task_pages):
        task_pages[task.page_count] = task_pages[task.used]
        task_pages[task.used] = store.spawning[turn]
        task.page_count += 1
        store.spawning[turn] = NO_PAGE


@part
def collect(progress: Record, task: Record, task_pages: np.ndarray, store: PageStore) -> None:
    """Send a finished task's pages to sea, and take back those that it left empty."""
    for k in range(task.used):
        page = store.pages[task_pages[k]]
        task.open_page[page.type, page.age, page.role] = NO_PAGE
        store.at_sea[progress.at_sea] = task_pages[k]
        progress.at_sea += 1
    for k in range(task.page_count - 1, task.used - 1, -1):
        free_page(progress, store, task_pages[k])


@part
def free_spent_pages(progress: Record, store: PageStore) -> None:
    """Those of mothers whose young are all made. Fathers are needed until the last egg."""
    while (
        progress.spent < progress.spawning
        and store.young_up_to[progress.spent] <= progress.assigned
    ):
        number = store.spawning[progress.spent]
        if number != NO_PAGE and not store.pages[number].role & MALE:
            free_page(progress, store, number)
        progress.spent += 1
    if progress.assigned == progress.juveniles:
        for i in range(progress.fathers):
            free_page(progress, store, np.int64(store.fathers[i].page))
        progress.spawning = progress.fathers = 0


@part
def _take_page(progress: Record, store: PageStore) -> int:
    if progress.free == 0:
        progress.touched += 1
        return progress.touched - 1
    progress.free -= 1
    return store.free[progress.free]


@part
def free_page(progress: Record, store: PageStore, page: int) -> None:
    store.free[progress.free] = page
    progress.free += 1
