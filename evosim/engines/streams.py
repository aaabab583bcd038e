"""What fixes a replicate's random numbers, and the year effects that follow from it."""

import hashlib
import json
import secrets
from typing import Any, NamedTuple

import numpy as np

from evosim.scenario import Scenario, load
from evosim.scenario.overrides import value_at

_SEED_BITS = 40


class StreamKey(NamedTuple):
    """Three whole numbers below 2**63. Streams that differ in any of them are unrelated."""

    seed: int
    point: int
    replicate: int


def with_seed(scenario: Scenario) -> Scenario:
    """The scenario, with a fresh seed if it has none."""
    if scenario.seed is not None:
        return scenario
    return load(scenario, {"seed": secrets.randbits(_SEED_BITS)})


def resolve(scenario: Scenario, **choices: Any) -> Scenario:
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


def year_effects(scenario: Scenario, key: StreamKey, last_year: int) -> np.ndarray:
    """ε for years 0 to `last_year`. Every engine, and the map beside it, sees the same."""
    effects, environment = np.zeros(last_year + 1), scenario.environment
    if environment.sigma > 0:
        from evosim.sampling.environment import fill_year_effects

        fill_year_effects(*key, environment.sigma, environment.autocorrelation, effects)
    return effects
