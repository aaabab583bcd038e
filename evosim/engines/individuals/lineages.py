"""How many founders still have living descendants. It is counted only on request."""

import numpy as np

from evosim.engines.base import Arrays
from evosim.engines.individuals.layout import FishColumns
from evosim.jit import kernel


class Lineages:
    """Founders and released fish are numbered as they come, and their young inherit the number."""

    def __init__(self, saved: Arrays | None = None) -> None:
        # Each group of fresh fish: its type, its year, its first number and the one after its last.
        self._groups: list[list[int]] = saved["founders"].tolist() if saved else []
        self._last_due = saved["last_due"].copy() if saved else np.zeros(0, np.int32)

    @property
    def count(self) -> int:
        return self._groups[-1][-1] if self._groups else 0

    def arrays(self) -> Arrays:
        return {"founders": np.array(self._groups, np.int64), "last_due": self._last_due}

    def begin(self, type_: int, year: int, count: int) -> int:
        """Number some fresh fish, and give the first number."""
        first = self.count
        self._groups.append([type_, year, first, first + count])
        return first

    def follow(self, year: int, pages: np.ndarray, at_sea: np.ndarray, fish: FishColumns) -> None:
        """Call it as each year ends."""
        if len(self._last_due) < self.count:
            self._last_due = np.pad(self._last_due, (0, self.count - len(self._last_due)))
        _note_due_years(year, pages, at_sea, fish.lineage, self._last_due)

    def surviving(self, year: int, types: int) -> np.ndarray:
        """[year, type of the founder]. A line lives from its start until its last fish is due."""
        counts = np.zeros((year + 1, types), np.int64)
        for type_, began, first, stop in self._groups:
            ended = np.bincount(self._last_due[first:stop], minlength=year + 1).cumsum()
            counts[began:, type_] += ended[-1] - ended[began : year + 1]
        return counts


@kernel
def _note_due_years(
    year: int, pages: np.ndarray, at_sea: np.ndarray, lineage: np.ndarray, last_due: np.ndarray
) -> None:
    for number in at_sea:
        page = pages[number]
        if page.born == year or year == 0:
            for i in range(page.count):
                founder = lineage[number, i]
                last_due[founder] = max(last_due[founder], page.born + page.age)
