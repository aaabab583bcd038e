"""Random streams that are named, not handed on, so no result depends on the order of work.

Philox4x64-10 (Salmon et al. 2011) turns a stream's name into the state of SFC64 (Doty-Humphrey),
which is much quicker to step. Both are the generators that NumPy has under those names. For words
by the thousand, a stream splits off a SplitMix64 (Steele, Lea & Flood 2014).
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from evosim.jit import apart, inlined, kernel, part
from evosim.jit.instructions import count_bits, high_product

STREAM_WORDS = 4
_STEP = 2.0**-53

# What a stream is for.
ENVIRONMENT, COHORTS, AGENTS, FOUNDING, TOTALS, BIRTHS, HARVEST, AT_SEA, PEDIGREE = range(9)

Words = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


class StreamKey(NamedTuple):
    """Three whole numbers below 2**63. Streams that differ in any of them are unrelated."""

    seed: int
    point: int
    replicate: int


def new_stream() -> np.ndarray:
    """Room for a stream, which `open_stream` must fill before any draw."""
    return np.zeros(STREAM_WORDS, np.uint64)


@kernel
def open_stream(
    stream: np.ndarray, seed: int, point: int, replicate: int, year: int, block: int, purpose: int
) -> None:
    """Go to the start of the stream of this name. Names that differ anywhere are unrelated."""
    counter = (uint64(replicate), uint64(year), uint64(block), uint64(purpose))
    stream[0], stream[1], stream[2], stream[3] = philox(counter, uint64(seed), uint64(point))


@part
def philox(counter: Words, key0: np.uint64, key1: np.uint64) -> Words:
    a, b, c, d = counter
    m, n = uint64(0xD2E7470EE14C6C93), uint64(0xCA5A826395121157)
    for _ in range(10):
        a, b, c, d = high_product(n, c) ^ b ^ key0, n * c, high_product(m, a) ^ d ^ key1, m * a
        key0 += uint64(0x9E3779B97F4A7C15)
        key1 += uint64(0xBB67AE8584CAA73B)
    return a, b, c, d


@inlined
def random_word(stream: np.ndarray) -> np.uint64:
    a, b, c, count = stream[0], stream[1], stream[2], stream[3]
    word: np.uint64 = a + b + count
    stream[0] = b ^ (b >> uint64(11))
    stream[1] = c + (c << uint64(3))
    stream[2] = ((c << uint64(24)) | (c >> uint64(40))) + word
    stream[3] = count + uint64(1)
    return word


@apart
def fill_words(stream: np.ndarray, out: np.ndarray) -> None:
    """Many words, several times as quickly as one by one."""
    seed, step = random_word(stream), random_word(stream) | uint64(1)
    if count_bits(step ^ (step >> uint64(1))) < 24:  # too regular a step mixes badly
        step ^= uint64(0xAAAAAAAAAAAAAAAA)
    split_mix(seed, step, out)


@inlined
def split_mix(seed: np.uint64, step: np.uint64, out: np.ndarray) -> None:
    """No word waits for the one before it, so this compiles to vector instructions."""
    for i in range(len(out)):
        word = seed + step * uint64(i + 1)
        word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
        out[i] = word ^ (word >> uint64(31))


@inlined
def fraction(word: np.uint64) -> float:
    """A word's top 53 bits, as a number in [0, 1)."""
    return float(np.int64(word >> uint64(11))) * _STEP


@inlined
def uniform(stream: np.ndarray) -> float:
    return fraction(random_word(stream))
