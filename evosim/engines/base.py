"""What every engine offers: advance by some years, keep a record of each, and be copied."""

import time
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

import numpy as np

from evosim.engines.streams import StreamKey, luck_by_year, noise_of
from evosim.errors import InputError
from evosim.model.model import Model, no_answer, refuse_year
from evosim.model.rates import MOST_EGGS
from evosim.progress import Progress
from evosim.sampling.environment import FORECAST
from evosim.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

_SECONDS_BETWEEN_REPORTS = 0.2
# How a kernel's year can end.
SIMULATED, TOO_MANY_EGGS, NO_ANSWER = range(3)

Arrays = dict[str, np.ndarray]


class History(NamedTuple):
    """One row for each year, from year 0, as that year ends."""

    juveniles: np.ndarray  # [year, type]: that year's cohort, releases included
    density: np.ndarray  # [year, type]: the eggs expected of that cohort, over the capacity
    alive: np.ndarray  # [year, type]: fish of every cohort that are not yet due
    returns: np.ndarray  # [year, type]: the adults that reached home
    catch: np.ndarray  # [year, type]: those of them that were caught; the rest spawned
    eggs: np.ndarray  # [year]: the eggs that all types laid, over the capacity
    log_size: np.ndarray  # [year]: of that year's juveniles, year effect included
    memory: np.ndarray  # [year, :]: the nursery's, such as the trout


def empty_history(model: Model, last_year: int) -> History:
    rows, types = last_year + 1, len(model.scenario.types)
    shapes = [(rows, types)] * 5 + [(rows,)] * 2 + [(rows, len(model.start_memory))]
    history = History(*map(np.zeros, shapes))
    history.log_size[0] = np.log(model.founder_sizes[0])
    return history


class State(NamedTuple):
    """All that has changed since year 0, as plain arrays. It holds no address and no code."""

    key: StreamKey
    history: History
    luck: np.ndarray  # of the years up to the last change of key or of noise
    fish: Arrays  # in the engine's own form


class Registrar(Protocol):
    """Is told of every fish, for a pedigree. Its tables have `id`, `mother`, `father` and
    `coins`."""

    def note_spawners(self, spawners: "pd.DataFrame") -> None:
        """Those of the year that is under way."""

    def note_juveniles(self, year: int, juveniles: "pd.DataFrame") -> None:
        """As a year ends. Year 0 has all the founders."""


class Engine(ABC):
    """It begins in year 0, or from a `State`. Under the state's own key it goes on bit for bit."""

    first_stride = 1  # years that surely take only a moment

    def __init__(
        self, model: Model, key: StreamKey, threads: int = 1, state: State | None = None
    ) -> None:
        self.model, self.key, self.threads = model, key, threads
        self.year = len(state.history.eggs) - 1 if state else 0
        self._begin_rows(state.history if state else None, state.luck if state else None)
        self._prepare()
        if state is None:
            self._found()
        else:
            self._restore(state.fish, is_new_key=key != state.key)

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
        """Simulate some more years. The result does not depend on how the years are split."""
        last_year = self.year + years
        if last_year >= len(self.luck):
            self._make_room(2 * last_year)
        self._simulate(self.year + 1, last_year)
        self.year = last_year

    def advance_to(self, last_year: int, progress: Progress | None = None) -> None:
        """Advance in strides short enough for a progress bar and for Ctrl-C."""
        stride = self.first_stride
        while self.year < last_year:
            began = time.perf_counter()
            self.advance(min(stride, last_year - self.year))
            quick = time.perf_counter() - began < _SECONDS_BETWEEN_REPORTS
            stride = 2 * stride if quick else max(1, stride // 2)
            if progress:
                progress(self.year, last_year)

    def state(self) -> State:
        return State(self.key, self.history, self._past_luck, self._fish_arrays())

    def forked(self, model: Model, key: StreamKey) -> "Engine":
        """The same fish under other rates or, with another key, in another future."""
        state = self.state()._replace(luck=self._luck_kept(model, key))
        return type(self)(model, key, self.threads, state)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Further records by name, such as those of heritable traits."""
        return {}

    def living_fish(self) -> "pd.DataFrame":
        raise InputError("Only the individuals and agents engines hold single fish.")

    @abstractmethod
    def _prepare(self) -> None:
        """Make room for the fish."""

    @abstractmethod
    def _found(self) -> None:
        """Add the founders and year 0's releases, and fill that row."""

    @abstractmethod
    def _simulate(self, first_year: int, last_year: int) -> None:
        """Simulate these years, both included, and fill their rows."""

    @abstractmethod
    def _fish_arrays(self) -> Arrays:
        """The living fish, the engine's further records and its random stream."""

    @abstractmethod
    def _restore(self, fish: Arrays, *, is_new_key: bool) -> None:
        """Take up copies of `_fish_arrays`."""

    def _begin_rows(self, history: History | None, past_luck: np.ndarray | None) -> None:
        last_year = max(self.model.scenario.years, self.year)
        self.rows = empty_history(self.model, last_year)
        for column, past in zip(self.rows, history or (), strict=False):
            column[: len(past)] = past
        self._past_luck = np.zeros((1, 4)) if past_luck is None else past_luck
        self.luck = luck_by_year(self.model.scenario, self.key, last_year, self._past_luck)

    def _luck_kept(self, model: Model, key: StreamKey) -> np.ndarray:
        """With the same key and noise, a fork has the same good and bad years to come."""
        is_same = key == self.key and noise_of(model.scenario) == noise_of(self.model.scenario)
        return self._past_luck if is_same else self.luck[: self.year + 1].copy()

    def _make_room(self, last_year: int) -> None:
        self.rows = History(*(lengthened(column, last_year + 1) for column in self.rows))
        self.luck = luck_by_year(self.model.scenario, self.key, last_year, self._past_luck)

    def _failure(self, ending: int, year: int) -> InputError:
        """The error for a year that could not be finished."""
        scenario = self.model.scenario
        if ending == TOO_MANY_EGGS:
            return too_many_eggs(scenario, year)
        seen = self.rows.returns[year].sum() * np.exp(self.luck[year, FORECAST])
        plain = [name for name, fish in scenario.types.items() if not fish.evolves]
        refuse_year(scenario, year, seen, self.rows.eggs[year], plain)
        return scenario.refuse("nursery", f"in year {year}, {no_answer(scenario)}")

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.model, self.key, self.threads, self.state())


def too_many_eggs(scenario: Scenario, year: int) -> InputError:
    return scenario.refuse(
        "nursery.capacity",
        f"year {year} has more than {MOST_EGGS:g} eggs, which cannot be counted exactly. "
        "Use a smaller capacity, or the mean-field engine.",
    )


def lengthened(column: np.ndarray, rows: int) -> np.ndarray:
    """A copy with so many rows, cut short or filled up with zeros."""
    return np.pad(column[:rows], [(0, max(0, rows - len(column)))] + [(0, 0)] * (column.ndim - 1))
