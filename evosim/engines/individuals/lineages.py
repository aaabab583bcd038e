"""How many founders still have living descendants. It is counted only on request."""

import numpy as np

from evosim.engines.individuals.layout import Fish, Store
from evosim.jit import kernel


class Lineages:
    """Founders and released fish are numbered as they come, and their young inherit the number."""

    def __init__(self) -> None:
        self.count = 0
        self._batches: list[tuple[int, int, slice]] = []  # type, year, numbers
        self._last_due = np.zeros(0, np.int32)

    def begin(self, type_: int, year: int, count: int) -> int:
        """Number some fresh fish, and give the first number."""
        first, self.count = self.count, self.count + count
        self._batches.append((type_, year, slice(first, self.count)))
        return first

    def follow(self, year: int, store: Store, fish: Fish, pages_at_sea: int) -> None:
        """Call it as each year ends."""
        if len(self._last_due) < self.count:
            self._last_due = np.pad(self._last_due, (0, self.count - len(self._last_due)))
        _note_due_years(year, store.pages, store.at_sea[:pages_at_sea], fish, self._last_due)

    def surviving(self, year: int, types: int) -> np.ndarray:
        """[year, type of the founder]. A line lives from its start until its last fish is due."""
        counts = np.zeros((year + 1, types), np.int64)
        for type_, began, numbers in self._batches:
            ended = np.bincount(self._last_due[numbers], minlength=year + 1).cumsum()
            counts[began:, type_] += ended[-1] - ended[began : year + 1]
        return counts


@kernel
def _note_due_years(
    year: int, pages: np.ndarray, at_sea: np.ndarray, fish: Fish, last_due: np.ndarray
) -> None:
    for number in at_sea:
        page = pages[number]
        if page.born == year or year == 0:
            for i in range(page.count):
                lineage = fish.lineage[number, i]
                last_due[lineage] = max(last_due[lineage], page.born + page.age)
