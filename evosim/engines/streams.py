"""What fixes a replicate's random numbers, and the year effects that follow from it."""

import hashlib
import json
import secrets

import numpy as np

from evosim.sampling.environment import ON_SIZE, ON_SURVIVAL, Noise, draw_luck
from evosim.sampling.generator import StreamKey, new_stream
from evosim.scenario import Scenario, load
from evosim.scenario.overrides import value_at

_SEED_BITS = 40


def with_seed(scenario: Scenario) -> Scenario:
    """The scenario, with a fresh seed if it has none."""
    if scenario.seed is not None:
        return scenario
    return load(scenario, {"seed": secrets.randbits(_SEED_BITS)})


def resolve(scenario: Scenario, **choices: object) -> Scenario:
    """The scenario with its engine and seed settled, as the result of a run stores it."""
    chosen = {key: value for key, value in choices.items() if value is not None}
    return with_seed(load(scenario, {"engine": scenario.engine or "individuals"} | chosen))


def stream_key(scenario: Scenario) -> StreamKey:
    assert scenario.seed is not None
    return StreamKey(scenario.seed, _sweep_point(scenario), scenario.replicate)


def _sweep_point(scenario: Scenario) -> int:
    """A point is known by its values, so it keeps its streams in any grid over the same keys."""
    if not scenario.sweep:
        return 0
    data = scenario.to_dict()
    values = json.dumps({key: value_at(data, key) for key in scenario.sweep}, sort_keys=True)
    return int.from_bytes(hashlib.sha256(values.encode()).digest()[:8]) >> 1


def noise_of(scenario: Scenario) -> Noise:
    environment, harvest = scenario.environment, scenario.harvest
    column = ON_SURVIVAL if environment.acts_on == "survival" else ON_SIZE
    errors = (harvest.forecast_error, harvest.outcome_error) if harvest else (0.0, 0.0)
    return Noise(environment.sigma, environment.autocorrelation, column, *errors)


def luck_by_year(
    scenario: Scenario, key: StreamKey, last_year: int, past: np.ndarray | None = None
) -> np.ndarray:
    """[year, column of luck], going on from some `past` years. Every engine sees the same."""
    luck, after = np.zeros((last_year + 1, 4)), 0 if past is None else len(past) - 1
    luck[: after + 1] = 0.0 if past is None else past
    if scenario.is_noisy:
        draw_luck(new_stream(), key, noise_of(scenario), after, luck)
    return luck
