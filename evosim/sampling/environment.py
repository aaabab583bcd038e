"""The year effects: a Gaussian AR(1) series that is stationary from year 1."""

import math

import numpy as np

from evosim.jit import kernel
from evosim.sampling.gaussian import normal
from evosim.sampling.generator import ENVIRONMENT, new_stream, open_stream


def fill_year_effects(
    seed: int, point: int, replicate: int, sigma: float, autocorrelation: float, out: np.ndarray
) -> None:
    """Fill `out` by year. Year 0 has no effect, and a longer series begins with a shorter one."""
    draw_year_effects(new_stream(), seed, point, replicate, sigma, autocorrelation, out)


@kernel
def draw_year_effects(
    stream: np.ndarray,
    seed: int,
    point: int,
    replicate: int,
    sigma: float,
    autocorrelation: float,
    out: np.ndarray,
) -> None:
    """The same for kernels, which cannot make a stream. `stream` is overwritten."""
    open_stream(stream, seed, point, replicate, np.int64(0), np.int64(0), ENVIRONMENT)
    fresh = sigma * math.sqrt(1 - autocorrelation * autocorrelation)
    out[0] = 0.0
    for year in range(1, len(out)):
        out[year] = autocorrelation * out[year - 1] + (fresh if year > 1 else sigma) * normal(
            stream
        )
