"""One simulation, which can be changed while it is watched.

A change never touches living fish. It makes a new scenario, which is replayed from year 0 to the
year on show. So what is on show is always a plain run of `scenario`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evosim.dashboard.knobs import knobs
from evosim.dashboard.setup import Setup
from evosim.errors import EvosimError
from evosim.model.attractor import is_at
from evosim.outcomes.phase import NO_PHASE, make_phase_reference, phase_in_year
from evosim.runs.run import Run, result_of
from evosim.runs.salmon_model import SalmonModel
from evosim.scenario import Scenario

MOST_SHADED_YEARS = 250
LISTING_ENGINES = ("individuals", "agents")
_LISTED_FISH = 10


@dataclass(frozen=True, eq=False)
class Frame:
    """The years so far. It does not change, so any thread can draw it."""

    setup: Setup
    run: Run
    kinds: dict[int, str | None]  # of this year, those of releases and, if few, all
    release_years: list[int]
    ignores_phases: bool
    fish: pd.DataFrame | None = None  # a few of the living, if they are asked for

    @property
    def scenario(self) -> Scenario:
        scenario: Scenario = self.run.scenario
        return scenario

    @property
    def year(self) -> int:
        return int(self.run.summary["years"])

    @property
    def finished(self) -> bool:
        return self.year >= self.scenario.years


class _Model(SalmonModel):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.scenario())
        self._setup, self._ignores_phases = setup, setup.ignores_phases()
        self._phase_reference = make_phase_reference(self._engine.model)
        self._kinds: dict[int, str | None] = {}

    def frame(self) -> Frame:
        released = [int(year) for year in self._engine.model.releases.year if year <= self.year]
        years = range(self.year + 1) if self.year <= MOST_SHADED_YEARS else [self.year, *released]
        self._kinds = {year: self._kinds.get(year) or self._kind_of(year) for year in years}
        run = result_of(self._engine, self._mean_field)  # type: ignore[arg-type,unused-ignore]
        return Frame(self._setup, run, self._kinds, released, self._ignores_phases)

    def _kind_of(self, year: int) -> str | None:
        """Good, bad or middling, by where the resident really was. None if it was on no cycle."""
        reference, history = self._phase_reference, self._engine.history
        if len(reference.cycle) < 2 or not history.alive[year, reference.types].any():
            return None
        phase = phase_in_year(reference, history.density, history.memory, np.int64(year))
        if phase == NO_PHASE:
            return None
        if is_at(reference.cycle, reference.cycle.max())[phase]:
            return "good"
        return "bad" if is_at(reference.cycle, reference.cycle.min())[phase] else "middling"

    def discard(self) -> None:
        """Free the fish now. A Mesa model refers to itself, and waits for the cycle collector."""
        del self._engine, self._mean_field


class Session:
    """Whatever it refuses, with an `EvosimError`, leaves it as it was."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.year, self._lists_fish = setup, 0, False
        self._model = _Model(setup)

    @property
    def scenario(self) -> Scenario:
        return self._model.settings

    @property
    def finished(self) -> bool:
        return self.year >= self.scenario.years

    @property
    def reached(self) -> int:
        """The year that the fish have reached, which is before `year` until they catch up."""
        return self._model.year

    def open(self, setup: Setup, year: int = 0) -> None:
        former, self._model = self._model, _Model(setup)
        former.discard()
        self.setup, self.year = setup, min(year, self.scenario.years)

    def change(self, overrides: dict[str, object]) -> None:
        self.open(self.setup.changed(overrides), self.year)

    def turn(self, values: dict[str, Any]) -> None:
        """Set knobs, by name."""
        known = knobs(self.setup.opened, self.setup.edited)
        overrides: dict[str, Any] = {}
        for name in known.keys() & values.keys():
            overrides |= known[name].overrides(values[name])
        self.change(overrides)

    def keep_introductions(self, keep: bool) -> None:
        self.open(replace(self.setup, keeps_introductions=keep), self.year)

    def release(self, type_name: str, unit: str, amount: object) -> None:
        """Add juveniles to this year's cohort. `unit` is "density" or "count"."""
        release = {"type": type_name, "year": self.year, unit: amount}
        self.open(self.setup.with_release(release), self.year)

    def change_from_now(self, key: str, value: object) -> None:
        self.open(self.setup.with_later(self.year, key, value), self.year)

    def list_fish(self, wanted: bool) -> None:
        self._lists_fish = wanted

    def reset(self) -> None:
        """Back to year 0, without the releases and mid-run changes made in the page."""
        self.open(replace(self.setup, releases=(), later=()))

    def step(self) -> None:
        """Ask for one more year. Past its last year, the scenario is lengthened."""
        if self.finished:
            self.open(self.setup.lengthened(), self.year)
        self.year = min(self.year + 1, self.scenario.years)

    def play_year(self) -> None:
        """Bring the fish one year nearer to `year`."""
        before = self.reached
        try:
            self._model.step()
        except (EvosimError, MemoryError):
            self.open(self.setup, before)  # the year is half played
            raise

    def close(self) -> None:
        self._model.discard()

    def frame(self) -> Frame:
        while self.reached < self.year:
            self.play_year()
        frame = self._model.frame()
        if not (self._lists_fish and self.scenario.engine in LISTING_ENGINES):
            return frame
        fish = self._model.living_fish()
        return replace(frame, fish=fish.sample(min(len(fish), _LISTED_FISH), random_state=0))
