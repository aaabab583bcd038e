"""The Python side of the engine: it makes room, adds fresh fish and runs the threads."""

import math
import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from evosim.engines.base import Engine, lengthened
from evosim.engines.individuals import years
from evosim.engines.individuals.births import make_juveniles
from evosim.engines.individuals.layout import LEDGER, Record, Store, empty_store
from evosim.engines.individuals.lineages import Lineages
from evosim.engines.individuals.memory import empty_fish, grown, new_desks, sizes_of
from evosim.engines.individuals.tables import add_heredity, as_tallies, fish_table, kinds_of
from evosim.engines.preflight import free_memory
from evosim.engines.streams import StreamKey
from evosim.engines.tallies import Tallies, heredity_tables, lineage_table, tally_bytes
from evosim.errors import InputError
from evosim.model.life import life_tables, released_fish
from evosim.model.plan import Plan
from evosim.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

_BYTES_NOT_WORTH_CHECKING = 2**27


class Individuals(Engine):
    def __init__(self, plan: Plan, key: StreamKey, threads: int = 1) -> None:
        # Threads far beyond the cores would only take memory.
        super().__init__(plan, key, min(threads, 2 * (os.cpu_count() or 1)))
        scenario = plan.scenario
        self._life, self._sizes = life_tables(plan), sizes_of(scenario)
        self._desks = new_desks(self.threads)
        self._lent = np.zeros((len(self._desks), 2 * self._sizes.pages_a_task), np.int64)
        self._kinds, self._heredity = kinds_of(scenario, self._life), None
        if self._kinds["evolves"].any():
            self._heredity = add_heredity(scenario, self._kinds, len(self._desks))
        self._ledgers = np.zeros(1, LEDGER)
        self._note(**key._asdict(), task_size=self._sizes.task, shelves=self._sizes.shelves)
        self._note(touched=2 * len(self._desks))
        pages = 2 * (len(self._desks) + self._sizes.part_empty + self._sizes.shelves)
        self._store, self._fish = empty_store(pages), empty_fish(self._sizes, pages)
        self._lineages, self._releases_made = Lineages(), 0

        self.rows.memory[0] = plan.start_memory
        for type_, years_old in zip(*np.nonzero(self._life.founders), strict=True):
            self._add_fish(type_, self._life.founders[type_, years_old], born=-years_old)
        self._play(0, 0)

    @classmethod
    def bytes_needed(cls, scenario: Scenario, living_fish: float) -> float:
        sizes = sizes_of(scenario)
        places = living_fish * sizes.pages_a_task * sizes.page / sizes.task
        places += sizes.part_empty * sizes.page
        # Growing copies one column at a time. With sex, fathers outlive their young's birth.
        each = sizes.bytes_a_fish * (1.5 if sizes.sexual else 1) + sizes.widest_column
        return places * (each + 4 * scenario.lineages) + tally_bytes(scenario)

    @property
    def _ledger(self) -> Record:
        return self._ledgers[0]

    @property
    def tallies(self) -> Tallies:
        rows = self._heredity.tallies if self._heredity else np.zeros((len(self.effects), 0))
        return as_tallies(self.plan.scenario, rows)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        scenario = self.plan.scenario
        tables = heredity_tables(scenario, self.tallies, self.year)
        if scenario.lineages:
            surviving = self._lineages.surviving(self.year, len(scenario.types))
            tables["lineages"] = lineage_table(scenario, surviving)
        return tables

    def living_fish(self) -> "pd.DataFrame":
        at_sea = self._store.at_sea[: self._ledger["at_sea"]]
        return fish_table(self.plan.scenario, self._store.pages, at_sea, self._fish)

    def _make_room(self, last_year: int) -> None:
        super()._make_room(last_year)
        if self._heredity:
            tallies = lengthened(self._heredity.tallies, last_year + 1)
            self._heredity = self._heredity._replace(tallies=tallies)

    def _play(self, first_year: int, last_year: int) -> None:
        if not self.plan.scenario.lineages:
            self._play_with_releases(last_year)
            return
        for year in range(first_year, last_year + 1):
            self._play_with_releases(year)
            self._lineages.follow(year, self._store, self._fish, self._ledger["at_sea"])

    def _play_with_releases(self, last_year: int) -> None:
        releases = self.plan.releases
        while (i := self._releases_made) < len(releases.year) and releases.year[i] <= last_year:
            year = releases.year[i]
            self._finish(year)
            count = released_fish(self._life, releases, i, self.rows.log_size[year])
            self._releases_made += 1
            self._add_fish(releases.type[i], count, born=year)
        self._finish(last_year)

    def _add_fish(self, type_: int, count: int, born: int) -> None:
        """Founders or released fish, in the year that the kernel has reached."""
        year = int(self._ledger["year"])
        first = self._lineages.begin(type_, year, int(count))
        self._note(fresh_type=type_, first_lineage=first, juveniles=count, assigned=0, born=born)
        self._note(size=math.exp(self.rows.log_size[year]), eggs=self.rows.eggs[year])
        if self._lineages.count > np.iinfo(self._fish.lineage.dtype).max:
            self._add_pages()  # refuses at once, if so many cannot fit
            self._fish = self._fish._replace(lineage=self._fish.lineage.astype(np.uint64))
        self._finish(year)

    def _finish(self, year: int) -> None:
        """Run the kernel to the end of this year, doing for it what it cannot."""
        with ThreadPoolExecutor(self.threads) as pool:  # it starts threads only when given work
            while (status := self._resume(year)) != years.FINISHED:
                if status == years.NEEDS_THREADS:
                    self._share_wave(pool)
                elif status == years.NEEDS_PAGES:
                    self._add_pages()
                elif status == years.TOO_MANY_EGGS:
                    raise self.too_many_eggs(self._ledger["year"])
                elif status == years.NURSERY_FAILED:
                    raise self.nursery_failed(self._ledger["year"])

    def _resume(self, last_year: int) -> int:
        rule = self.plan.rule
        water = years.Water(rule.nursery, rule.parameters, self._life.capacity, self.effects)
        work = self._ledgers, self._desks, self._lent, self._kinds, self._store, self._fish
        return int(years.play(*work, self._heredity, water, self.rows, int(last_year)))

    def _share_wave(self, pool: ThreadPoolExecutor) -> None:
        ledger, shared = self._ledger, (self._kinds, self._store, self._fish, self._heredity)
        waiting = iter(range(ledger["tasks"]))

        def work() -> None:
            for task in waiting:
                make_juveniles(ledger, self._desks[task], self._lent[task], *shared)

        try:
            others = [pool.submit(work) for _ in range(min(self.threads, ledger["tasks"]) - 1)]
            work()
        finally:  # after Ctrl-C, the other threads take no further task
            deque(waiting, maxlen=0)
        for job in others:
            job.result()

    def _add_pages(self) -> None:
        """Enough for the rest of the brood at once, so that the fish are seldom copied."""
        ledger, sizes, touched = self._ledger, self._sizes, int(self._ledger["touched"])
        juveniles = int(ledger["juveniles"] - ledger["assigned"])
        wanted = juveniles // sizes.page + (juveniles // sizes.task + 1) * sizes.shelves
        growth = max(0, wanted - int(ledger["spawning"] - ledger["spent"]))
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
        self._store = Store(*(grown(column, pages, touched) for column in self._store))

    def _out_of_memory(self, juveniles: int) -> InputError:
        return self.plan.scenario.refuse(
            "nursery.capacity",
            f"the {juveniles:.3g} juveniles of year {self._ledger['year']} do not fit in memory. "
            "Use a smaller capacity, or the cohorts engine if no type evolves.",
        )

    def _note(self, **entries: float) -> None:
        for name, value in entries.items():
            self._ledgers[name] = value
