"""Each year's luck: the year effect, a Gaussian AR(1) series, and the fishery's two errors."""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import kernel
from evosim.sampling.gaussian import normal
from evosim.sampling.generator import ENVIRONMENT, HARVEST, StreamKey, open_stream

# The columns of an array of luck by year.
ON_SIZE, ON_SURVIVAL, FORECAST, OUTCOME = range(4)


class Noise(NamedTuple):
    sigma: float
    autocorrelation: float
    column: int  # ON_SIZE or ON_SURVIVAL
    forecast_error: float
    outcome_error: float


@kernel
def draw_luck(
    stream: np.ndarray, key: StreamKey, noise: Noise, after: int, out: np.ndarray
) -> None:
    """Fill `out[year]` for the years after one. `stream` is overwritten.

    The series is stationary from year 1, and a longer one begins with a shorter one.
    """
    seed, point, replicate = key
    fresh = noise.sigma * math.sqrt(1 - noise.autocorrelation * noise.autocorrelation)
    if noise.sigma > 0:
        open_stream(stream, seed, point, replicate, after, 0, ENVIRONMENT)
        effect = out[after, ON_SIZE] + out[after, ON_SURVIVAL]
        for year in range(after + 1, len(out)):
            spread = fresh if year > 1 else noise.sigma
            out[year, noise.column] = effect = noise.autocorrelation * effect + spread * normal(
                stream
            )
    if noise.forecast_error + noise.outcome_error > 0:
        open_stream(stream, seed, point, replicate, after, 0, HARVEST)
        for year in range(after + 1, len(out)):
            out[year, FORECAST] = noise.forecast_error * normal(stream)
            out[year, OUTCOME] = noise.outcome_error * normal(stream)
