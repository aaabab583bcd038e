"""Exact counts of fish that are alike. A year costs a few draws, whatever the capacity.

A sum of Poisson draws is Poisson, and given that sum, the eggs fall to their layers as a
multinomial. So a year draws its eggs once, their survivors once, and then shares those out.

The kernels simulate several replicates side by side, in lanes, so that one instruction serves many.
A lane has its own stream, and gives the same result whatever is beside it. A single run is one
lane. Counts are whole numbers held as floats, which vector instructions take.
"""

import numpy as np

from evosim.engines.base import SIMULATED, Arrays, Engine, History
from evosim.engines.cohorts.state import KEPT, cohort_model, empty_state
from evosim.engines.cohorts.years import simulate
from evosim.model.rates import refuse_failed_rate
from evosim.sampling.generator import COHORTS, open_stream
from evosim.scenario import Scenario


class Cohorts(Engine):
    @classmethod
    def objection(cls, scenario: Scenario) -> str | None:
        for name, fish in scenario.types.items():
            if fish.evolves:
                return f"counts fish that are alike, and those of '{name}' differ one by one"
        return None

    def _prepare(self) -> None:
        self._model = cohort_model(self.model)
        self._state = empty_state(self.model, 1)

    def _found(self) -> None:
        self._simulate(0, 0)

    def _simulate(self, first_year: int, last_year: int) -> None:
        luck, rows = self.luck[..., np.newaxis], History(*(c[..., np.newaxis] for c in self.rows))
        years = int(first_year), int(last_year)
        ending, year = simulate(self._model, self._state, 1, luck, rows, self.key, years)
        if ending != SIMULATED:
            refuse_failed_rate(self.model.scenario, self._state.seen)
            raise self._failure(ending, year)

    def _fish_arrays(self) -> Arrays:
        arrays = {name: getattr(self._state, name) for name in KEPT}
        return arrays | {"streams": self._state.streams.states}

    def _restore(self, fish: Arrays, *, is_new_key: bool) -> None:
        for name, array in self._fish_arrays().items():
            array[...] = fish[name].reshape(array.shape)
        if is_new_key:
            open_stream(self._state.streams.states[:, 0], *self.key, self.year, 0, COHORTS)
