"""Choosing each juvenile's mother within a page. The choices go into `desk.picks`.

The loops write every candidate down, and move on only if it is accepted. That needs no branch,
which the processor would often mispredict.
"""

import numpy as np
from numba import uint64

from evosim.engines.individuals.layout import Record
from evosim.jit import inlined, kernel
from evosim.sampling.generator import fill_words, fraction, uniform, wide_product

# Where rejection would accept less than this share, a search is quicker.
_LEAST_ACCEPTANCE = 0.1


@kernel
def pick_evenly(desk: Record, mothers: int, count: int) -> None:
    """Lemire's (2019) exact method on 16 bits, so that one word makes four picks."""
    picks, n, made = desk.picks, uint64(mothers), uint64(0)
    surplus = uint64(2**16) % n
    while made < uint64(count):
        words = desk.words[: (count - np.int64(made) + 3) // 4]
        fill_words(desk.stream, words)
        for i in range(len(words)):
            for shift in range(0, 64, 16):
                product = ((words[i] >> uint64(shift)) & uint64(0xFFFF)) * n
                picks[made] = product >> uint64(16)
                made += uint64(product & uint64(0xFFFF) >= surplus)


@kernel
def pick_by_weight(desk: Record, weights: np.ndarray, page: Record, count: int) -> None:
    """By rejection. A word times the number of mothers has a candidate as its whole part, and
    as its fraction the uniform number that accepts her with chance weight / heaviest."""
    if page.weight < _LEAST_ACCEPTANCE * page.heaviest * page.count:
        _pick_by_search(desk, weights, count)
        return
    picks, n, heaviest, made = desk.picks, uint64(len(weights)), page.heaviest, uint64(0)
    while made < uint64(count):
        words = desk.words[: count - np.int64(made)]
        fill_words(desk.stream, words)
        for i in range(len(words)):
            candidate, rest = wide_product(words[i], n)
            picks[made] = candidate
            made += uint64(fraction(rest) * heaviest < weights[candidate])


@inlined
def _pick_by_search(desk: Record, weights: np.ndarray, count: int) -> None:
    up_to, total = desk.reals[: len(weights)], 0.0
    for i in range(len(weights)):
        total += weights[i]
        up_to[i] = total
    for i in range(count):
        desk.picks[i] = first_above(up_to, uniform(desk.stream) * total)


@inlined
def first_above(rising: np.ndarray, value: float) -> int:
    """The place of the first element above the value, which the last must be."""
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low
