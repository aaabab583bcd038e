"""What every engine offers: advance by some years, and keep a record of each."""

import time
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evosim.engines.streams import StreamKey, year_effects
from evosim.errors import InputError
from evosim.model.life import MOST_EGGS
from evosim.model.plan import Plan, no_answer
from evosim.progress import Progress
from evosim.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

_SECONDS_BETWEEN_REPORTS = 0.2


class History(NamedTuple):
    """One row for each year, from year 0, as that year ends."""

    juveniles: np.ndarray  # [year, type]: that year's cohort, releases included
    density: np.ndarray  # [year, type]: the eggs expected of that cohort, over the capacity
    alive: np.ndarray  # [year, type]: fish of every cohort that are not yet due
    eggs: np.ndarray  # [year]: the eggs that all types laid, over the capacity
    log_size: np.ndarray  # [year]: of that year's juveniles, year effect included
    memory: np.ndarray  # [year, :]: the nursery's, such as the trout


def empty_history(plan: Plan, last_year: int) -> History:
    rows, types = last_year + 1, len(plan.scenario.types)
    return History(
        juveniles=np.zeros((rows, types)),
        density=np.zeros((rows, types)),
        alive=np.zeros((rows, types)),
        eggs=np.zeros(rows),
        log_size=np.zeros(rows),
        memory=np.zeros((rows, len(plan.start_memory))),
    )


class Engine(ABC):
    """A subclass sets up year 0, releases included, and fills that row of `self.rows`."""

    def __init__(self, plan: Plan, key: StreamKey, threads: int = 1) -> None:
        self.plan, self.key, self.threads = plan, key, threads
        self.year = 0
        self.rows = empty_history(plan, plan.scenario.years)
        self.effects = year_effects(plan.scenario, key, plan.scenario.years)

    @classmethod
    def objection(cls, scenario: Scenario) -> str | None:
        """Why this engine cannot run the scenario, as a phrase that follows its name, or None."""
        return None

    @classmethod
    def bytes_needed(cls, scenario: Scenario, living_fish: float) -> float:
        """The memory that it needs when this many fish are alive."""
        return 0.0

    @property
    def history(self) -> History:
        """The years so far."""
        return History(*(column[: self.year + 1] for column in self.rows))

    def advance(self, years: int = 1) -> None:
        """Play some more years. The result does not depend on how the years are split."""
        last_year = self.year + years
        if last_year >= len(self.effects):
            self._make_room(2 * last_year)
        self._play(self.year + 1, last_year)
        self.year = last_year

    def advance_to(self, last_year: int, progress: Progress | None = None) -> None:
        """Advance in strides short enough for a progress bar and for Ctrl-C."""
        stride = 1
        while self.year < last_year:
            began = time.perf_counter()
            self.advance(min(stride, last_year - self.year))
            quick = time.perf_counter() - began < _SECONDS_BETWEEN_REPORTS
            stride = 2 * stride if quick else max(1, stride // 2)
            if progress:
                progress(self.year, last_year)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Further records by name, such as those of heritable traits."""
        return {}

    def living_fish(self) -> "pd.DataFrame":
        raise InputError("Only the individuals and agents engines hold single fish.")

    @abstractmethod
    def _play(self, first_year: int, last_year: int) -> None:
        """Play these years, both included, and fill their rows."""

    def _make_room(self, last_year: int) -> None:
        self.rows = History(*(lengthened(column, last_year + 1) for column in self.rows))
        self.effects = year_effects(self.plan.scenario, self.key, last_year)

    def too_many_eggs(self, year: int) -> InputError:
        return self.plan.scenario.refuse(
            "nursery.capacity",
            f"year {year} has more than {MOST_EGGS:g} eggs, which cannot be counted exactly. "
            "Use a smaller capacity, or the mean-field engine.",
        )

    def nursery_failed(self, year: int) -> InputError:
        scenario = self.plan.scenario
        return scenario.refuse("nursery", f"in year {year}, {no_answer(scenario)}")


def lengthened(column: np.ndarray, rows: int) -> Any:
    return np.pad(column, [(0, rows - len(column))] + [(0, 0)] * (column.ndim - 1))
