"""Draws that also visit their far tails, with the weight that undoes it: importance sampling.

A tilted stream draws from a mixture of the true law and exponential tilts of it, some standard
deviations to either side. Its weight is the true chance over the mixture's, so it is at most
1 / `untilted`, and no tilt has to be the right one.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from evosim.jit import kernel, part
from evosim.sampling import counts
from evosim.sampling.generator import STREAM_WORDS, uniform

TILTED_STREAM = np.dtype([("words", "u8", STREAM_WORDS), ("untilted", "f8"), ("weight", "f8")])
SHIFTS = (-9.0, -6.0, -4.0, -2.5, 2.5, 4.0, 6.5)  # in standard deviations
_INLINE: Any = {"_nrt": False, "forceinline": True, "error_model": "numpy"}


def binomial(stream: Any, n: int, p: float) -> int:
    """For kernels: from a plain stream or a `TILTED_STREAM`. numba compiles only the one in use."""
    raise NotImplementedError


def poisson(stream: Any, mean: float) -> int:
    raise NotImplementedError


@overload(binomial, jit_options=_INLINE, strict=False)
def _binomial(stream: Any, n: Any, p: Any) -> Any:
    if isinstance(stream, types.Array):
        return lambda stream, n, p: counts.binomial(stream, n, p)
    return lambda stream, n, p: _tilted(stream, n, min(p, 1.0))


@overload(poisson, jit_options=_INLINE, strict=False)
def _poisson(stream: Any, mean: Any) -> Any:
    if isinstance(stream, types.Array):
        return lambda stream, mean: counts.poisson(stream, mean)
    return lambda stream, mean: _tilted(stream, np.int64(-1), mean)


@kernel
def _tilted(stream: Any, n: int, p: float) -> int:
    """Binomial, or for n = −1 Poisson with the mean p."""
    words, variance = stream.words[:], p if n < 0 else n * p * (1 - p)
    if not variance > 0:
        return n if n > 0 and p >= 1 else 0
    spread, share = math.sqrt(variance + 1), (1 - stream.untilted) / len(SHIFTS)
    chosen = int(uniform(words) / share)
    factor = math.exp(_tilt(SHIFTS[chosen], spread, n, p)) if chosen < len(SHIFTS) else 1.0
    if n < 0:
        count = counts.poisson(words, p * factor)
    else:
        count = counts.binomial(words, n, p * factor / (1 - p + p * factor))
    mixture = stream.untilted
    for shift in SHIFTS:
        tilt = _tilt(shift, spread, n, p)
        log_scale = p * math.expm1(tilt) if n < 0 else n * math.log1p(p * math.expm1(tilt))
        mixture += share * math.exp(tilt * count - log_scale)
    stream.weight /= mixture
    return int(count)


@part
def _tilt(shift: float, spread: float, n: int, p: float) -> float:
    """On the side of its long tail, a small count answers a tilt far more than in proportion."""
    is_long_tail = (shift > 0) == (n < 0 or p < 0.5)
    return math.copysign(math.log1p(abs(shift) / spread), shift) if is_long_tail else shift / spread


def tilted_normals(
    rng: np.random.Generator, count: int, untilted: float
) -> tuple[np.ndarray, np.ndarray]:
    """Standard normal draws, and their weights."""
    shifts = np.array([0.0, -5.0, -3.5, -2.0, 2.0, 3.5, 5.0])
    shares = np.array([untilted, *[(1 - untilted) / 6] * 6])
    draws = rng.standard_normal(count) + rng.choice(shifts, count, p=shares)
    return draws, 1 / (np.exp(np.outer(draws, shifts) - shifts**2 / 2) @ shares)
