"""Choosing each juvenile's mother within a page. The choices go into `task.picks`.

Candidates are drawn and judged in bulk, by loops without branches, which compile to vector
instructions. Those that are rejected are drawn again in further rounds.
"""

import numpy as np
from numba import int64, uint32, uint64

from evosim.engines.individuals.copying import gather
from evosim.jit import Record, part, vectorised
from evosim.jit.instructions import count_bits, store_word, word_at
from evosim.sampling.generator import fill_words, fraction, uniform

# Where rejection would accept less than this share, a search is quicker.
_LEAST_ACCEPTANCE = 0.1
# [byte, :]: the places of its set bits, as eight numbers of 16 bits in two words.
_SET_BITS = np.array(
    [sorted(range(8), key=lambda k: not byte >> k & 1) for byte in range(256)], np.uint16
).view(np.uint64)


@part
def pick_evenly(task: Record, mothers: int, count: int) -> None:
    """Lemire's (2019) exact method on 32 bits. It so seldom rejects that all are then redrawn."""
    words = task.words[: (count + 1) // 2]
    while True:
        fill_words(task.stream, words)
        if _scale(words, uint64(mothers), task.picks[:]):
            return


@vectorised
def _scale(words: np.ndarray, n: np.uint64, picks: np.ndarray) -> bool:
    half, surplus, rejected = uint64(32), uint32(uint64(1 << 32) % n), 0
    n = uint64(uint32(n))  # so that the products are known to be of halves
    for i in range(len(words)):
        low, high = uint64(uint32(words[i])) * n, (words[i] >> half) * n
        picks[2 * i], picks[2 * i + 1] = low >> half, high >> half
        rejected += (uint32(low) < surplus) | (uint32(high) < surplus)
    return rejected == 0


@part
def pick_by_weight(
    task: Record, weights: np.ndarray, page: Record, count: int, picked: np.ndarray
) -> None:
    """A mother is accepted with the chance weight / heaviest. `picked` gets the weight of each."""
    if page.weight < _LEAST_ACCEPTANCE * page.heaviest * page.count:
        _pick_by_search(task, weights, count)
        gather(weights, task.picks[:count], picked)
        return
    picks, flags, gaps, made = task.picks[:], task.flags[:], task.gaps[:], 0
    while made < count:
        words, candidates, left = task.words[: count - made], picks[made:], count - made
        fill_words(task.stream, words)
        _propose(words, len(weights), candidates)
        theirs = picked[made:]
        gather(weights, candidates[:left], theirs)
        _judge(words, len(weights), page.heaviest, theirs, flags)
        # From the last rejected one back, each gives its place to the last candidate.
        for k in range(places_of_flags(flags, left, 0, gaps, 0) - 1, -1, -1):
            left -= 1
            gap, last = gaps[uint64(k)], uint64(left)
            candidates[gap], theirs[gap] = candidates[last], theirs[last]
        made += left


@vectorised
def _propose(words: np.ndarray, mothers: int, candidates: np.ndarray) -> None:
    """A uniform number below the number of mothers has a candidate as its whole part."""
    for i in range(len(words)):
        candidates[i] = np.int32(fraction(words[i]) * mothers)


@vectorised
def _judge(
    words: np.ndarray, mothers: int, heaviest: float, weights: np.ndarray, rejected: np.ndarray
) -> None:
    """The fraction of that same number decides on her. `weights` are by candidate."""
    for i in range(len(words)):
        place = fraction(words[i]) * mothers
        rejected[i] = (place - np.floor(place)) * heaviest >= weights[i]


@vectorised
def places_of_flags(flags: np.ndarray, count: int, first: int, out: np.ndarray, made: int) -> int:
    """After `made` entries of `out`, list `first + i` for each set `flags[i]`. Gives its length.

    It takes eight at a time and has no branch, so both arrays need room for eight more.
    """
    store_word(flags, count, uint64(0))
    end, in_all_four = uint64(made), uint64(0x0001000100010001)
    for i in range(0, count, 8):
        byte = word_at(flags, i) * uint64(0x0102040810204080) >> uint64(56)
        offset = uint64(first + i) * in_all_four
        store_word(out, end, _SET_BITS[byte, 0] + offset)
        store_word(out, end + uint64(4), _SET_BITS[byte, 1] + offset)
        end += count_bits(byte)
    return int(int64(end))


@part
def _pick_by_search(task: Record, weights: np.ndarray, count: int) -> None:
    up_to, total = task.reals[: len(weights)], 0.0
    for i in range(len(weights)):
        total += weights[i]
        up_to[i] = total
    for i in range(count):
        task.picks[i] = first_above(up_to, uniform(task.stream) * total)


@part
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
