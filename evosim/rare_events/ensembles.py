"""Many copies of a population that advance together, and can be copied over one another."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from evosim.engines.base import (
    SIMULATED,
    TOO_MANY_EGGS,
    Engine,
    too_many_eggs,
)
from evosim.engines.choice import engine_class
from evosim.engines.cohorts.state import KEPT, cohort_model, empty_rows, empty_state
from evosim.engines.cohorts.years import simulate
from evosim.engines.streams import StreamKey, noise_of
from evosim.model.model import Model, no_answer, refuse_year
from evosim.model.rates import refuse_failed_rate
from evosim.sampling.environment import FORECAST, ON_SIZE, ON_SURVIVAL, OUTCOME
from evosim.sampling.lanes import tilted_normals


class Counts(NamedTuple):
    """By copy, as a year ends. The first three are of the types in question."""

    alive: np.ndarray
    juveniles: np.ndarray
    weakest: np.ndarray  # the smallest of the cohorts that are at sea
    due: np.ndarray  # the fish of all types that return next year, by their size
    drift: np.ndarray  # what else carries over, in standard deviations: the year effect or a trait


class Ensemble(Protocol):
    def advance(self, year: int) -> np.ndarray:
        """Simulate a year. Returns the factor for each copy's weight."""

    def census(self, year: int) -> Counts: ...

    def keep(self, parents: np.ndarray) -> None:
        """Copy number k becomes a copy of `parents[k]`, with a future of its own."""


class CohortEnsemble:
    """The lanes of the cohorts engine. Every draw is tilted, so one year can hold a long leap."""

    def __init__(self, model: Model, key: StreamKey, size: int, types: np.ndarray) -> None:
        self._model, self._types, self._rng = model, types, np.random.default_rng([*key, 2])
        self._arrays, self._noise = cohort_model(model), noise_of(model.scenario)
        self._key, self._size = key._replace(replicate=key.replicate * size), size
        # The more draws a year has, the fewer of each may be tilted, or the weights scatter.
        classes, fished = len(self._arrays.ages), model.scenario.harvest is not None
        self._untilted = max(0.7, 1 - 0.6 / (1 + classes * (1 + fished) + (self._noise.sigma > 0)))
        self._weights, state = np.ones(size), empty_state(model, size)
        streams = state.streams._replace(weights=self._weights, untilted=self._untilted)
        self._state = state._replace(streams=streams)
        self._rows, self._luck = empty_rows(model, size), np.zeros((1, 4, size))

    def advance(self, year: int) -> np.ndarray:
        state, noise, luck, scenario = self._state, self._noise, self._luck[0], self._model.scenario
        self._weights[:] = 1.0
        if year and noise.sigma > 0:
            draws, self._weights[:] = tilted_normals(self._rng, self._size, self._untilted)
            spread = noise.sigma * math.sqrt(1 - noise.autocorrelation**2 * (year > 1))
            luck[noise.column] = noise.autocorrelation * luck[noise.column] + spread * draws
        for column, error in ((FORECAST, noise.forecast_error), (OUTCOME, noise.outcome_error)):
            if year and error:
                draws, weights = tilted_normals(self._rng, self._size, self._untilted)
                luck[column] = error * draws
                self._weights *= weights
        ending, _ = simulate(
            self._arrays, state, self._size, self._luck, self._rows, self._key, (year, year)
        )
        if ending == TOO_MANY_EGGS:
            raise too_many_eggs(scenario, year)
        if ending != SIMULATED:
            refuse_failed_rate(scenario, state.seen)
            seen = self._rows.returns[0].sum(axis=0) * np.exp(luck[FORECAST])
            refuse_year(scenario, year, seen, self._rows.eggs[0], [])
            raise scenario.refuse("nursery", f"in year {year}, {no_answer(scenario)}")
        return self._weights.copy()

    def census(self, year: int) -> Counts:
        state, noise, ring = self._state, self._noise, len(self._state.size)
        oldest = max(list(self._model.scenario.types.values())[i].oldest for i in self._types)
        places = (year + 1 + np.arange(oldest)) % ring
        sizes = state.size[(year + 1 - self._arrays.ages) % ring]
        effect = self._luck[0, ON_SIZE] + self._luck[0, ON_SURVIVAL]
        return Counts(
            alive=self._rows.alive[0, self._types].sum(axis=0),
            juveniles=self._rows.juveniles[0, self._types].sum(axis=0),
            weakest=state.due[self._types]
            .sum(axis=0)[places[: max(1, self._arrays.ages.min())]]
            .min(axis=0),
            due=(state.adults[:, places[0]] * sizes).sum(axis=0),
            drift=effect / noise.sigma if noise.sigma and noise.autocorrelation else 0 * effect,
        )

    def keep(self, parents: np.ndarray) -> None:
        state = self._state
        by_lane = {name: getattr(state, name).take(parents, axis=-1) for name in KEPT[1:]}
        self._state = state._replace(memory=state.memory[parents], **by_lane)
        self._luck = self._luck.take(parents, axis=-1)


class EngineEnsemble:
    """Forks of any engine, for fish that evolve. No draw is tilted."""

    def __init__(self, model: Model, key: StreamKey, size: int, types: np.ndarray) -> None:
        self._model, self._types, self._key, self._made = model, types, key, key.replicate << 32
        chosen = engine_class(str(model.scenario.engine), model.scenario)
        self._engines: list[Engine] = [chosen(model, self._new_key()) for _ in range(size)]
        traits = [each for fish in model.scenario.types.values() for each in fish.heritable]
        self._trait_scale = 16 / (traits[0].trait.max - traits[0].trait.min) if traits else 0.0

    def _new_key(self) -> StreamKey:
        self._made += 1
        return self._key._replace(replicate=self._made)

    def advance(self, year: int) -> np.ndarray:
        for engine in self._engines if year else ():
            engine.advance()
        return np.ones(len(self._engines))

    def census(self, year: int) -> Counts:
        def own(engine: Engine) -> tuple[float, ...]:
            rows, shift = engine.rows, 0.0
            young = rows.juveniles[
                max(0, year - len(self._model.founder_sizes) + 1) : year + 1, self._types
            ].sum(axis=1)
            if self._trait_scale:
                tallies = engine.tallies  # type: ignore[attr-defined]
                shift = tallies.shift[year, 0] / max(1, tallies.histogram[year, 0].sum())
            return (
                rows.alive[year, self._types].sum(),
                young[-1],
                young.min(),
                rows.juveniles[year].sum(),
                shift * self._trait_scale,
            )

        return Counts(*np.array([own(engine) for engine in self._engines]).T)

    def keep(self, parents: np.ndarray) -> None:
        is_first = np.diff(parents, prepend=-1) != 0
        self._engines = [
            self._engines[k] if first else self._engines[k].forked(self._model, self._new_key())
            for k, first in zip(parents, is_first, strict=True)
        ]
