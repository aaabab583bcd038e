"""Counts for many lanes at once, each from its own stream. A lane is one replicate.

Lanes can be tilted, for importance sampling. They then draw from a mixture of the true law and
exponential tilts of it, some standard deviations to either side. A draw's weight is the true chance
over the mixture's, so it is at most 1 / `untilted`, and no tilt has to be the right one.
"""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import inlined, part, vectorised
from evosim.jit.loops import aligned_zeros
from evosim.sampling.counts import count_from, series_quantile
from evosim.sampling.gaussian import point
from evosim.sampling.generator import STREAM_WORDS, random_word, uniform

SHIFTS = (-9.0, -6.0, -4.0, -2.5, 2.5, 4.0, 6.5)  # in standard deviations


class Streams(NamedTuple):
    states: np.ndarray  # [word, lane]
    words: np.ndarray  # by lane: the last that it gave
    weights: np.ndarray | None = None  # by lane, if they are tilted: the product over its draws
    untilted: float = 1.0  # the true law's share of the mixture


def new_streams(lanes: int) -> Streams:
    """`open_stream` must fill each column of `states` before any draw."""
    words = aligned_zeros(STREAM_WORDS + 1, lanes, dtype=np.uint64)
    return Streams(words[:-1], words[-1])


@inlined
def poissons(streams: Streams, lanes: int, means: np.ndarray, out: np.ndarray) -> None:
    _draw(streams, streams.weights, lanes, True, means, means, out)


@inlined
def binomials(streams: Streams, lanes: int, n: np.ndarray, p: np.ndarray, out: np.ndarray) -> None:
    """`out` must not be `n` or `p`."""
    _draw(streams, streams.weights, lanes, False, n, p, out)


@vectorised
def _draw(
    streams: Streams,
    weights: np.ndarray | None,
    lanes: int,
    is_poisson: bool,
    n: np.ndarray,
    p: np.ndarray,
    out: np.ndarray,
) -> None:
    """The first two loops have no branch, and compile to vector instructions."""
    states, words = streams.states, streams.words
    if weights is not None:
        for lane in range(lanes):
            out[lane], mixture = _tilted(
                states[:, lane], streams.untilted, is_poisson, n[lane], p[lane]
            )
            weights[lane] /= mixture
        return
    for lane in range(lanes):
        words[lane] = random_word(states[:, lane])
    doubts = 0
    for lane in range(lanes):
        (mean, rare), (z, is_inside) = _rarer_side(is_poisson, n[lane], p[lane]), point(words[lane])
        count, is_sure = series_quantile(z, mean, rare)
        count = 0.0 if not mean > 0 else count if is_inside & is_sure else math.nan
        out[lane] = _asked_side(is_poisson, n[lane], p[lane], count)
        doubts += math.isnan(count)
    for lane in range(lanes if doubts else 0):
        if math.isnan(out[lane]):
            out[lane] = _one(words[lane], states[:, lane], is_poisson, n[lane], p[lane])


@inlined
def _rarer_side(is_poisson: bool, n: float, p: float) -> tuple[float, float]:
    """The mean and the chance for `count_from`."""
    rare = 1 - p if p > 0.5 else p
    return (n, 0.0) if is_poisson else (n * rare, rare)


@inlined
def _asked_side(is_poisson: bool, n: float, p: float, count: float) -> float:
    return n - count if (p > 0.5) & (not is_poisson) else count


@inlined
def _one(word: np.uint64, stream: np.ndarray, is_poisson: bool, n: float, p: float) -> float:
    mean, rare = _rarer_side(is_poisson, n, p)
    return _asked_side(is_poisson, n, p, count_from(word, stream, mean, rare))


@part
def _tilted(
    stream: np.ndarray, untilted: float, is_poisson: bool, n: float, p: float
) -> tuple[float, float]:
    """A count, and the mixture's chance of it over the true one."""
    variance = n if is_poisson else n * p * (1 - p)
    if not variance > 0:
        return n if p >= 1 else 0.0, 1.0
    spread, share = math.sqrt(variance + 1), (1 - untilted) / len(SHIFTS)
    chosen, leans_up = int(uniform(stream) / share), is_poisson or p < 0.5
    factor = math.exp(_tilt(SHIFTS[chosen], spread, leans_up)) if chosen < len(SHIFTS) else 1.0
    tilted = (n * factor, 0.0) if is_poisson else (n, p * factor / (1 - p + p * factor))
    count, mixture = _one(random_word(stream), stream, is_poisson, tilted[0], tilted[1]), untilted
    for shift in SHIFTS:
        tilt = _tilt(shift, spread, leans_up)
        log_scale = n * (math.expm1(tilt) if is_poisson else math.log1p(p * math.expm1(tilt)))
        mixture += share * math.exp(tilt * count - log_scale)
    return count, mixture


@part
def _tilt(shift: float, spread: float, leans_up: bool) -> float:
    """On the side of its long tail, a small count answers a tilt far more than in proportion."""
    is_long_tail = (shift > 0) == leans_up
    return math.copysign(math.log1p(abs(shift) / spread), shift) if is_long_tail else shift / spread


def tilted_normals(
    rng: np.random.Generator, count: int, untilted: float
) -> tuple[np.ndarray, np.ndarray]:
    """Standard normal draws, and their weights."""
    shifts = np.array([0.0, -5.0, -3.5, -2.0, 2.0, 3.5, 5.0])
    shares = np.array([untilted, *[(1 - untilted) / 6] * 6])
    draws = rng.standard_normal(count) + rng.choice(shifts, count, p=shares)
    return draws, 1 / (np.exp(np.outer(draws, shifts) - shifts**2 / 2) @ shares)
