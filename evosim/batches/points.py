"""A sweep point: its scenario, and what is known of it before any replicate is simulated."""

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evosim.engines.base import Engine
from evosim.engines.choice import advanced_map, mean_field_of
from evosim.engines.mean_field import MeanField
from evosim.engines.preflight import runnable_engine
from evosim.engines.streams import StreamKey, stream_key
from evosim.errors import InputError
from evosim.model.model import Model, make_model
from evosim.outcomes.brood_lines import separate_lines
from evosim.outcomes.judging import counted_alive
from evosim.outcomes.verdict import OutcomeCriteria, Verdict, as_record, judge, make_criteria
from evosim.scenario import Scenario
from evosim.scenario.rates import formulas_of
from evosim.scenario.sweep import at_point, point_values
from evosim.theory.prediction import prediction

if TYPE_CHECKING:
    from evosim.engines.agents import Fish

# Past this many draws a replicate is simulated in strides, since a jitted call cannot be stopped.
_MOST_DRAWS_IN_ONE_CALL = 200_000
_SMALL_MODEL = 300  # numbers in its tables. A point keeps such a model, rather than make it again.
Expected = dict[str, dict[str, object]]  # by subject: the columns that the theory fills
_THEORY = {"exponents": "theory_exponent", "establishment": "theory_establishment"}


class OwnCode(NamedTuple):
    """The user's subclass of `Fish`, and reporters by name."""

    fish: "type[Fish] | None"
    reporters: dict[str, object]


NO_CODE = OwnCode(None, {})


class Point:
    def __init__(self, scenario: Scenario, code: OwnCode = NO_CODE) -> None:
        self.scenario, self.code = scenario, code
        self.values = point_values(scenario)
        # With no invader, it is the residents whose fate is in question.
        self.subjects = scenario.invaders or scenario.residents
        self.places = np.array([list(scenario.types).index(name) for name in self.subjects])

        self._small_model: Model | None = None

    @property
    def model(self) -> Model:
        model = self._small_model or _model_of(self)
        if model.rates.table.size + model.resident.attractor.states.size <= _SMALL_MODEL:
            self._small_model = model
        return model

    @cached_property
    def key(self) -> StreamKey:
        return stream_key(self.scenario)

    @property
    def is_jitted(self) -> bool:
        """Whether many replicates are simulated in one jitted call, which frees the GIL."""
        draws = self.scenario.years * sum(len(f.shares) for f in self.scenario.types.values())
        return (
            self.scenario.engine == "cohorts"
            and draws <= _MOST_DRAWS_IN_ONE_CALL
            and not any(self.code)
        )

    @property
    def measures_cycles(self) -> bool:
        return self.scenario.nursery.kind in ("lake", "larkin") or not self.scenario.invaders

    @property
    def comes_and_goes(self) -> bool:
        """Whether a subject can be absent for some years, and then be there."""
        releases = [each.type for each in self.scenario.introductions]
        return any(self.scenario.is_mutant(n) or releases.count(n) > 1 for n in self.subjects)

    @property
    def loses_adults(self) -> bool:
        """Whether returns, catch and spawners say more than the counts of juveniles do."""
        at_sea = any(fish.sea_survival is not None for fish in self.scenario.types.values())
        return at_sea or self.scenario.harvest is not None or self.code.fish is not None

    @property
    def lines(self) -> list[int]:
        """By subject: its separate brood lines."""
        return [separate_lines(self.scenario, name) for name in self.subjects]

    def verdicts(self, engine: Engine, criteria: OutcomeCriteria) -> list[Verdict]:
        history, alive = engine.history, counted_alive(engine)
        shifted = np.zeros(len(alive), bool)
        return [
            judge(criteria, history.density, alive, history.memory, place, shifted)
            for place in self.places
        ]

    def plain_map(self, years: int) -> MeanField | None:
        """The map, after so many years with no year effects, if the scenario has one."""
        engine = mean_field_of(self.model, self.key)
        if engine is not None:
            engine.luck[:] = 0.0
        return advanced_map(engine, years)


@lru_cache(maxsize=16)  # a large grid cannot hold the attractors of all its points
def _model_of(point: Point) -> Model:
    return make_model(point.scenario)


def check_and_predict(point: Point, workers: int) -> Expected:
    """Refuse a point that cannot be run. Returns what theory expects of each subject."""
    scenario = point.scenario
    assert scenario.engine is not None
    try:
        plain = point.plain_map(years=0)
        # A map that has failed, as only one with formulas may, cannot be advanced again.
        is_same = type(plain) is MeanField and not (scenario.is_noisy or any(formulas_of(scenario)))
        runnable_engine(
            point.model, scenario.engine, point.key, workers, plain if is_same else None
        )
        return _expectations(point, advanced_map(plain, scenario.years))
    except InputError as error:
        raise InputError(at_point(point.values, error)) from error.__cause__


def _expectations(point: Point, engine: MeanField | None) -> Expected:
    expected: Expected = {
        name: dict.fromkeys(("map_outcome", "map_extinction_year", *_THEORY.values()))
        for name in point.subjects
    }
    if engine:
        verdicts = map(as_record, point.verdicts(engine, make_criteria(point.model)))
        for entry, verdict in zip(expected.values(), verdicts, strict=True):
            entry |= {f"map_{key}": verdict[key] for key in ("outcome", "extinction_year")}
    if point.scenario.invaders and (predicted := prediction(point.model)):
        prefix = "stochastic_" if point.scenario.is_noisy else ""
        for name, lists in predicted["invaders"].items():
            for key, column in _THEORY.items():
                expected[name][column] = _as_released(lists[prefix + key], lists["release_point"])
    return expected


def _as_released(by_phase: list[float | None], phase: int | None) -> float | None:
    """The entry for the phase of a type's first release, or the best where it has none."""
    if phase is not None:
        return by_phase[phase % len(by_phase)]
    return max((value for value in by_phase if value is not None), default=None)
