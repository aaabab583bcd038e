"""Choosing each juvenile's mother within a page. The choices go into `task.picks`.

Candidates are drawn and judged in bulk, by loops without branches, which compile to vector
instructions. Those that are rejected are made up for in further rounds.
"""

import numpy as np
from numba import int64, uint64

from evosim.engines.individuals.layout import Record
from evosim.jit import part
from evosim.sampling.generator import fill_words, fraction, uniform

# Where rejection would accept less than this share, a search is quicker.
_LEAST_ACCEPTANCE = 0.1


@part
def pick_evenly(task: Record, mothers: int, count: int) -> None:
    """Lemire's (2019) exact method on 16 bits, so that one word makes four picks."""
    n, surplus, made = np.uint32(mothers), np.uint16(2**16 % mothers), 0
    candidates, accepted = task.candidates, task.accepted
    while made < count:
        words = task.words[: (count - made + 3) // 4]
        fill_words(task.stream, words)
        quarters = words.view(np.uint16)
        for i in range(count - made):
            product = np.uint32(quarters[i] * n)
            candidates[i], accepted[i] = product >> 16, np.uint16(product) >= surplus
        made = keep_accepted(task, count - made, made)


@part
def pick_by_weight(task: Record, weights: np.ndarray, page: Record, count: int) -> None:
    """By rejection. A uniform number below the number of mothers has a candidate as its whole
    part, and as its fraction the number that accepts her with chance weight / heaviest."""
    if page.weight < _LEAST_ACCEPTANCE * page.heaviest * page.count:
        _pick_by_search(task, weights, count)
        return
    candidates, accepted, bars = task.candidates, task.accepted, task.reals
    heaviest, made = page.heaviest, 0
    while made < count:
        words = task.words[: count - made]
        fill_words(task.stream, words)
        for i in range(len(words)):
            place = fraction(words[i]) * len(weights)
            candidates[i], bars[i] = np.int32(place), (place - np.floor(place)) * heaviest
        for i in range(len(words)):
            accepted[i] = bars[i] < weights[candidates[i]]
        made = keep_accepted(task, len(words), made)


@part
def keep_accepted(task: Record, count: int, made: int) -> int:
    """Add the accepted candidates to the picks made so far, and say how many there now are.

    Each is written down, and kept by moving on: a branch would often be mispredicted. Verdicts
    are read eight at a time, as a read may have to wait until earlier writes know their places.
    """
    picks, candidates, end = task.picks, task.candidates, uint64(made)
    for i in range(count, count + 8):
        task.accepted[i] = False
    eights = task.accepted[:].view(np.uint64)
    for i in range((count + 7) // 8):
        verdicts = eights[i]
        for k in range(8):
            picks[end] = candidates[8 * i + k]
            end += verdicts >> uint64(8 * k) & uint64(1)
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
