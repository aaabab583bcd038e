"""Random streams that are named, not handed on, so no result depends on the order of work.

Philox4x64-10 (Salmon et al. 2011) turns a stream's name into the state of SFC64 (Doty-Humphrey),
which is much quicker to step. Both are the generators that NumPy has under those names.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic

from evosim.jit import inlined, kernel

STREAM_WORDS = 4

# What a stream is for. These are NumPy integers because numba compiles a function afresh for
# each Python constant that it is called with.
ENVIRONMENT, COHORTS, AGENTS, FOUNDING, TOTALS, BIRTHS = np.arange(6)

Words = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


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


@inlined
def philox(counter: Words, key0: np.uint64, key1: np.uint64) -> Words:
    a, b, c, d = counter
    for _ in range(10):
        high_a, low_a = wide_product(uint64(0xD2E7470EE14C6C93), a)
        high_c, low_c = wide_product(uint64(0xCA5A826395121157), c)
        a, b, c, d = high_c ^ b ^ key0, low_c, high_a ^ d ^ key1, low_a
        key0 += uint64(0x9E3779B97F4A7C15)
        key1 += uint64(0xBB67AE8584CAA73B)
    return a, b, c, d


@inlined
def sfc64(a: np.uint64, b: np.uint64, c: np.uint64, count: np.uint64) -> Words:
    """One step: the output, then the new a, b and c. The count goes up by one."""
    word = a + b + count
    turned = (c << uint64(24)) | (c >> uint64(40))
    return word, b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + word


@inlined
def random_word(stream: np.ndarray) -> np.uint64:
    word, stream[0], stream[1], stream[2] = sfc64(stream[0], stream[1], stream[2], stream[3])
    stream[3] += uint64(1)
    return word  # type: ignore[no-any-return,unused-ignore]


@kernel
def fill_words(stream: np.ndarray, out: np.ndarray) -> None:
    """The next words of the stream. In bulk is quicker, as the state stays in registers."""
    a, b, c, count = stream[0], stream[1], stream[2], stream[3]
    for i in range(len(out)):
        out[i], a, b, c = sfc64(a, b, c, count)
        count += uint64(1)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, count


@inlined
def fraction(word: np.uint64) -> float:
    """A word's top 53 bits, as a number in [0, 1)."""
    return float(np.int64(word >> uint64(11))) * 2.0**-53


@inlined
def uniform(stream: np.ndarray) -> float:
    return fraction(random_word(stream))


@intrinsic
def _wide_product(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        halves = builder.lshr(product, wide(64)), product
        return context.make_tuple(
            builder, signature.return_type, [builder.trunc(half, word) for half in halves]
        )

    return types.UniTuple(uint64, 2)(uint64, uint64), generate


wide_product: Any = _wide_product  # the high and low words of a 128-bit product
