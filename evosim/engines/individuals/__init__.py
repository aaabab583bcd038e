"""Every fish is held. This is the Python side: it makes room, adds fresh fish and runs threads."""

import math
import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import TYPE_CHECKING

import numpy as np

from evosim.engines.base import SIMULATED, Arrays, Engine, State, lengthened
from evosim.engines.individuals import years
from evosim.engines.individuals.births import make_juveniles
from evosim.engines.individuals.layout import PROGRESS, PageStore, empty_store
from evosim.engines.individuals.lineages import Lineages
from evosim.engines.individuals.memory import empty_fish, grown, new_tasks, sizes_of
from evosim.engines.individuals.tables import (
    as_tallies,
    fish_table,
    is_plain,
    make_heredity,
    type_records,
)
from evosim.engines.preflight import free_memory
from evosim.engines.streams import StreamKey
from evosim.engines.tallies import Tallies, heredity_tables, lineage_table, tally_bytes
from evosim.errors import InputError
from evosim.jit import Record
from evosim.model.model import Model
from evosim.model.rates import refuse_failed_rate
from evosim.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

    from evosim.engines.base import Registrar

_BYTES_NOT_WORTH_CHECKING = 2**27
_MOST_THREADS = 2 * (os.cpu_count() or 1)  # more would only take memory


class Individuals(Engine):
    def __init__(
        self,
        model: Model,
        key: StreamKey,
        threads: int = 1,
        state: State | None = None,
        *,
        registrar: "Registrar | None" = None,
    ) -> None:
        self._registrar = registrar
        super().__init__(model, key, min(threads, _MOST_THREADS), state)

    @classmethod
    def bytes_needed(cls, scenario: Scenario, living_fish: float) -> float:
        sizes = sizes_of(scenario)
        places = living_fish * sizes.pages_a_task * sizes.page / sizes.task
        places += sizes.part_empty * sizes.page
        # Growing copies one column at a time. With sex, fathers outlive their young's birth.
        each = sizes.bytes_a_fish * (1.5 if sizes.sexual else 1) + sizes.widest_column
        return places * (each + 4 * scenario.lineages) + tally_bytes(scenario)

    @property
    def tallies(self) -> Tallies:
        rows = self._heredity.tallies if self._heredity else np.zeros((len(self.luck), 0))
        return as_tallies(self.model.scenario, rows)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        scenario = self.model.scenario
        tables = heredity_tables(scenario, self.tallies, self.year)
        if scenario.lineages:
            surviving = self._lineages.surviving(self.year, len(scenario.types))
            tables["lineages"] = lineage_table(scenario, surviving)
        return tables

    def living_fish(self) -> "pd.DataFrame":
        return self._table_of(self._at_sea)

    @property
    def _progress(self) -> Record:
        return self._progress_array[0]

    @property
    def _at_sea(self) -> np.ndarray:
        return self._store.at_sea[: self._progress["at_sea"]]

    def _table_of(self, pages: np.ndarray) -> "pd.DataFrame":
        return fish_table(self.model.scenario, self._store.pages, pages, self._fish)

    def _prepare(self) -> None:
        scenario = self.model.scenario
        sizes = self._sizes = sizes_of(scenario, self._registrar is not None)
        self._tasks, self._types = new_tasks(self.threads), type_records(self.model)
        self._task_pages = np.zeros((len(self._tasks), 2 * sizes.pages_a_task), np.int64)
        self._heredity = None
        if self._registrar or not is_plain(scenario):
            self._heredity = make_heredity(scenario, self._types, len(self._tasks), len(self.luck))
        self._progress_array = np.zeros(1, PROGRESS)
        self._note(**self.key._asdict(), task_size=sizes.task, page_classes=sizes.page_classes)
        self._note(touched=2 * len(self._tasks))
        pages = 2 * (len(self._tasks) + sizes.part_empty + sizes.page_classes)
        self._store, self._fish = empty_store(pages), empty_fish(sizes, pages)
        self._lineages = Lineages()

    def _found(self) -> None:
        self.rows.memory[0], founders = self.model.start_memory, self.model.whole_founders
        for type_, years_old in zip(*np.nonzero(founders), strict=True):
            size = self.model.founder_sizes[years_old]
            self._add_fish(type_, founders[type_, years_old], -years_old, size)
        self._simulate(0, 0)

    def _fish_arrays(self) -> Arrays:
        at_sea = self._at_sea
        tallies = self._heredity.tallies[: self.year + 1] if self._heredity else np.empty(0)
        columns = {name: column[at_sea] for name, column in self._fish._asdict().items()}
        records = {"pages": self._store.pages[at_sea], "tallies": tallies}
        return columns | records | self._lineages.arrays()

    def _restore(self, fish: Arrays, *, is_new_key: bool) -> None:
        first, count = int(self._progress["touched"]), len(fish["pages"])
        room = len(self._store.pages) + count
        self._store, self._fish = empty_store(room), empty_fish(self._sizes, room)
        self._fish = self._fish._replace(lineage=self._fish.lineage.astype(fish["lineage"].dtype))
        for name in ("lineage", "age", "traits", "genome"):
            getattr(self._fish, name)[first : first + count] = fish[name]
        self._store.pages[first : first + count] = fish["pages"]
        self._store.at_sea[:count] = range(first, first + count)
        self._note(year=self.year, touched=first + count, at_sea=count, recorded=True)
        if self._heredity and fish["tallies"].size:
            self._heredity.tallies[: self.year + 1] = fish["tallies"]
        self._lineages = Lineages(fish)

    def _make_room(self, last_year: int) -> None:
        super()._make_room(last_year)
        if self._heredity:
            tallies = lengthened(self._heredity.tallies, last_year + 1)
            self._heredity = self._heredity._replace(tallies=tallies)

    def _simulate(self, first_year: int, last_year: int) -> None:
        if not (self.model.scenario.lineages or self._registrar):
            self._simulate_with_releases(first_year, last_year)
            return
        for year in range(first_year, last_year + 1):
            self._simulate_with_releases(year, year)
            if self.model.scenario.lineages:
                self._lineages.follow(year, self._store.pages, self._at_sea, self._fish)
            if self._registrar:
                born = self._store.pages["born"][self._at_sea]
                self._registrar.note_juveniles(
                    year, self._table_of(self._at_sea[(born == year) | (year == 0)])
                )

    def _simulate_with_releases(self, first_year: int, last_year: int) -> None:
        releases, rows = self.model.releases, self.rows
        for i in range(*np.searchsorted(releases.year, [first_year, last_year + 1])):
            self._finish(year := releases.year[i])
            count = self.model.released(i, rows.log_size[year], rows.eggs[year])
            self._add_fish(releases.type[i], count, year, math.exp(rows.log_size[year]))
        self._finish(last_year)

    def _add_fish(self, type_: int, count: int, born: int, size: float) -> None:
        """Founders or released fish, in the year that the kernel has reached."""
        year = int(self._progress["year"])
        first = self._lineages.begin(type_, year, int(count))
        self._note(
            first_id=self._progress["first_id"] + self._progress["juveniles"], recorded=False
        )
        self._note(fresh_type=type_, first_lineage=first, juveniles=count, assigned=0, born=born)
        self._note(size=size, eggs=self.rows.eggs[year])
        if self._lineages.count > np.iinfo(self._fish.lineage.dtype).max:
            self._add_pages()  # refuses at once, if so many cannot fit
            self._fish = self._fish._replace(lineage=self._fish.lineage.astype(np.uint64))
        self._finish(year)

    def _finish(self, year: int) -> None:
        """Run the kernel to the end of this year, doing for it what it cannot."""
        with ThreadPoolExecutor(self.threads) if self.threads > 1 else nullcontext() as pool:
            while (status := self._resume(year)) != SIMULATED:
                if status == years.NEEDS_THREADS and pool:
                    self._share_tasks(pool)
                elif status == years.NEEDS_PAGES:
                    self._add_pages()
                elif status == years.SPAWNERS_ARE_KNOWN and self._registrar:
                    spawning = self._store.spawning[: self._progress["spawning"]]
                    self._registrar.note_spawners(self._table_of(spawning))
                elif status != years.PAUSED:
                    for seen in self._tasks["seen"]:
                        refuse_failed_rate(self.model.scenario, seen)
                    raise self._failure(status, self._progress["year"])

    def _resume(self, last_year: int) -> int:
        work = self._progress_array, self._tasks, self._task_pages, self._types
        population = years.Population(*work, self._store, self._fish)
        rest = self.model.rates, self.luck, self.rows, int(last_year)
        return int(years.simulate(population, self._heredity, *rest))

    def _share_tasks(self, pool: ThreadPoolExecutor) -> None:
        shared = self._types, self._store, self._fish, self._heredity, self.model.rates
        progress = self._progress
        waiting = iter(range(progress["tasks"]))

        def work() -> None:
            for index in waiting:
                make_juveniles(progress, self._tasks[index], self._task_pages[index], *shared)

        try:
            others = [pool.submit(work) for _ in range(min(self.threads, progress["tasks"]) - 1)]
            work()
        finally:  # after Ctrl-C, the other threads take no further task
            deque(waiting, maxlen=0)
        for job in others:
            job.result()

    def _add_pages(self) -> None:
        """Enough for the rest of the brood at once, so that the fish are seldom copied."""
        progress, sizes, touched = self._progress, self._sizes, int(self._progress["touched"])
        juveniles = int(progress["juveniles"] - progress["assigned"])
        wanted = juveniles // sizes.page + (juveniles // sizes.task + 1) * sizes.page_classes
        growth = max(0, wanted - int(progress["spawning"] - progress["spent"]))
        needed = sizes.page * max(growth * sizes.bytes_a_fish, touched * sizes.widest_column)
        if needed > _BYTES_NOT_WORTH_CHECKING and needed > free_memory():
            raise self._out_of_memory(juveniles)
        pages = max(touched + wanted, 2 * len(self._store.pages))
        try:
            for name in self._fish._fields:  # one by one, so that only one is ever held twice
                larger = grown(getattr(self._fish, name), pages, touched)
                self._fish = self._fish._replace(**{name: larger})
        except MemoryError:
            raise self._out_of_memory(juveniles) from None
        self._store = PageStore(*(grown(column, pages, touched) for column in self._store))

    def _out_of_memory(self, juveniles: int) -> InputError:
        return self.model.scenario.refuse(
            "nursery.capacity",
            f"the {juveniles:.3g} juveniles of year {self._progress['year']} do not fit in memory. "
            "Use a smaller capacity, or the cohorts engine if no type evolves.",
        )

    def _note(self, **entries: float) -> None:
        for name, value in entries.items():
            self._progress_array[name] = value
